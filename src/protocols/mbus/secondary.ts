import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { DATA_AT, FCB, longFrame, SELECTED, SND_UD } from "./frame.ts";

export const SELECT = 0x52;
export const ID_DIGITS = 8;
export const SECONDARY_DIGITS = 16;
/** The identification number goes low byte first. Manufacturer, version and medium are written as they are sent. */
const WIRE_ORDER = constant([3, 2, 1, 0, 4, 5, 6, 7]);

/** An F is a wildcard, and so is what the address leaves out. */
export function selectionFrame(secondary: string): Uint8Array {
  const digits = secondary.padEnd(SECONDARY_DIGITS, "F");
  const bytes = WIRE_ORDER.map((pair) => Number.parseInt(digits.slice(2 * pair, 2 * pair + 2), 16));
  return longFrame(SND_UD | FCB, SELECTED, SELECT, bytes);
}

/** The sixteen digits in a selection, or in a telegram with the long header. */
export function secondaryIn(frame: Uint8Array): string {
  return WIRE_ORDER.map((pair) => hexByte(frame[DATA_AT + pair])).join("");
}
