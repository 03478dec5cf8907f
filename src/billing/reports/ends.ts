import type { Steps } from "../ledger/steps.ts";
import type { StoredFreeze } from "../ledger/stored-freeze.ts";
import type { Books } from "./books.ts";

/** A freeze that is nearer than this share of the time between two says more than an estimate between them. */
const NEAR_SHARE = 0.05;

/** An end of a period: a freeze, or a time between two. Both periods that meet there get the same, so they add up. */
export interface PeriodEnd {
  /** Infinite if none was asked for. */
  readonly askedMs: number;
  /** The true time. */
  readonly timeMs: number;
  /** The same freeze, unless the end lies between them. */
  readonly earlier: StoredFreeze;
  readonly later: StoredFreeze;
}

/**
 * The nearest freeze. Where the schedule had one at this very time, and the gateway missed it only because its clock
 * was wrong, the end lies between the freezes on either side.
 */
export function* endAt({ timeline }: Books, askedMs: number, isScheduled = false): Steps<PeriodEnd | undefined> {
  const freeze = Number.isFinite(askedMs)
    ? yield* timeline.nearest(Math.max(0, Math.min(askedMs, 1000 * 2 ** 32)))
    : yield* timeline.outermost(askedMs < 0 ? "first" : "last");
  if (!freeze) return undefined;
  const timeMs = timeline.timeMsOf(freeze);
  const own = { askedMs, timeMs, earlier: freeze, later: freeze };
  if (!isScheduled || timeMs === askedMs) return own;
  const other = yield* timeline.beside(freeze.sequence, timeMs < askedMs ? "after" : "before");
  if (!other) return own;
  const [earlier, later] = timeMs < askedMs ? [freeze, other] : [other, freeze];
  const [fromMs, toMs] = [earlier, later].map((each) => timeline.timeMsOf(each));
  const isBetween = fromMs < askedMs && askedMs < toMs && Math.abs(timeMs - askedMs) > NEAR_SHARE * (toMs - fromMs);
  const isMissed = isBetween && timeline.wasSteppedAround(earlier.sequence, later.sequence);
  return isMissed ? { askedMs, timeMs: askedMs, earlier, later } : own;
}

/** Whether one end comes before another in the order of the freezes. */
export function precedes(one: PeriodEnd, other: PeriodEnd): boolean {
  const [own, others] = [one, other].map(({ earlier, later }) => earlier.sequence + later.sequence);
  return own < others || (own === others && one.timeMs < other.timeMs);
}
