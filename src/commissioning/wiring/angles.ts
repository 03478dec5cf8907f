import { constant } from "../../util/constant.ts";
import { ALL_PHASES, REVERSED, WRONG_PHASE } from "./findings.ts";

// Tells reversed transformers from ones on the wrong phases. Each miswiring turns the currents by known angles; the
// likeliest is the one that leaves the most ordinary load when they are turned back. Angles and costs are in degrees.

/** By phase. Two transformers are swapped, or all have moved on by one; each for both directions of rotation. */
const CROSSINGS = constant([
  [120, -120, 0],
  [-120, 120, 0],
  [0, 120, -120],
  [0, -120, 120],
  [120, 0, -120],
  [-120, 0, 120],
  [120, 120, 120],
  [-120, -120, -120],
]);
/** Most loads lag by an angle in this range. */
const USUAL_LEAD = 10;
const USUAL_LAG = 45;
const PASSIVE_LIMIT = 100;
/** A crossing must fit this much better than a reversal, which is the commoner slip. */
const CROSSING_COST = 15;

function oddness(lag: number): number {
  if (Math.abs(lag) > PASSIVE_LIMIT) return Infinity;
  return lag < 0 ? Math.max(0, -lag - USUAL_LEAD) : 0.7 * Math.max(0, lag - USUAL_LAG);
}

/** How odd and how unlike each other the loads are. `leading` has a bit for each angle that is taken as a lead. */
function costOf(angles: readonly number[], turns: readonly number[], leading: number): number {
  let [least, most, sum, count] = [Infinity, -Infinity, 0, 0];
  for (let phase = 0; phase < 3 && sum < Infinity; phase++) {
    if (Number.isNaN(angles[phase])) continue;
    const lag = (((leading & (1 << phase) ? -angles[phase] : angles[phase]) - turns[phase] + 540) % 360) - 180;
    least = Math.min(least, lag);
    most = Math.max(most, lag);
    sum += oddness(lag);
    count++;
  }
  return sum / count + most - least;
}

function leastCost(angles: readonly number[], turns: readonly number[], leads: number, open: number): number {
  let least = costOf(angles, turns, leads);
  for (let some = open; some > 0; some = (some - 1) & open)
    least = Math.min(least, costOf(angles, turns, leads | some));
  return least;
}

/**
 * `factors` are the cosines of the currents' angles, or NaN for a phase without load. `lags` are 1 for a current that
 * lags, -1 for one that leads, and 0 where that is not known. At least one factor must be negative.
 */
export function explainAngles(factors: readonly number[], lags: readonly number[]): number {
  const phasesWhere = (holds: (phase: number) => boolean): number =>
    (holds(0) ? 1 : 0) | (holds(1) ? 2 : 0) | (holds(2) ? 4 : 0);
  const angles = factors.map((factor) => (Math.acos(factor) * 180) / Math.PI);
  const loaded = phasesWhere((phase) => angles[phase] >= 0);
  const leads = phasesWhere((phase) => lags[phase] < 0);
  const open = loaded & phasesWhere((phase) => lags[phase] === 0);

  const reversal = angles.map((angle) => (angle > PASSIVE_LIMIT ? 180 : 0));
  let best = REVERSED | phasesWhere((phase) => reversal[phase] !== 0);
  let bestCost = leastCost(angles, reversal, leads, open) - CROSSING_COST;
  for (const turns of CROSSINGS) {
    const crossed = phasesWhere((phase) => turns[phase] !== 0);
    const cost = crossed & ~loaded ? Infinity : leastCost(angles, turns, leads, open);
    if (cost < bestCost) [best, bestCost] = [WRONG_PHASE | crossed, cost];
  }
  return best;
}

/**
 * Two swapped transformers that were then turned round until they showed power drawn. With one even load on all phases,
 * that leaves one current 60° ahead of the third and one 60° behind. Gives those two phases, or 0.
 */
export function hiddenCrossing(watts: readonly number[], vars: readonly number[]): number {
  const lags = watts.map((own, phase) => (Math.atan2(vars[phase], own) * 180) / Math.PI);
  for (let right = 0; right < 3; right++) {
    const [first, second] = [lags[(right + 1) % 3] - lags[right], lags[(right + 2) % 3] - lags[right]];
    const fits = first * second < 0 && Math.abs(Math.abs(first) - 60) < 8 && Math.abs(Math.abs(second) - 60) < 8;
    if (fits) return ALL_PHASES ^ (1 << right);
  }
  return 0;
}
