import { QUANTITIES } from "../quantities.ts";
import { float32Step } from "../shared/float-step.ts";
import type { CounterFacts, CountingMeter } from "../shared/model.ts";
import { ratioOf } from "./decode.ts";
import { type ProfileRow, RATIO, type Rows, registersOf, rowsGiving, VOLTAGE_RATIO } from "./rows.ts";

// What a profile says of how a counter counts.

/** Undefined where the meter gives a ratio that the configuration does not. */
function knownRatio(profile: Rows, id: number, { ratio, voltageRatio }: CountingMeter): number | undefined {
  const unless = (given: number | undefined, row: number): number =>
    given ?? (rowsGiving(profile, row).length > 0 ? Number.NaN : 1);
  return ratioOf(id, unless(ratio, RATIO), unless(voltageRatio, VOLTAGE_RATIO)) || undefined;
}

/** Each part of a sum may lag by a count, but for one that a finer part beside it continues, as Wh do kWh. */
function countOf(parts: readonly ProfileRow[]): number {
  const adjoins = (a: ProfileRow, b: ProfileRow): boolean => a.address + registersOf(a.type) === b.address;
  const isContinued = (part: ProfileRow): boolean =>
    parts.some(
      (other) => Math.abs(other.scale) < Math.abs(part.scale) && (adjoins(part, other) || adjoins(other, part)),
    );
  return parts.reduce(
    (sum, part) => sum + (part.type[0] === "f" || isContinued(part) ? 0 : Math.abs(part.scale)),
    0,
  );
}

export function counterFactsOf(profile: Rows, id: number, meter: CountingMeter): CounterFacts | undefined {
  const parts = rowsGiving(profile, id);
  if (parts.length === 0) return undefined;
  const ratio = knownRatio(profile, id, meter) ?? 0;
  const step = ratio * countOf(parts);
  const [{ type }] = parts;
  const places = parts.map((part) => [part.code, part.address, part.type, part.isLowFirst, part.scale].join());
  const given = ratioOf(id, meter.ratio ?? 1, meter.voltageRatio ?? 1);
  return {
    // What is served is rounded to whole Wh.
    step: (QUANTITIES[id].unit.endsWith("h") ? Math.ceil(step - 1e-9) : step) || undefined,
    wrap:
      (parts.length === 1 && type[0] === "u" && type !== "u64" && step * 0x10000 ** registersOf(type)) || undefined,
    key: `${places.join(" ")} x${given}`,
  };
}

/** The distance between two readings of a counter that has a float32 among its rows, and 0 for any other. */
export function floatStepOf(profile: Rows, id: number, value: number, meter: CountingMeter): number {
  const parts = rowsGiving(profile, id);
  if (!parts.some(({ type }) => type === "f32")) return 0;
  const ratio = knownRatio(profile, id, meter);
  const scale = Math.abs(parts[0].scale) * (ratio ?? 1);
  // Whatever the parts and the ratio, a float's step is no more than this share of its value.
  const step =
    parts.length === 1 && ratio
      ? scale * float32Step(value / scale)
      : Math.abs(value) * 2 ** -23 + (ratio ?? 0) * countOf(parts);
  return QUANTITIES[id].unit.endsWith("h") ? Math.ceil(step) : step;
}
