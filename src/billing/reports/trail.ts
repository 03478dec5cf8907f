import { tidy } from "../ledger/amounts.ts";
import { ADDED, type Aside, type Correction } from "../ledger/correction.ts";
import { finerStep, plausibleUse, possibleUse, stepAt } from "../ledger/counts.ts";
import type { Note } from "../ledger/note.ts";
import { INCIDENTS, isFreshZero } from "../ledger/row.ts";
import { addFlags, type Estimate, type Flag } from "./flags.ts";
import { correctionsOf, type Fall, type Findings, Pairing } from "./pairing.ts";
import { type End, Position, type Reading } from "./position.ts";
import {
  type Break,
  DAY_SECONDS,
  displayStep,
  earliestHiddenUse,
  mayComeBack,
  type Verdict,
  verdictOf,
} from "./verdicts.ts";

const MAX_EVENTS = 6;
const LONG_STANDSTILL_SECONDS = 7200;
/** A counter that falls so soon after a freeze may have been too high in it. */
const SOON_SECONDS = 600;

/** A break, or several that undid each other, within a period. */
export interface CounterEvent {
  /** From 1, for each meter. */
  readonly number: number;
  readonly flags: readonly Flag[];
  readonly last: Reading;
  readonly first: Reading;
  readonly booked: number;
}

export interface Use extends Estimate {
  readonly id: number;
  readonly opening: Reading;
  readonly closing: Reading | undefined;
  readonly events: readonly CounterEvent[];
}

/**
 * One counter's use in a period. It is given all of the meter's notes in order, whatever the period, so that every
 * period judges a break alike, and periods add up.
 */
export class Trail implements Findings {
  private readonly id: number;
  private readonly opening: Position;
  private readonly closing: Position;
  private readonly flags: Flag[] = [];
  private readonly events: CounterEvent[] = [];
  /** Made at the first break, which most counters never have. */
  private pairing: Pairing | undefined;
  /** What the verdicts add to the difference of the totals, and how far the truth may lie below and above. */
  private adjustment = 0;
  private over = 0;
  private under = 0;
  private hasNewSource = false;

  /** `isAdded`: the opening is the counter's first reading, within the period. */
  constructor(
    opening: End,
    closing: End,
    private readonly isAdded: boolean,
    private readonly corrections: readonly Correction[],
  ) {
    this.id = closing.tally.id;
    this.opening = new Position(opening);
    this.closing = new Position(closing);
    for (const { aside } of corrections) if (aside) this.setAside(aside);
  }

  get isAwaiting(): boolean {
    return [this.opening, this.closing].some(({ isOpen, resumed, end }) => isOpen && !resumed && !end.isRemoved);
  }

  /** `lagSeconds`: how far the clock may have been behind when the note was written. */
  take(note: Note, lagSeconds = 0): void {
    const change = note.changes.find(({ id }) => id === this.id);
    if (!change) return;
    const { evidence } = change;
    if (!evidence) {
      // A removed meter is back. The ends at which it was out of service get no share of its use, so no earlier one may.
      if (note.isBreak && !note.changes.some((each) => each.evidence)) return;
      for (const end of [this.opening, this.closing]) if (end.awaits(note, change)) end.resumed ??= [note, change];
      return;
    }
    this.pairing ??= new Pairing(this.corrections, this);
    this.pairing.take(note, change, evidence, lagSeconds);
  }

  /** `doubts` hold for the whole meter or report. */
  finish(doubts: readonly Flag[]): Use {
    const { id, opening, closing, flags } = this;
    this.pairing?.finish();
    for (const end of [opening, closing]) this.closeSilence(end);
    this.takeIncidents();
    this.takeEnds();
    addFlags(flags, doubts);
    const ends = { id, opening: opening.reading, closing: closing.reading, flags, events: this.events };
    const value = tidy(id, Math.max(0, closing.total - opening.total + this.adjustment));
    if (value === 0 && closing.isOpen && opening.reading.readAt === closing.reading.readAt) {
      return { ...ends, value: undefined, low: 0, high: Infinity };
    }

    // A counter shows whole counts, so the truth is up to one count above each reading.
    const [ownStep, closingStep] = [opening, closing].map(({ end }) => stepAt(id, end.step, end.tally.value));
    const openingStep = this.hasNewSource ? ownStep || closingStep : finerStep(ownStep, closingStep);
    const isUnknown = doubts.includes("clock") || doubts.includes("unrecorded");
    const over = this.over + closing.below + opening.above + openingStep;
    const under = this.under + closing.above + closingStep + opening.below;
    const low = isUnknown ? 0 : Math.max(0, tidy(id, value - over));
    return { ...ends, value, low, high: isUnknown ? Infinity : tidy(id, value + under) };
  }

