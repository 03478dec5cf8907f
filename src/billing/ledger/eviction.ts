import { constant } from "../../util/constant.ts";
import { DAY, INTERVAL, MONTH, SEGMENTS } from "./layout.ts";
import { FIRST_TIME, GENERATION, LAST_SEQUENCE, LAST_TIME, type Pool, USED_SLOTS } from "./pool.ts";

const DAY_SECONDS = 86_400;
/** What is promised, by age and by number: a clock that is set years ahead must not make the freezes look old. */
const KEPT = constant([
  { tier: DAY, seconds: 93 * DAY_SECONDS, freezes: 90, segments: 2 },
  { tier: MONTH, seconds: 25 * 31 * DAY_SECONDS, freezes: 25, segments: 1 },
]);

/** The time of the oldest freeze of this tier, in Unix seconds, or Infinity. */
export function oldestTime(pool: Pool, tier: number): number {
  const sound = pool.inUse(tier).filter((segment) => pool.get(segment, LAST_SEQUENCE) > 0);
  return sound.reduce((oldest, segment) => Math.min(oldest, pool.get(segment, FIRST_TIME)), Infinity);
}

function expiredSegment(pool: Pool, time: number): number | undefined {
  for (const { tier, seconds, freezes, segments } of KEPT) {
    const [oldest, ...others] = pool.inUse(tier);
    if (others.length < segments) continue;
    const left = others.reduce((sum, segment) => sum + pool.get(segment, USED_SLOTS), 0);
    // Nor does it go while finer freezes of the same days are still there.
    const limit = Math.min(time - seconds, oldestTime(pool, INTERVAL), oldestTime(pool, tier - 1));
    if (left >= freezes && pool.get(oldest, LAST_TIME) < limit) return oldest;
  }
  return undefined;
}

/** The segment to write next. It is never a tier's newest. `shunned` has a bit for each one that has failed. */
export function segmentToReuse(pool: Pool, time: number, shunned: number): number | undefined {
  for (let segment = 0; segment < SEGMENTS; segment++) {
    if (pool.get(segment, GENERATION) === 0 && !(shunned & (1 << segment))) return segment;
  }
  const tiers = [INTERVAL, DAY, MONTH].map((tier) => pool.inUse(tier));
  return expiredSegment(pool, time) ?? tiers.find(({ length }) => length > 1)?.[0];
}
