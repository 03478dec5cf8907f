import type { Aside, Correction } from "../ledger/correction.ts";
import { UNTIMED_SECONDS } from "../ledger/counts.ts";
import type { Change, Evidence, Note } from "../ledger/note.ts";
import { isUnique } from "../ledger/row.ts";
import {
  type Break,
  correctedVerdict,
  isUndone,
  mayComeBack,
  returnVerdict,
  type Verdict,
  verdictOf,
} from "./verdicts.ts";

/** A counter may come back to its track after up to so many breaks. */
const MAX_OPEN_BREAKS = 4;

export interface NotedBreak extends Break {
  /** The first freeze after it. */
  readonly nextSequence: number;
}

/** The break that took a counter to 0. */
export interface Fall {
  readonly own: NotedBreak;
  readonly verdict: Verdict;
}

export interface Findings {
  /** The verdict on one break, or on all from one to the other. */
  settle(from: NotedBreak, to: NotedBreak, verdict: Verdict): void;
  /** A scale was changed, and changed back. */
  undo(away: NotedBreak, back: NotedBreak): void;
  /** After `settle`, where the counter rose from a 0 that it had fallen to. The fall's note may be gone. */
  leaveZero(fall: Fall | undefined, from: NotedBreak, to: NotedBreak, verdict: Verdict): void;
}

/** The most time between two readings. Where the clock went back between them, its lag may tell what was not known. */
function longestSeconds(stored: number, byClock: number, lag: number): number {
  const isTold = byClock < 0 && byClock + lag >= 0 && stored >= UNTIMED_SECONDS;
  return lag + (isTold ? stored - UNTIMED_SECONDS + byClock : stored);
}

export function correctionsOf(corrections: readonly Correction[], id: number, event: number): Correction[] {
  return corrections.filter(
    ({ kind, subject, counter = id }) =>
      (kind === "readings" || kind === "event") && subject === event && counter === id,
  );
}

function covers({ around, breaksAfter }: Aside, { id, number }: Break): boolean {
  return around?.changes.some((each) => each.id === id) === true && around.breaks <= number && number < breaksAfter;
}

/** Is given one counter's breaks in order, and finds those that undo each other. */
export class Pairing {
  /** Breaks that a later one may still undo. */
  private open: NotedBreak[] = [];
  private latest: NotedBreak | undefined;
  /** For as long as the counter stays at 0. */
  private fall: Fall | undefined;

  constructor(
    private readonly corrections: readonly Correction[],
    private readonly findings: Findings,
  ) {}

  /** `lagSeconds`: how far the clock may have been behind when the note was written. */
  take(note: Note, change: Change, evidence: Evidence, lagSeconds: number): void {
    const { findings, latest } = this;
    const { breaks: number, firstAt, nextSequence } = note;
    const hasSameSerial = isUnique(note.lastSerial) && note.lastSerial === note.firstSerial;
    const seconds = longestSeconds(evidence.seconds, firstAt - change.lastAt, lagSeconds);
    const own = { ...change, ...evidence, seconds, number, firstAt, hasSameSerial, nextSequence };
    const corrections = correctionsOf(this.corrections, own.id, number + 1);
    const isSetAside = this.corrections.some(({ aside }) => aside && covers(aside, own));
    if (!isSetAside && latest && isUndone(latest, own)) findings.undo(latest, own);
    this.latest = isSetAside ? undefined : own;
    if (isSetAside) this.settleOpen();
    else if (corrections.length > 0) this.settleOpen().settle(own, own, correctedVerdict(own, corrections));
    else if (!mayComeBack(own)) this.settleOpen().settle(own, own, verdictOf(own));
    else if (!this.comesBack(own) && this.open.push(own) > MAX_OPEN_BREAKS) this.settleOpen(1);
  }

  finish(): void {
    this.settleOpen();
  }

  private comesBack(back: NotedBreak): boolean {
    for (let at = this.open.length - 1; at >= 0; at--) {
      const away = this.open[at];
      const verdict = returnVerdict(away, this.open.slice(at + 1), back);
      if (!verdict) continue;
      this.settleOpen(at).settle(away, back, verdict);
      this.open = [];
      return true;
    }
    return false;
  }

  private settleOpen(count = this.open.length): this {
    for (const own of this.open.splice(0, count)) this.settle(own, own, verdictOf(own));
    return this;
  }

  private settle(from: NotedBreak, to: NotedBreak, verdict: Verdict): void {
    const { findings, fall } = this;
    findings.settle(from, to, verdict);
    if (to.last + to.rise > 0) {
      const isFromZero = from.last === 0 && mayComeBack(from) && (fall !== undefined || from.total > 0);
      if (isFromZero) findings.leaveZero(fall, from, to, verdict);
      this.fall = undefined;
    } else if (from.last > 0) this.fall = { own: from, verdict };
  }
}
