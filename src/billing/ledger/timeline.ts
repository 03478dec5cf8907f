import type { Correction } from "./correction.ts";
import type { Ledger } from "./ledger.ts";
import { type Blur, isOfKeptFreeze, joined, lossOf } from "./loss.ts";
import { type ClockStep, readStep } from "./note.ts";
import { FIRST_SEQUENCE, FIRST_TIME, LAST_SEQUENCE, LAST_TIME, type Place, type Pool } from "./pool.ts";
import { CLOCK_LABEL, GATEWAY, type Shelf } from "./slips.ts";
import type { Steps } from "./steps.ts";
import type { StoredFreeze } from "./stored-freeze.ts";

const MAX_STEPS = 64;
/** In a ledger under 1 MB, so many would crowd out the other notes. */
const SEGMENT_BYTES_PER_STEP = 512;
/** A clock may be off by this much, and by what a crystal drifts, without its freezes being dated anew. */
const TOLERANCE_SECONDS = 2;
const DRIFT = 50e-6;

/** Freezes by sequence number, the last one left out, and the seconds that their clock was behind. */
interface Stretch {
  readonly from: number;
  readonly to: number;
  readonly offset: number;
}

function isDrift(offset: number, inSeconds: number): boolean {
  return Math.abs(offset) <= TOLERANCE_SECONDS + DRIFT * inSeconds;
}

/**
 * Takes the smallest step into the next one of its run, so that a drifting clock's steps cannot push out a large one.
 * The latest stays, as its run may go on. Gives the freezes whose times this makes wrong.
 */
function foldSmallest(steps: ClockStep[]): Blur | undefined {
  const sizes = steps.slice(0, -1).map(({ seconds }) => Math.abs(seconds));
  const at = sizes.indexOf(Math.min(...sizes));
  const [{ run, from, measuredFrom, to, seconds, stretchSeconds }] = steps.splice(at, 1);
  const next = steps[at];
  const sums = { seconds: next.seconds + seconds, stretchSeconds: next.stretchSeconds + stretchSeconds };
  if (next.run === run) steps[at] = { ...next, from, measuredFrom, ...sums };
  if (isDrift(seconds, stretchSeconds)) return undefined;
  return next.run === run ? { from: to, to: next.to, seconds: sizes[at] } : { from: run, to, seconds: sizes[at] };
}

/** The largest steps of the clock, oldest first, and the freezes that the others bore on. */
export function* clockSteps(ledger: Ledger, shelf: Shelf): Steps<{ steps: ClockStep[]; blurs: Blur[] }> {
  const most = Math.min(MAX_STEPS, ledger.pool.segmentBytes / SEGMENT_BYTES_PER_STEP);
  const steps: ClockStep[] = [];
  let blurs = lossOf(shelf, GATEWAY).blurs.filter((blur) => isOfKeptFreeze(ledger, blur));
  for (const position of shelf.positionsOf(GATEWAY, CLOCK_LABEL)) {
    const bits = shelf.bitsAt(position);
    const blur = bits && steps.push(readStep(bits)) > most ? foldSmallest(steps) : undefined;
    if (blur && isOfKeptFreeze(ledger, blur)) blurs = joined([...blurs, blur]);
    yield "";
  }
  return { steps, blurs };
}

/** The last setting of a run's clock is taken to be right. The monotonic clock then dates all that went before. */
function offsetBefore(steps: readonly ClockStep[], index: number): number {
  let [offset, seconds] = [0, 0];
  for (let at = index; steps[at]?.run === steps[index].run; at++) {
    offset += steps[at].seconds;
    seconds += steps[at].stretchSeconds;
  }
  return isDrift(offset, seconds) ? 0 : offset;
}

/** The freezes with their true times, as far as the clock's steps and the corrections tell them. */
export class Timeline {
  /** In order. A freeze that is in none of them does not count. */
  private stretches: Stretch[] = [{ from: 0, to: Infinity, offset: 0 }];
  private readonly steps: readonly ClockStep[];

  constructor(
    private readonly ledger: Ledger,
    allSteps: readonly ClockStep[],
    corrections: readonly Correction[],
    /** Freezes whose clock was wrong by steps that are no longer known one by one. */
    readonly blurs: readonly Blur[] = [],
  ) {
    const isWrong = ({ time }: ClockStep): boolean =>
      corrections.some(({ kind, subject }) => kind === "clock-step" && subject === time);
    this.steps = allSteps.map((step) => (isWrong(step) ? { ...step, seconds: 0 } : step));
    this.steps.forEach(({ from, measuredFrom, to }, index) => {
      const offset = offsetBefore(this.steps, index);
      if (offset === 0) return;
      // Ends that only a wrong clock took for missed never were.
      this.replace(from, measuredFrom, undefined);
      this.replace(measuredFrom, to, offset);
    });
    for (const { aside } of corrections) if (aside) this.replace(aside.from, aside.to + 1, undefined);
  }

  /** In seconds; 0 for a freeze whose time stands. */
  offsetOf(sequence: number): number {
    return this.stretchOf(sequence)?.offset ?? 0;
  }

  timeMsOf({ sequence, timeMs }: StoredFreeze): number {
    return timeMs + 1000 * this.offsetOf(sequence);
  }

  /** By how many seconds the clock may have been behind for a note that was written before this freeze. */
  lagBefore(sequence: number): number {
    const lagOf = ({ from, to }: ClockStep, index: number): number =>
      from <= sequence && sequence <= to ? offsetBefore(this.steps, index) : 0;
    return Math.max(0, ...this.steps.map(lagOf));
  }