  /** The readings on either side count, and whatever lay between them does not. */
  private setAside({ from, to, around }: Aside): void {
    const change = around?.changes.find(({ id }) => id === this.id);
    if (!around || !change?.evidence) return;
    const { total, gain, last, below } = change.evidence;
    const { opening, closing } = this;
    if (opening.end.sequence > to || closing.end.sequence < from) return;
    addFlags(this.flags, ["corrected"]);
    if (closing.end.sequence > to) this.adjustment += change.rise - gain;
    for (const end of [opening, closing]) {
      if (end.end.sequence < from || end.end.sequence > to) continue;
      end.estimate(total, last, below, around, change);
      end.breaks = around.breaks;
      end.isCovered = true;
    }
  }

  settle(from: Break, to: Break, verdict: Verdict): void {
    const { id, opening, closing } = this;
    const [start, end] = [opening, closing].map((position) => position.sideOf(from, to));
    if (end < 0) this.doubtIfFallen(from, verdict);
    if (end < 0 && from.kind === "stuck") this.doubtIfBesideStuck(from);
    if (end < 0 || start > 0) return;

    // What the totals have gained here is taken out, and the verdict is put in its place.
    const partOf = (position: Position, side: number): readonly [gained: number, booked: number] => {
      if (side !== 0) return side < 0 ? [0, 0] : [to.total + to.gain - from.total, verdict.booked];
      const booked = position.portion(verdict.booked, from.lastAt, to.firstAt);
      position.isOpen = false;
      position.isCovered = true;
      position.among = from;
      if (from !== to) position.reading = { value: tidy(id, from.last + booked), readAt: position.end.time };
      return [position.total - from.total, booked];
    };
    const [gainedBefore, bookedBefore] = partOf(opening, start);
    const [gainedAfter, bookedAfter] = partOf(closing, end);
    const booked = tidy(id, bookedAfter - bookedBefore);
    const isWhole = start < 0 && end > 0;
    const margins = isWhole ? 0 : from.below + to.above;
    this.adjustment += booked - (gainedAfter - gainedBefore);
    this.over += booked - (isWhole ? verdict.low : Math.min(0, verdict.low)) + margins;
    this.under += verdict.high - booked + margins;
    this.hasNewSource ||= !mayComeBack(from);
    addFlags(
      this.flags,
      isWhole || (verdict.flags.length > 0 && from !== to) ? verdict.flags : [...verdict.flags, "estimated"],
    );
    if (verdict.flags.length === 0 || this.events.length === MAX_EVENTS) return;
    const last = { value: from.last, readAt: from.lastAt };
    const first = { value: tidy(id, to.last + to.rise), readAt: to.firstAt };
    this.events.push({ number: from.number + 1, flags: verdict.flags, last, first, booked });
  }

  /** A counter that went on while another stood still for hours may have counted in its place. */
  private doubtIfBesideStuck({ number, lastAt, firstAt }: Break): void {
    const { breaks, end } = this.closing;
    if (firstAt - lastAt < LONG_STANDSTILL_SECONDS || end.time <= lastAt || breaks < number - 1) return;
    this.over = this.under = Infinity;
    addFlags(this.flags, ["stuck"]);
  }

  /** A counter that steps back after the period's end may have been too high at it. */
  private doubtIfFallen(own: Break, { flags, low }: Verdict): void {
    const { number, last, rise, lastAt } = own;
    const { breaks, end } = this.closing;
    if (flags[0] !== "reset" || breaks !== number || low > rise || end.tally.value <= last + rise) return;
    // The polls would have let a rise of this size pass, so it may have come long before.
    const wasUnnoticed = -rise <= possibleUse(own);
    if (lastAt - end.time > (wasUnnoticed ? DAY_SECONDS : SOON_SECONDS)) return;
    this.over += plausibleUse(this.id, own) - rise;
    addFlags(this.flags, flags);
  }

