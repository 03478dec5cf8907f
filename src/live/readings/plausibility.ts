import { isCounter, QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { type Reading, UNREAD } from "../../meters/shared/reading.ts";
import { constant } from "../../util/constant.ts";
import type { Meter } from "./meter.ts";

const COUNTER_IDS = constant(QUANTITIES.map((_, id) => id).filter(isCounter));
const IMPORT = quantityId("energy_import");
const POWER = quantityId("power");

/** Says which counter is lower than in the meter's latest reading, if one is. */
export function fallenCounter(meter: Meter, { values, tiers }: Reading): string | undefined {
  // By index, as an iterator costs XS an object a step. Most counters are absent, which spares looking them up.
  for (let at = 0; at < COUNTER_IDS.length; at++) {
    const id = COUNTER_IDS[at];
    if (tiers[id] === UNREAD) continue;
    if (values[id] < meter.value(id)) return `${QUANTITIES[id].name} fell from ${meter.value(id)} to ${values[id]}`;
  }
  return undefined;
}

/** More energy than ten times the power explains, beyond a coarse counter's step: it may be another meter's counter. */
export function hasJumped(meter: Meter, { values }: Reading, nowMs: number): boolean {
  const powerW = Math.max(Math.abs(values[POWER]), Math.abs(meter.value(POWER)), 1000);
  return values[IMPORT] - meter.value(IMPORT) > 100 + (10 * powerW * meter.ageMs(nowMs)) / 3_600_000;
}
