import { mediumName } from "../../protocols/mbus/media.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import { constant } from "../../util/constant.ts";
import type { RecordMeaning } from "../shared/record-rules.ts";

/** Of the records that claim one name, the lowest rank gets it. They are even, to leave room for IN_ERROR. */
export const RANKS = constant({
  /** Beside a plain energy or power, which may then be a net figure, this is the import. */
  forward: 0,
  plain: 2,
  weak: 4,
  forwardVolume: 6,
  atBaseConditions: 8,
  uncorrected: 10,
});
/** Added to a rank. The record has no value, but keeps worse ones from standing in and making the counter jump. */
export const IN_ERROR = 1;

export interface StandardName {
  readonly name: string;
  readonly rank: number;
  /** The backward part of a power or flow, which is taken off the forward one. */
  readonly isBackward?: boolean;
}

const STEMS: Readonly<Record<string, string | undefined>> = constant({
  "volume flow": "volume_flow",
  "flow temperature": "temperature_flow",
  "return temperature": "temperature_return",
  "external temperature": "temperature_external",
  "temperature difference": "temperature_difference",
  "relative humidity": "humidity",
  "heat cost allocation": "heat_cost_allocation",
  "operating time": "operating_time",
  "error flags": "flags_errors",
  "reactive energy": "reactive_energy",
  "apparent energy": "apparent_energy",
  "reactive power": "reactive_power",
  "apparent power": "apparent_power",
  ...Object.fromEntries(
    "energy power volume mass voltage current frequency pressure".split(" ").map((n) => [n, n]),
  ),
});

/** The VIFEs that leave a gas volume, or its energy or flow, what it is. */
const CONDITIONS: Readonly<Record<string, number | undefined>> = constant({
  "at base conditions": RANKS.atBaseConditions,
  uncorrected: RANKS.uncorrected,
});
const TWO_WAY_GAUGES = constant(["power", "reactive_power", "heat_power", "volume_flow"]);

function mediaLike(pattern: RegExp): readonly number[] {
  return constant(Array.from({ length: 256 }, (_, medium) => medium).filter((m) => pattern.test(mediumName(m))));
}
const THERMAL_MEDIA = mediaLike(/heat|cooling|steam|water/);
const COOLING_MEDIA = mediaLike(/^cooling/);

function stemOf(
  { info, qualifier }: DataRecord,
  { kind, direction }: RecordMeaning,
  medium: number,
): string | undefined {
  const stem = STEMS[info.quantity];
  const isEnergyOrPower = stem === "energy" || stem === "power";
  if (kind) return isEnergyOrPower ? `${kind}_${stem}` : undefined;
  if (!isEnergyOrPower || !THERMAL_MEDIA.includes(medium)) {
    return qualifier === "absolute" && stem === "energy" ? "energy_total" : stem;
  }
  if (stem === "power") return "heat_power";
  return direction === "backward" || COOLING_MEDIA.includes(medium) ? "cooling_energy" : "heat_energy";
}

/** The name that EN 13757-3 gives a present value. There need not be a quantity of that name. */
export function standardName(
  record: DataRecord,
  meaning: RecordMeaning,
  tariff: number,
  medium: number,
): StandardName | undefined {
  const { direction, suffix } = meaning;
  const stem = stemOf(record, meaning, medium);
  let rank = record.qualifier && stem !== "energy_total" ? CONDITIONS[record.qualifier] : RANKS.plain;
  if (!stem || rank === undefined) return undefined;

  const isAmount = stem === "volume" || stem === "mass";
  if (direction === "forward" && rank === RANKS.plain) rank = isAmount ? RANKS.forwardVolume : RANKS.forward;
  // On a cooling meter that also sends backward energy, the forward one is heat.
  if (stem === "cooling_energy" && rank === RANKS.forward) rank = RANKS.weak;
  const end = `${suffix ? `_${suffix}` : ""}${tariff ? `_t${tariff}` : ""}`;
  if (stem === "energy" || stem === "reactive_energy") {
    return { name: `${stem}_${direction === "backward" ? "export" : "import"}${end}`, rank };
  }
  if (direction !== "backward" || stem === "cooling_energy") return { name: stem + end, rank };
  if (TWO_WAY_GAUGES.includes(stem)) return { name: stem + end, rank, isBackward: true };
  return { name: `${stem}_backward${end}`, rank };
}
