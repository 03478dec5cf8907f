import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";

const MEDIA: Readonly<Record<number, string | undefined>> = constant({
  0: "other",
  1: "oil",
  2: "electricity",
  3: "gas",
  4: "heat",
  5: "steam",
  6: "warm water",
  7: "water",
  8: "heat cost allocator",
  9: "compressed air",
  10: "cooling",
  11: "cooling",
  12: "heat",
  13: "heat and cooling",
  14: "bus component",
  15: "unknown",
  21: "hot water",
  22: "cold water",
  23: "hot and cold water",
  24: "pressure",
  25: "A/D converter",
  26: "smoke detector",
  27: "room sensor",
  28: "gas detector",
  40: "waste water",
});

export function mediumName(medium: number): string {
  return MEDIA[medium] ?? `medium ${hexByte(medium)}`;
}
