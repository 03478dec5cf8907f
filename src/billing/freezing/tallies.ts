import { QUANTITIES } from "../../meters/quantities.ts";
import { partsPerUnit, tidy } from "../ledger/amounts.ts";
import { INCIDENTS, type Incident, NO_PAST, type Past, type Tally, totalOf } from "../ledger/row.ts";
import type { FrozenCounter } from "./freeze.ts";

// How a counter's total goes on from one reading to the next; docs/reference/billing.md states the rules.

/** A counter's new reading. `step` is the coarsest count that it could be made of. */
export interface Sighting extends FrozenCounter {
  readonly step: number;
  readonly readAt: number;
}

type Origin = Pick<Tally, "first" | "firstMargin" | "firstAt">;

const HOUR_SECONDS = 3600;
const ZERO_HELD_SECONDS = 24 * HOUR_SECONDS;
/** Up to this many times a counter's mean rate is plausible use. */
const PLAUSIBLE_RATES = 10;
/** A rise is a jump only beyond both this many times the mean rate and a megawatt. */
const IMPOSSIBLE_RATES = 100;
const MEGAWATT = 1e6;
const LEAST_ROLL_OVER_COUNTS = 1e8;
const JOULES_PER_WH = 3600;

function powerOfTenIn(whole: number): number {
  let power = 1;
  while (whole % (10 * power) === 0) power *= 10;
  return power;
}

/** Meters do not say what one count is, but every reading is a multiple of it. 0 for a reading of 0. */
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

export function withIncident(past: Past, incident: Incident): Past {
  return { ...past, incidents: past.incidents.map((count, at) => count + Number(INCIDENTS[at] === incident)) };
}

function readTally(origin: Origin, { id, value, low, high, readAt }: Sighting, step: number, past: Past): Tally {
  const { first, firstMargin, firstAt } = origin;
  return { id, state: "read", value, low, high, readAt, step, first, firstMargin, firstAt, past };
}

export function firstTally(seen: Sighting): Tally {
  const { id, value, high, readAt, step } = seen;
  return readTally({ first: value, firstMargin: tidy(id, high - value), firstAt: readAt }, seen, step, NO_PAST);
}

function hoursBetween(before: Tally, { readAt }: Sighting): number {
  return Math.abs(readAt - before.readAt) / HOUR_SECONDS;
}

function meanPerHour(tally: Tally): number {
  return tally.readAt > tally.firstAt ? (totalOf(tally) * HOUR_SECONDS) / (tally.readAt - tally.firstAt) : 0;
}

function plausibleUse(before: Tally, seen: Sighting): number {
  return PLAUSIBLE_RATES * (meanPerHour(before) * hoursBetween(before, seen) + finerStep(before.step, seen.step));
}

function hasJumped(before: Tally, seen: Sighting): boolean {
  // After a step back of the clock, nobody knows how much time has passed.
  if (seen.readAt < before.readAt) return false;
  const mean = meanPerHour(before);
  const megawatt = QUANTITIES[seen.id].unit === "m3" ? MEGAWATT / 1000 : MEGAWATT;
  // With no mean yet, or right after a jump, it may simply be a very large load.
  const isLoadKnown = mean > 0 && !(before.past.former > 0 && before.past.former < before.value);
  const perHour = Math.max(IMPOSSIBLE_RATES * mean, isLoadKnown ? megawatt : IMPOSSIBLE_RATES * megawatt);
  return seen.value - before.value > perHour * Math.max(1, hoursBetween(before, seen));
}

/** The reading at which the counter started again from zero, if that is what the fall looks like. */
function rollOverOf(before: Tally, seen: Sighting): number | undefined {
  const step = finerStep(before.step, seen.step);
  const decimal = 10 ** String(Math.floor(before.value)).length;
  return [decimal, step * 2 ** 31, step * 2 ** 32].find((end) => {
    const plausible = before.readAt === before.firstAt ? end / 100 : plausibleUse(before, seen);
    const isWideEnough = end > before.value && end >= 0.99 * LEAST_ROLL_OVER_COUNTS * step;
    return isWideEnough && end - before.value + seen.value <= Math.min(plausible, end / 20);
  });
}

function hasComeBack(before: Tally, seen: Sighting): boolean {
  const { former, formerShift } = before.past;
  const isTowardsFormer = before.value < former || seen.value < before.value;
  const totalAsBefore = seen.value - before.first + formerShift;
  const isNear = totalAsBefore >= totalOf(before) - plausibleUse(before, seen);
  return seen.value >= former && isTowardsFormer && isNear;
}

/** The past with which the total goes on from the new reading, having gained `booked`. */
function rebased(before: Tally, seen: Sighting, incident: Incident, booked: number): Past {
  const { id, value, high } = seen;
  const step = incident === "replaced" ? seen.step : finerStep(before.step, seen.step);
  const { past } = before;
  return {
    ...withIncident(past, incident),
    shift: tidy(id, past.shift + before.value + booked - value),
    slack: tidy(id, past.slack + (before.value - before.low) + (high - value + step) + booked),
    former: incident === "replaced" ? 0 : before.value,
    formerShift: incident === "replaced" ? 0 : past.shift,
  };
}

function pastAfter(before: Tally, seen: Sighting): Past {
  const { past } = before;
  if (past.former > 0 && hasComeBack(before, seen)) {
    // The total never falls.
    const shift = Math.max(past.formerShift, tidy(seen.id, past.shift + before.value - seen.value));
    return { ...withIncident(past, "jump"), shift, former: 0, formerShift: 0 };
  }
  if (seen.value >= before.value) {
    if (hasJumped(before, seen)) return rebased(before, seen, "jump", 0);
    return before.state === "held" ? withIncident(past, "glitch") : past;
  }
  const end = rollOverOf(before, seen);
  if (end) return { ...withIncident(past, "rolled-over"), shift: tidy(seen.id, past.shift + end), former: 0 };
  const isFromZero = seen.value >= 0 && seen.value <= plausibleUse(before, seen) && seen.value < before.value / 2;
  return rebased(before, seen, "reset", isFromZero ? seen.value : 0);
}

export function nextTally(before: Tally, seen: Sighting): Tally {
  if (before.state === "detached") return readTally(before, seen, seen.step, rebased(before, seen, "replaced", 0));
  const hasBeenZeroLong = before.state === "held" && seen.readAt - before.readAt >= ZERO_HELD_SECONDS;
  // A value interpolated from a zero is as wrong as the zero.
  if (seen.low === 0 && before.low > 0 && !hasBeenZeroLong) return { ...before, state: "held" };
  return readTally(before, seen, finerStep(before.step, seen.step), pastAfter(before, seen));
}
