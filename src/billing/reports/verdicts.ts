import { constant } from "../../util/constant.ts";
import type { Correction } from "../ledger/correction.ts";
import { largeUnit, plausibleUse, possibleUse, stepOf } from "../ledger/counts.ts";
import type { Change, ChangeKind, Evidence } from "../ledger/note.ts";
import type { Flag } from "./flags.ts";

// What a break in a counter was worth; docs/reference/billing.md states the rules.

/** One counter's part in a break. */
export interface Break extends Omit<Change, "evidence" | "above">, Evidence {
  /** How many breaks the meter had before it. */
  readonly number: number;
  readonly firstAt: number;
  readonly above: number;
  readonly hasSameSerial: boolean;
}

/** The use between the readings on either side: what is billed, and what the truth can be. */
export interface Verdict {
  readonly flags: readonly Flag[];
  readonly booked: number;
  /** Below zero where some of what is billed on either side may be too much. */
  readonly low: number;
  readonly high: number;
}

const LEAST_ROLL_OVER_COUNTS = 1e8;
const HOUR_SECONDS = 3600;
export const DAY_SECONDS = 86_400;
/** A scale that is changed back later than this casts no doubt on the bills in between. */
const LONGEST_MISTAKE_SECONDS = 62 * DAY_SECONDS;
/** A counter that gained less than this share of what was counted in its place has stood still. */
const LAID_ASIDE_SHARE = 0.05;
/** In a long gap, a meter with no serial number is taken to reach its end at up to this many times its usual load. */
const ROLL_OVER_RATES = 3;
/** Behind a false 0, a counter is taken to count at no less than this share of its usual load. */
const LIGHTEST_LOAD_SHARE = 0.1;
/** A meter may refresh its counters this seldom. */
const SLOWEST_REFRESH_SECONDS = 900;
const OF_ONE_COUNTER: readonly ChangeKind[] = constant(["fell", "leapt", "returned", "rose", "stuck"]);

function exactly(amount: number, ...flags: Flag[]): Verdict {
  return { flags, booked: amount, low: amount, high: amount };
}

/** The readings on either side are no longer each other's, so their margins and a count do not cancel. */
function margin({ below, above, step }: Break): number {
  return below + above + step;
}

function unknown(own: Break, flag: Flag, booked = 0): Verdict {
  return { flags: [flag], booked, low: -margin(own), high: Infinity };
}

/** Where the counter may start again from zero: where it is known to, or else at the end of its digits or bits. */
function endsOf({ last, step, wrap }: Break): number[] {
  const ends = wrap ? [wrap] : [10 ** String(Math.floor(last)).length, step * 2 ** 31, step * 2 ** 32];
  return ends.filter((end) => end > last);
}

function fallVerdict(own: Break): Verdict {
  const { id, last, rise, step, wrap } = own;
  const first = last + rise;
  const plausible = plausibleUse(id, own);
  const possible = possibleUse(own);
  const mayBeAnother = !own.hasSameSerial && own.seconds > HOUR_SECONDS;
  const reach = mayBeAnother ? possibleUse({ ...own, most: ROLL_OVER_RATES * own.usual }) : Infinity;
  const end = endsOf(own).find((each) => {
    const isWideEnough = wrap > 0 || each >= 0.99 * LEAST_ROLL_OVER_COUNTS * step;
    return isWideEnough && each - last <= reach && each + rise <= Math.min(plausible, each / (wrap ? 2 : 20));
  });
  if (end) return exactly(end + rise, "rolled-over");
  if (first < last / 2 && first <= plausible) return unknown(own, "reset", Math.max(0, first));
  if (first < last / 2 && -rise > possible) return unknown(own, "reset");
  // It may have lost some counts, or one of the two readings is wrong.
  const high = -rise <= plausible && own.seconds <= HOUR_SECONDS ? possible - rise : Infinity;
  return { flags: ["reset"], booked: 0, low: rise - margin(own), high };
}

