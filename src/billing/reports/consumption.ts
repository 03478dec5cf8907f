import { QUANTITIES } from "../../meters/quantities.ts";
import { BILLABLE } from "../../meters/shared/counters.ts";
import { ADDED, type Correction, correctionsInForce } from "../ledger/correction.ts";
import { largeUnit } from "../ledger/counts.ts";
import { blurAt, lossOf } from "../ledger/loss.ts";
import type { Note } from "../ledger/note.ts";
import { NO_PAST, type Row, type Tally, tallyOf } from "../ledger/row.ts";
import type { Steps } from "../ledger/steps.ts";
import type { StoredFreeze } from "../ledger/stored-freeze.ts";
import type { Books } from "./books.ts";
import { addFlags, type Flag } from "./flags.ts";
import type { End } from "./position.ts";
import { Trail, type Use } from "./trail.ts";

export interface MeterUse {
  /** The later of the two rows. */
  readonly row: Row;
  readonly opening: Row | undefined;
  readonly closing: Row | undefined;
  readonly uses: readonly Use[];
  readonly flags: readonly Flag[];
  /** Those that bear on the period. */
  readonly corrections: readonly Correction[];
}

/** What all meters have in common in a period. */
export interface Span {
  readonly books: Books;
  readonly opening: StoredFreeze;
  readonly closing: StoredFreeze;
  readonly flags: readonly Flag[];
}

function isInService(row: Row | undefined): boolean {
  return row !== undefined && row.method !== "removed";
}

/** A counter whose step nothing has shown is taken to count like the others of its kind, or else coarsely. */
function stepIn(row: Row, { id, step, low, high }: Tally): number {
  if (step !== 0 || low !== high) return step;
  const isEnergy = (own: number): boolean => QUANTITIES[own].unit.endsWith("h");
  const alike = isEnergy(id) ? row.tallies.find((other) => isEnergy(other.id) && other.step > 0) : undefined;
  return alike?.step ?? largeUnit(id);
}

function endOf({ sequence, place }: StoredFreeze, row: Row, tally: Tally): End {
  const { breaks } = row;
  return { tally, sequence, time: place.time, breaks, step: stepIn(row, tally), isRemoved: !isInService(row) };
}

/** A counter's first reading, as the opening of the period in which it was added. */
function originOf(closing: End, { sequence }: StoredFreeze, breaks: number): End {
  const { first: value, firstMargin, firstAt: time } = closing.tally;
  const tally: Tally = {
    ...closing.tally,
    state: "read",
    value,
    low: value,
    high: value + firstMargin,
    readAt: time,
    past: NO_PAST,
  };
  return { ...closing, tally, sequence, time, breaks, isRemoved: false };
}

function trailsOf(span: Span, opening: Row | undefined, closing: Row, corrections: readonly Correction[]): Trail[] {
  const trails: Trail[] = [];
  for (const last of closing.tallies) {
    const first = tallyOf(opening, last.id);
    // A counter that the present meter lacks is of no more interest.
    if (first?.state === "detached" && last.state === "detached" && first.readAt === last.readAt) continue;
    const end = endOf(span.closing, closing, last);
    const start =
      opening && first ? endOf(span.opening, opening, first) : originOf(end, span.opening, opening?.breaks ?? 0);
    trails.push(new Trail(start, end, !first, corrections));
  }
  return trails;
}

/** Gives the meter's notes to its counters, and says whether every break that bears on the period has one. */
function* follow({ books, closing }: Span, row: Row, trails: Trail[], from: number): Steps<boolean> {
  const { account, breaks: to } = row;
  let [found, beside, known] = [0, 0, 0];
  const visit = (note: Note): void => {
    if (note.isBreak && note.breaks >= from && note.breaks < to) found++;
    if (note.isBreak && (note.breaks === from - 1 || note.breaks === to)) beside++;
    known = Math.max(known, note.breaks);
    const lag = note.isBreak ? books.timeline.lagBefore(note.nextSequence) : 0;
    for (const trail of trails) trail.take(note, lag);
  };
  yield* books.eachBreak(account, visit);
  yield* books.eachSilence(account, visit, () => trails.some(({ isAwaiting }) => isAwaiting));
  const loss = lossOf(books.shelf, account);
  if (found !== to - from || blurAt(loss.blurs, closing.sequence)) return false;
  // Two breaks of which nothing is known may have been a glitch, with the period inside it.
  return from < to || from <= loss.breaks || beside > 0 || Math.max(known, breaksByNow(books, row)) <= to;
}

function breaksByNow({ ledger }: Books, { id, account }: Row): number {
  const row = ledger.head?.find(id)?.row;
  return row?.account === account ? row.breaks : 0;
}

function bearsOn(
  { aside, subject }: Correction,
  span: Span,
  opening: Row | undefined,
  uses: readonly Use[],
): boolean {
  if (aside) return aside.from <= span.closing.sequence && aside.to >= span.opening.sequence;
  if (subject === ADDED) return uses.some(({ flags }) => flags.includes("added"));
  const isOfRemoval = ({ flags }: Use): boolean => flags.includes("removed") && subject > (opening?.breaks ?? 0);
  return uses.some((use) => isOfRemoval(use) || use.events.some(({ number }) => number === subject));
}

/** One account between two freezes. Undefined if it was out of service all along. */
export function* meterUse(
  span: Span,
  opening: Row | undefined,
  closing: Row | undefined,
): Steps<MeterUse | undefined> {
  const row = closing ?? opening;
  if (!row) return undefined;
  const all = correctionsInForce(span.books.shelf, row.account);
  const trails = closing ? trailsOf(span, opening, closing, all) : [];
  const isRecorded = !closing || (yield* follow(span, row, trails, opening?.breaks ?? 0));
  const doubts: Flag[] = isRecorded ? [] : ["unrecorded"];
  if (opening?.method === "estimated" || closing?.method === "estimated") doubts.push("estimated");
  if (opening && opening.id !== row.id) doubts.push("renamed");
  addFlags(doubts, span.flags);

  const uses = trails.map((trail) => trail.finish(doubts));
  for (const tally of opening?.tallies ?? []) {
    if (tallyOf(closing, tally.id)) continue;
    const unknown = { value: undefined, low: 0, high: Infinity, flags: addFlags(["removed"], doubts) };
    uses.push({ id: tally.id, ...unknown, opening: tally, closing: undefined, events: [] });
  }
  const isIdle = opening?.breaks === closing?.breaks || !closing;
  if (
    !isInService(opening) &&
    !isInService(closing) &&
    (isIdle ? uses.every(({ value }) => !value) : uses.length === 0)
  ) {
    return undefined;
  }
  uses.sort((a, b) => BILLABLE.indexOf(a.id) - BILLABLE.indexOf(b.id));

  const flags: Flag[] = [];
  if (!isInService(opening)) flags.push("added");
  if (!isInService(closing)) flags.push("removed");
  if (opening && opening.id !== row.id) flags.push("renamed");
  if (opening && isInService(opening) && opening.tallies.length === 0) flags.push("opening-missed");
  if (closing && isInService(closing) && closing.tallies.length === 0) flags.push("closing-missed");
  for (const use of uses) addFlags(flags, use.flags);
  const corrections = all.filter((correction) => bearsOn(correction, span, opening, uses));
  return { row, opening, closing, uses, flags: addFlags(flags, span.flags), corrections };
}
