import { constant } from "../../util/constant.ts";
import { CHECKPOINTS, CORRECTIONS, DAY, INTERVAL, MONTH, SEGMENTS } from "./layout.ts";
import { FIRST_TIME, GENERATION, LAST_SEQUENCE, LAST_TIME, type Pool, USED_SLOTS } from "./pool.ts";

const DAY_SECONDS = 86_400;
const MAX_CORRECTION_SEGMENTS = 2;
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

/** What a new segment is for. */
export interface Need {
  readonly tier: number;
  /** Unix seconds. */
  readonly time: number;
  /** The segment with the latest freeze or checkpoint, on which the next one builds. */
  readonly head: number | undefined;
  /** A bit for each segment that has failed. */
  readonly shunned: number;
}

/** The segment to write next. It is never the newest of a tier of freezes, and never holds notes or corrections. */
export function segmentToReuse(pool: Pool, { tier, time, head, shunned }: Need): number | undefined {
  if (tier === CORRECTIONS && pool.inUse(tier).length >= MAX_CORRECTION_SEGMENTS) return undefined;
  const outdated = pool.inUse(CHECKPOINTS).find((segment) => segment !== head);
  if (outdated !== undefined && tier === CHECKPOINTS) return outdated;
  for (let segment = 0; segment < SEGMENTS; segment++) {
    if (pool.get(segment, GENERATION) === 0 && !(shunned & (1 << segment))) return segment;
  }
  const tiers = [INTERVAL, DAY, MONTH].map((each) => pool.inUse(each));
  return outdated ?? expiredSegment(pool, time) ?? tiers.find(({ length }) => length > 1)?.[0];
}