function isFirstZero({ last, total }: Break): boolean {
  return last === 0 && total === 0;
}

/** A counter that has leapt may go on in another scale, so nothing is sure; unless all it had read before was 0. */
function jumpVerdict(own: Break): Verdict {
  return isFirstZero(own) ? unknown(own, "jump") : { ...unknown(own, "jump"), low: -Infinity };
}

function riseVerdict(own: Break): Verdict {
  const { id, rise, seconds, hasSameSerial } = own;
  if (rise <= plausibleUse(id, own)) return exactly(rise);
  const slowest = { ...own, seconds: Math.max(seconds, SLOWEST_REFRESH_SECONDS) };
  if (rise > possibleUse(slowest) || isFirstZero(own)) return jumpVerdict(own);
  if (hasSameSerial && rise <= plausibleUse(id, slowest)) return exactly(rise);
  return { ...exactly(rise, "unusual"), low: 0 };
}

/** Whether the readings on either side of a new scale follow from each other all the same. */
function goesOn(own: Break): boolean {
  const { id, last, rise, step, hasSameSerial } = own;
  return hasSameSerial && rise >= -step && rise <= Math.min(plausibleUse(id, own), last / 2);
}

export function verdictOf(own: Break): Verdict {
  const { kind, rise, gain } = own;
  if (kind === "replaced" || kind === "readdressed") return unknown(own, kind);
  if (kind === "reappeared") return unknown(own, "added");
  if (kind === "remodelled" && goesOn(own)) return { ...exactly(Math.max(0, rise)), low: rise };
  if (kind === "remodelled" || kind === "rescaled") {
    // Either side may have been read in a scale that was too large.
    return { ...unknown(own, "rescaled", goesOn(own) ? Math.max(0, rise) : 0), low: -Infinity };
  }
  if (kind === "uncounted") return { ...exactly(gain, "pulses-lost"), high: Infinity };
  if (rise < 0) return fallVerdict(own);
  if (kind === "stuck") return { ...exactly(gain, "stuck"), high: Infinity };
  return kind === "rose" ? riseVerdict(own) : jumpVerdict(own);
}

/** Whether the readings from one break to another may have been wrong, with the counter itself going on as ever. */
export function mayComeBack({ kind }: Break): boolean {
  return OF_ONE_COUNTER.includes(kind);
}

/** What may have been used during these breaks themselves. A wrong clock must not make that seem a year's use. */
function unseenUse(...breaks: Break[]): number {
  return breaks.reduce((sum, own) => {
    const seconds = Math.min(own.seconds, Math.max(DAY_SECONDS, own.firstAt - own.lastAt));
    return sum + plausibleUse(own.id, { ...own, seconds });
  }, 0);
}

/** Whether what was `counted` from one break to another is the counter's own gain, in another scale. */
function isInProportion(away: Break, counted: number, back: Break): boolean {
  const { last, rise, step } = away;
  const used = back.last + back.rise - last;
  const unscaled = (counted * last) / (last + rise);
  return (
    last > 0 && used >= 0 && unscaled <= 2 * (used + step) && Math.abs(used - unscaled) <= unseenUse(away, back)
  );
}

/** Whether a scale was changed, and soon changed back. One of the two settings was then a mistake. */
export function isUndone(away: Break, back: Break): boolean {
  if (away.kind !== "rescaled" || back.kind !== "rescaled" || goesOn(away)) return false;
  return (
    back.firstAt - away.lastAt <= LONGEST_MISTAKE_SECONDS && isInProportion(away, back.total - away.total, back)
  );
}