  /** Whether the clock was wrong at either of two freezes, or was stepped between them. */
  wasSteppedAround(earlier: number, later: number): boolean {
    const isBetween = ({ to }: ClockStep): boolean => earlier < to && to <= later;
    return this.offsetOf(earlier) !== 0 || this.offsetOf(later) !== 0 || this.steps.some(isBetween);
  }

  /** The first sound freeze that was taken, or the last. */
  outermost(end: "first" | "last"): Steps<StoredFreeze | undefined> {
    return end === "first" ? this.beside(0, "after") : this.beside(Infinity, "before");
  }

  /** The next sound freeze that counts, on one side of this number. */
  *beside(sequence: number, side: "before" | "after"): Steps<StoredFreeze | undefined> {
    const { ledger } = this;
    for (const { from, to } of side === "after" ? this.stretches : [...this.stretches].reverse()) {
      let freeze = ledger[side](side === "after" ? Math.max(sequence, from - 1) : Math.min(sequence, to));
      for (; freeze && freeze.sequence >= from && freeze.sequence < to; freeze = ledger[side](freeze.sequence)) {
        if (yield* freeze.verify()) return freeze;
      }
    }
    return undefined;
  }

  /** The sound freeze nearest to this time; of two, the earlier; and of two of one time, the one taken last. */
  *nearest(timeMs: number): Steps<StoredFreeze | undefined> {
    const damaged: Place[] = [];
    for (;;) {
      const place = yield* this.nearestPlace(timeMs / 1000, damaged);
      const freeze = place && this.ledger.freezeAt(place);
      if (!freeze || (yield* freeze.verify())) return freeze;
      damaged.push(freeze.place);
    }
  }

  /** A freeze whose time contradicts this one's: one of the two clocks was wrong, and nobody can say which. */
  *contradicting(freeze: StoredFreeze): Steps<StoredFreeze | undefined> {
    const { pool } = this.ledger;
    const { sequence } = freeze;
    for (const { from, to, offset } of this.stretches) {
      const time = this.timeMsOf(freeze) / 1000 - offset;
      for (const segment of pool.inUse()) {
        if (!overlaps(pool, segment, from, to)) continue;
        if (pool.get(segment, LAST_SEQUENCE) > sequence && pool.get(segment, FIRST_TIME) <= time) {
          const later = pool.soundFrom(segment, pool.search(segment, "sequence", Math.max(from, sequence + 1)), 1);
          if (later && later.sequence < to && later.time <= time) return this.ledger.freezeAt(later);
        }
        if (pool.get(segment, FIRST_SEQUENCE) < sequence && pool.get(segment, LAST_TIME) >= time) {
          const earlier = pool.soundFrom(segment, pool.search(segment, "sequence", Math.min(to, sequence)) - 1, -1);
          if (earlier && earlier.sequence >= from && earlier.time >= time) return this.ledger.freezeAt(earlier);
          yield "";
        }
      }
    }
    return undefined;
  }

  private stretchOf(sequence: number): Stretch | undefined {
    return this.stretches.find(({ from, to }) => from <= sequence && sequence < to);
  }

  /** With no offset, those freezes are left out. */
  private replace(from: number, to: number, offset: number | undefined): void {
    if (from >= to) return;
    const before = this.stretches.map((own) => ({ ...own, to: Math.min(own.to, from) }));
    const after = this.stretches.map((own) => ({ ...own, from: Math.max(own.from, to) }));
    const all = before.concat(offset === undefined ? [] : [{ from, to, offset }], after);
    this.stretches = all.filter((own) => own.from < own.to);
  }

  private *nearestPlace(time: number, damaged: readonly Place[]): Steps<Place | undefined> {
    const { pool } = this.ledger;
    let best: Place | undefined;
    let bestLead = Infinity;
    const consider = (segment: number, start: number, direction: 1 | -1, { from, to, offset }: Stretch): void => {
      let place = pool.soundFrom(segment, start, direction);
      while (place && damaged.some((each) => each.segment === segment && each.slot === place?.slot)) {
        place = pool.soundFrom(segment, place.slot + direction, direction);
      }
      if (!place || place.sequence < from || place.sequence >= to) return;
      const lead = place.time + offset - time;
      const isTie = Math.abs(lead) === Math.abs(bestLead);
      const isBetter = isTie
        ? lead < bestLead || (lead === bestLead && place.sequence > (best?.sequence ?? 0))
        : Math.abs(lead) < Math.abs(bestLead);
      if (isBetter) [best, bestLead] = [place, lead];
    };
    for (const stretch of this.stretches) {
      const own = time - stretch.offset;
      const distanceOf = (segment: number): number =>
        Math.max(0, pool.get(segment, FIRST_TIME) - own, own - pool.get(segment, LAST_TIME));
      for (const segment of pool.inUse().sort((a, b) => distanceOf(a) - distanceOf(b))) {
        if (distanceOf(segment) > Math.abs(bestLead) || !overlaps(pool, segment, stretch.from, stretch.to))
          continue;
        const [first, end] = [stretch.from, stretch.to].map((limit) => pool.search(segment, "sequence", limit));
        const slot = Math.max(first, Math.min(end, pool.search(segment, "time", own)));
        consider(segment, slot, 1, stretch);
        consider(segment, slot - 1, -1, stretch);
        yield "";
      }
    }
    return best;
  }
}

function overlaps(pool: Pool, segment: number, from: number, to: number): boolean {
  return pool.get(segment, LAST_SEQUENCE) >= from && pool.get(segment, FIRST_SEQUENCE) < to;
}
