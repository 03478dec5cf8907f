import { QUANTITIES } from "../quantities.ts";
import { float32Step } from "../shared/float-step.ts";
import type { CounterFacts, CountingMeter } from "../shared/model.ts";
import { DIRECT, type Ratios, ratioOf } from "./decode.ts";
import { idMark, type ProfileRow, RATIO, type Rows, registersOf, rowsGiving, VOLTAGE_RATIO } from "./rows.ts";

// What a profile says of how a counter counts.

/** A float does not show how finely its meter counts. Hardly any counts in more than this. */
const COARSEST_FLOAT_WH = 100;
const RATIO_MARK = idMark(RATIO);
const VOLTAGE_RATIO_MARK = idMark(VOLTAGE_RATIO);

/** The configuration's ratios go before the meter's own, which `setup` holds as "current voltage" once they are read. */
export function ratiosOf({ ids }: Rows, { ratio, voltageRatio }: CountingMeter, setup = ""): Ratios {
  const hasCurrent = ids.includes(RATIO_MARK);
  const hasVoltage = ids.includes(VOLTAGE_RATIO_MARK);
  if (!hasCurrent && !hasVoltage && !ratio && !voltageRatio) return DIRECT;
  const own = setup.split(" ");
  return {
    current: ratio ?? (hasCurrent ? Number.parseFloat(own[0]) : 1),
    voltage: voltageRatio ?? (hasVoltage ? Number.parseFloat(own[1]) : 1),
  };
}

/** Undefined where it is the meter's own and was not read. */
function knownRatio(profile: Rows, id: number, meter: CountingMeter, setup?: string): number | undefined {
  const { current, voltage } = ratiosOf(profile, meter, setup);
  return ratioOf(id, current, voltage) || undefined;
}

/** Each part of a sum may lag by a count, but for one that a finer part beside it continues, as Wh do kWh. */
function countOf(parts: readonly ProfileRow[]): number {
  if (parts.length === 1) return parts[0].type[0] === "f" ? 0 : Math.abs(parts[0].scale);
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

export function counterFactsOf(
  profile: Rows,
  id: number,
  meter: CountingMeter,
  setup?: string,
): CounterFacts | undefined {
  const parts = rowsGiving(profile, id);
  if (parts.length === 0) return undefined;
  const ratio = knownRatio(profile, id, meter, setup) ?? 0;
  const { type } = parts[0];
  const isStepRead = knownRatio(profile, id, meter) === undefined;
  // Times a ratio, a float's count is a multiple that the readings' digits no longer show.
  const step = ratio * (countOf(parts) + ((ratio > 1 || isStepRead) && type[0] === "f" ? COARSEST_FLOAT_WH : 0));
  return {
    // What is served is rounded to whole Wh.
    step: (QUANTITIES[id].unit.endsWith("h") ? Math.ceil(step - 1e-9) : step) || undefined,
    isStepRead,
    wrap:
      (parts.length === 1 && type[0] === "u" && type !== "u64" && step * 0x10000 ** registersOf(type)) || undefined,
    // Most polls ask for the step, and only freezes for this.
    get key() {
      const places = parts.map((part) => [part.code, part.address, part.type, part.isLowFirst, part.scale].join());
      return `${places.join(" ")} x${ratioOf(id, meter.ratio ?? 1, meter.voltageRatio ?? 1)}`;
    },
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