/** If the counter came back to its track at the later break, the verdict on all that lay between. */
export function returnVerdict(away: Break, between: readonly Break[], back: Break): Verdict | undefined {
  if (Math.sign(away.rise) === Math.sign(back.rise) || verdictOf(away).flags[0] === "rolled-over") return undefined;
  // A wrong reading often stands still too. Only from 0 can the end of a standstill be its return.
  if (away.kind === "stuck" || (back.kind === "stuck" && back.last !== 0)) return undefined;
  // A counter that starts to count after a reset has not left its track.
  if (away.last === 0 && verdictOf(away).flags.length === 0) return undefined;
  const { id, last, step } = away;
  const used = back.last + back.rise - last;
  const seconds = Math.max(0, back.firstAt - away.lastAt, away.seconds + back.seconds);
  const pace = { ...away, seconds, usual: Math.max(away.usual, back.usual) };
  const isSeen = back.kind === "returned";
  if (used < 0 || used > (isSeen ? possibleUse(pace) : plausibleUse(id, pace))) return undefined;

  const counted = between.reduce((rest, { gain }) => rest - gain, back.total - away.total - away.gain);
  if (isInProportion(away, counted, back)) return exactly(used, "glitch");
  // What counted on in between, and is gone now, was a real counter: one that has been reset, or a spare meter.
  const wasLaidAside = used < counted * LAID_ASIDE_SHARE && counted <= plausibleUse(id, pace);
  if (used < counted / 2 - 2 * step && (!isSeen || last === 0 || wasLaidAside)) return undefined;
  // Over days there is room for two exchanges, whose readings only happen to lie near the track.
  if (seconds > DAY_SECONDS && counted > 2 * step && Math.abs(used - counted) > unseenUse(away, back))
    return undefined;
  // Nor does a counter come back to a zero that was wrong itself.
  if (isFirstZero(away) && back.last + back.rise === 0 && counted > 0) return undefined;
  // A young counter may as well have been reset, and have passed its old reading since.
  const mayBeReset = back.last === 0 && back.gain > 0 && back.rise <= plausibleUse(id, pace);
  return { ...exactly(used, "glitch"), high: mayBeReset ? used + last : used };
}

/** How early a counter that rose from 0 in these breaks may have begun to count, if that 0 was false. */
export function earliestHiddenUse(fall: Break | undefined, from: Break, to: Break): number {
  const lightest = LIGHTEST_LOAD_SHARE * Math.max(fall?.usual ?? 0, from.usual);
  return Math.max(0, from.lastAt - (HOUR_SECONDS * (to.last + to.rise)) / lightest);
}

/** What the digits that a typed reading lacks can hold. */
export function displayStep(id: number, typed = 0): number {
  return Math.min(largeUnit(id), stepOf(id, typed));
}

/** The verdict with what people have said of the break; the later word counts. */
export function correctedVerdict(
  own: Break,
  corrections: readonly Pick<Correction, "was" | "final" | "first">[],
): Verdict {
  const { last, rise } = own;
  let { was, final, first }: Partial<Correction> = {};
  for (const correction of corrections) {
    if (correction.was) [was, final, first] = [correction.was, undefined, undefined];
    else {
      [final, first] = [correction.final ?? final, correction.first ?? first];
      // A reading completes a reset or a roll-over, but contradicts the other two.
      if (was === "use" || was === "no-use") was = undefined;
    }
  }
  if (was === "roll-over" && rise < 0) final ??= Math.min(...endsOf(own));
  if ((was === "roll-over" || was === "reset") && rise < 0) first ??= 0;
  const kind: Flag[] = was ? [] : verdictOf(own).flags.filter((flag) => flag !== "rolled-over");
  if (was === "use" && rise >= 0 && final === undefined && first === undefined) return exactly(rise, "corrected");
  const booked = Math.max(0, (final ?? last) - last) + Math.max(0, last + rise - (first ?? last + rise));
  const isWhole = was === "no-use" || was === "use" || (final !== undefined && first !== undefined);
  const high = isWhole ? booked + margin(own) + displayStep(own.id, final) : Infinity;
  return { flags: [...kind, "corrected"], booked, low: booked - margin(own) - displayStep(own.id, first), high };
}