  undo(away: Break, back: Break): void {
    if (this.closing.breaks <= away.number || this.opening.breaks > back.number) return;
    this.over = this.under = Infinity;
    addFlags(this.flags, ["rescaled"]);
  }

  /** A 0 may be false though the break before it was real. Part of the rise from it is then older than it seems. */
  leaveZero(fall: Fall | undefined, from: Break, to: Break, verdict: Verdict): void {
    const { opening, closing } = this;
    const since = earliestHiddenUse(fall?.own, from, to);
    const isInDoubt = (position: Position): boolean => {
      const hasFallen = fall ? position.sideOf(fall.own, fall.own) >= 0 : position.end.tally.value === 0;
      return hasFallen && position.sideOf(from, to) <= 0 && position.end.time >= since;
    };
    if (!isInDoubt(opening) && !isInDoubt(closing)) return;
    if (closing.sideOf(from, to) < 0) this.under += to.last + to.rise + to.above;
    else if (opening.sideOf(from, to) < 0 && closing.sideOf(from, to) > 0) this.over += Math.max(0, verdict.low);
    // The reset itself may have come while the 0 was still false.
    if (!fall || fall.verdict.flags[0] === "reset") this.under = Infinity;
    addFlags(this.flags, [(fall && verdictOf(fall.own).flags[0]) ?? "reset"]);
  }

  private closeSilence(position: Position): void {
    const { isOpen, resumed, total, below, end } = position;
    if (!isOpen || !resumed) return;
    position.estimate(total, end.tally.value, below, ...resumed);
    addFlags(this.flags, ["estimated"]);
  }

  /** What the rows themselves have counted: lost pulses, and all that format 1 judged. */
  private takeIncidents(): void {
    const [before, after] = [this.opening.end.tally.past, this.closing.end.tally.past];
    const incidents = INCIDENTS.filter((_, at) => after.incidents[at] !== before.incidents[at]);
    addFlags(this.flags, incidents);
    this.over += incidents.includes("jump") ? Infinity : after.slack - before.slack;
    this.hasNewSource ||= incidents.includes("replaced");
    if (incidents.some((incident) => incident !== "rolled-over" && incident !== "glitch")) this.under = Infinity;
  }

  private takeEnds(): void {
    const { opening, closing } = this;
    const lacking = (flag: Flag): void => {
      addFlags(this.flags, [flag]);
      this.under = Infinity;
    };
    if (this.isAdded) {
      const { first } = correctionsOf(this.corrections, this.id, ADDED).at(-1) ?? {};
      if (first === undefined) lacking("added");
      else this.correct(opening, Math.min(first, opening.reading.value), "added");
    } else if (opening.end.isRemoved && !closing.end.isRemoved) lacking("added");
    for (const end of [opening, closing]) {
      const finals = correctionsOf(this.corrections, this.id, end.breaks + 1).map(({ final }) => final);
      const final = end.end.isRemoved ? finals.filter((each) => each !== undefined).at(-1) : undefined;
      if (final !== undefined) this.correct(end, Math.max(final, end.reading.value), "removed");
    }
    if (opening.isOpen) {
      addFlags(this.flags, ["opening-missed"]);
      this.over = Infinity;
    }
    const isGone = closing.end.isRemoved || closing.end.tally.state === "detached";
    if (closing.isOpen) lacking(isGone ? "removed" : "closing-missed");
    else if (!closing.isCovered && isFreshZero(closing.end.tally)) lacking("reset");
  }

  /** Moves an end to a reading that a person took from the meter. */
  private correct(position: Position, value: number, flag: Flag): void {
    position.total += value - position.reading.value;
    position.reading = { value, readAt: position.reading.readAt };
    position.above += displayStep(this.id, value);
    position.isOpen = false;
    addFlags(this.flags, [flag, "corrected"]);
  }
}
