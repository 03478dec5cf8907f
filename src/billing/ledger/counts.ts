import { QUANTITIES } from "../../meters/quantities.ts";
import { partsPerUnit, tidy } from "./amounts.ts";
import type { Evidence } from "./note.ts";

// How large one count of a counter is, and how many can plausibly pass.

/** In place of a step: the counter is a float32, whose step grows with it. */
export const FLOAT_STEP = -1;
const FLOAT_PRECISION = 2 ** -23;
const JOULES_PER_WH = 3600;
const HOUR_SECONDS = 3600;
/** Up to this many times the usual rate is plausible use. */
const PLAUSIBLE_RATES = 10;
/** A meter may refresh its registers this late. */
const LATE_SECONDS = 2;
/** A clock that went back says nothing of how much time has passed. This stands in, until a step of the clock tells. */
export const UNTIMED_SECONDS = 366 * 24 * HOUR_SECONDS;

/** A kWh, or a cubic metre: the coarsest step in common use, and a modest hour's use. */
export function largeUnit(id: number): number {
  const { unit } = QUANTITIES[id];
  return unit === "m3" || unit === "1" ? 1 : 1000;
}

function powerOfTenIn(whole: number): number {
  let power = 1;
  while (whole % (10 * power) === 0) power *= 10;
  return power;
}

/** Where nothing says what one count is, every reading is a multiple of it. 0 for a reading of 0. */
export function stepOf(id: number, reading: number): number {
  const { name } = QUANTITIES[id];
  const parts = partsPerUnit(id);
  if (Math.round(reading * parts) === 0) return 0;
  const step = powerOfTenIn(Math.round(reading * parts)) / parts;
  if (name !== "heat_energy" && name !== "cooling_energy") return step;
  // It may count joules, and a thousandth of a Wh is 3.6 of them.
  const tensOfJoules = Math.round((reading * JOULES_PER_WH) / 10);
  return tensOfJoules === 0 ? step : Math.max(step, tidy(id, (10 * powerOfTenIn(tensOfJoules)) / JOULES_PER_WH));
}

export function finerStep(a: number, b: number): number {
  return a && b ? Math.min(a, b) : a || b;
}

/** A stored step as an amount, at this reading. */
export function stepAt(id: number, step: number, reading: number): number {
  const parts = partsPerUnit(id);
  return step === FLOAT_STEP ? Math.ceil(Math.abs(reading) * FLOAT_PRECISION * parts + 1) / parts : step;
}

type Pace = Pick<Evidence, "seconds" | "step" | "usual" | "most">;

/** More than this cannot have been used. */
export function possibleUse({ seconds, step, most }: Pace): number {
  return (most * (seconds + LATE_SECONDS)) / HOUR_SECONDS + 2 * step;
}

/** More than this is unlike the meter. */
export function plausibleUse(id: number, pace: Pace): number {
  const most = Math.min(pace.most, PLAUSIBLE_RATES * Math.max(pace.usual, largeUnit(id)));
  return possibleUse({ ...pace, most });
}
