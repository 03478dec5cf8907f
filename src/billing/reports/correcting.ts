import { QUANTITIES } from "../../meters/quantities.ts";
import { InputError } from "../../util/errors.ts";
import { tidy } from "../ledger/amounts.ts";
import { ADDED, type Aside, type Correction, correctionAt, correctionsInForce } from "../ledger/correction.ts";
import { largeUnit, plausibleUse, possibleUse } from "../ledger/counts.ts";
import type { Change, Note } from "../ledger/note.ts";
import { type Row, type Tally, tallyOf, totalOf } from "../ledger/row.ts";
import { CORRECTION_LABEL, GATEWAY } from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import type { StoredFreeze } from "../ledger/stored-freeze.ts";
import type { Books } from "./books.ts";
import { rowOf } from "./period.ts";
import { correctedVerdict, mayComeBack } from "./verdicts.ts";

// Holds what a person says against what is stored, so that a slip of the finger does not become a bill.

const MAX_IN_FORCE = 32;
/** How many freezes on each side of a reading that is set aside are searched for one to rely on. */
const MAX_SEARCHED = 8;
const HOUR_SECONDS = 3600;
/** An added or removed meter's reading is taken to be of so many days from the stored one, at so many times its mean load. */
const USUAL_DAYS = 7;
const MEAN_LOADS = 3;

export type Draft = Omit<Correction, "id" | "time" | "reason">;
export type Event = number | "added" | "removed";
type Statement = Pick<Correction, "counter" | "was" | "final" | "first">;

function amountText(id: number, amount: number): string {
  const { unit } = QUANTITIES[id];
  return unit === "1" ? String(amount) : `${amount} ${unit}`;
}

/** A display shows fewer digits than the meter sends, so a typed reading may be a little off. */
function checkFinal(id: number, final: number | undefined, last: number, most: number): void {
  if (final === undefined || (final > last - largeUnit(id) && final <= last + most)) return;
  const fault = final < last ? "is below" : "is more than the meter can have counted since";
  throw new InputError(`final: ${amountText(id, final)} ${fault} the last stored reading, ${amountText(id, last)}`);
}

function checkFirst(id: number, first: number | undefined, stored: number, most: number): void {
  if (first === undefined || (first < stored + largeUnit(id) && first >= stored - most)) return;
  const fault = first > stored ? "is above" : "is too far, for the time between them, below";
  throw new InputError(
    `first: ${amountText(id, first)} ${fault} the first stored reading, ${amountText(id, stored)}`,
  );
}

/** Nothing stored says when such a meter was read by hand, so the person may. */
function checkDistance(tally: Tally, key: "final" | "first", typed: number | undefined, days: number): void {
  const { id, readAt, firstAt } = tally;
  const hours = (readAt - firstAt) / HOUR_SECONDS;
  const leastPerHour = hours < 24 ? largeUnit(id) : largeUnit(id) / 10;
  const perDay = 24 * Math.max(leastPerHour, hours > 0 ? (MEAN_LOADS * totalOf(tally)) / hours : 0);
  const stored = key === "final" ? tally.value : tally.first;
  const use = tidy(id, Math.abs((typed ?? stored) - stored));
  if (use <= days * perDay + largeUnit(id)) return;
  throw new InputError(
    `${key}: it would bill ${amountText(id, use)} beside the stored reading of ${amountText(id, stored)}, far more than the meter uses in ${days} days; check the digits, or say in "days" how long ${key === "final" ? "after" : "before"} that it was read`,
  );
}

function checkBreak({ counter, was, final, first }: Statement, changes: readonly Change[], event: Event): void {
  const meant = changes.filter(({ id, evidence }) => evidence && (counter === undefined || id === counter));
  if (meant.length === 0) throw new InputError(`counter: nothing happened to it in event ${event}`);
  for (const change of meant) {
    const { id, rise, evidence } = change;
    const { name } = QUANTITIES[id];
    if (was === "use" && rise < 0) throw new InputError(`was: ${name} fell in event ${event}, which cannot be use`);
    if ((was === "reset" || was === "roll-over") && rise >= 0) {
      throw new InputError(`was: ${name} did not fall in event ${event}, so it was no ${was}`);
    }
    if (!evidence) continue;
    const most = possibleUse({ ...evidence, seconds: Math.max(evidence.seconds, HOUR_SECONDS) }) + largeUnit(id);
    const own = { ...change, ...evidence, number: 0, firstAt: 0, hasSameSerial: false };
    const { booked } = correctedVerdict(own, [{ was }]);
    // Only a leap of one counter may be use though the meter cannot have measured it: that is what it is asked of.
    if (booked > most && !(was === "use" && mayComeBack(own))) {
      throw new InputError(
        `was: "${was}" would bill ${amountText(id, tidy(id, booked))} of ${name} for event ${event}, more than the meter can have counted in that time`,
      );
    }
    checkFinal(id, final, evidence.last, most);
    checkFirst(id, first, evidence.last + rise, most);
  }
}

/** The meter as the ledger has it now, be it removed. */
export function meterRow({ ledger, shelf }: Books, id: string): Row {
  const row = ledger.head?.find(id)?.row;
  if (!row) throw new InputError(`meter: the ledger has no meter "${id}"`);
  if (correctionsInForce(shelf, row.account).length >= MAX_IN_FORCE) {
    throw new InputError(
      `meter: "${id}" has ${MAX_IN_FORCE} corrections in force, which is the most; withdraw one`,
    );
  }
  return row;
}

/** Typed readings of an event, or what it really was. */
export function* eventDraft(
  books: Books,
  row: Row,
  event: Event,
  statement: Statement,
  days?: number,
): Steps<Draft> {
  const { counter, was, final, first } = statement;
  const draft = { ...statement, kind: was ? "event" : "readings", account: row.account, meter: row.id } as const;
  if (typeof event === "number") {
    if (days !== undefined) throw new InputError('days: it goes only with the events "added" and "removed"');
    let note: Note | undefined;
    yield* books.eachBreak(row.account, (each) => {
      if (each.breaks === event - 1 && event <= row.breaks) note = each;
    });
    if (!note) throw new InputError(`event: "${row.id}" has no event ${event}; a report lists its events`);
    checkBreak(statement, (note as Note).changes, event);
    return { ...draft, subject: event };
  }
  const tally = counter === undefined ? undefined : tallyOf(row, counter);
  if (was || (event === "added" ? final : first) !== undefined) {
    throw new InputError(`event: "${event}" takes only a ${event === "added" ? "first" : "final"} reading`);
  }
  if (!tally) throw new InputError(`counter: "${row.id}" has no such counter`);
  if (event === "removed" && row.method !== "removed") throw new InputError(`event: "${row.id}" is not removed`);
  checkFinal(tally.id, final, tally.value, Infinity);
  checkFirst(tally.id, first, tally.first, Infinity);
  checkDistance(tally, event === "added" ? "first" : "final", final ?? first, days ?? USUAL_DAYS);
  return { ...draft, subject: event === "added" ? ADDED : row.breaks + 1 };
}

/** The nearest freeze on one side in which the meter was read. */
function* readBeside(
  books: Books,
  account: number,
  start: number,
  side: "before" | "after",
): Steps<[StoredFreeze, Row]> {
  let freeze = books.ledger[side](start);
  for (let left = MAX_SEARCHED; freeze && left > 0; left--, freeze = books.ledger[side](freeze.sequence)) {
    const row = (yield* freeze.verify()) ? yield* rowOf(freeze, (each) => each.account === account) : undefined;
    if (row?.tallies.some(({ state }) => state === "read")) return [freeze, row];
  }
  throw new InputError(
    `setAside: no reading ${side} it is stored to rely on instead${side === "after" ? "; take a freeze first" : ""}`,
  );
}

function changeBetween(before: Row, after: Row, id: number): Change | undefined {
  const [last, first] = [tallyOf(before, id), tallyOf(after, id)];
  if (last?.state !== "read" || first?.state !== "read") return undefined;
  const { name } = QUANTITIES[id];
  const hasMoved = before.serial === undefined && before.place !== 0 && before.place !== after.place;
  const isRescaled = before.scaling !== 0 && after.scaling !== 0 && before.scaling !== after.scaling;
  if (
    before.serial !== after.serial ||
    hasMoved ||
    isRescaled ||
    (before.place !== 0 && last.basis !== first.basis)
  ) {
    throw new InputError(`setAside: the readings of ${name} on either side are not of the same meter and scale`);
  }
  const rise = tidy(id, first.value - last.value);
  if (rise < 0)
    throw new InputError(
      `setAside: ${name} is lower after it than before it; set more freezes aside, with "until"`,
    );
  const totals = { total: totalOf(last), gain: totalOf(first) - totalOf(last) };
  const evidence = {
    last: last.value,
    below: last.value - last.low,
    ...totals,
    seconds: 0,
    step: 0,
    wrap: 0,
    usual: 0,
    most: 0,
  };
  return { id, kind: "steady", lastAt: last.readAt, rise, above: tidy(id, first.high - first.value), evidence };
}

/** A leap or a reset that has lasted is in the later reading too, so that one does not follow from the earlier. */
function* checkLasting(books: Books, account: number, around: Note, breaksAfter: number): Steps {
  const lasting = new Map<number, string>();
  yield* books.eachBreak(account, ({ breaks, changes }) => {
    if (breaks < around.breaks || breaks >= breaksAfter) return;
    for (const { id, kind, rise, evidence } of changes) {
      const across = around.changes.find((each) => each.id === id);
      if (!evidence || !across?.evidence) continue;
      if (kind === "reappeared") {
        throw new InputError(
          `setAside: ${QUANTITIES[id].name} was not billed for a while before event ${breaks + 1}, so the readings on either side may be of two meters`,
        );
      }
      const [first, relied] = [evidence.last + rise, across.evidence.last];
      const pace = { ...evidence, seconds: Math.max(evidence.seconds, around.firstAt - across.lastAt) };
      const hasLeapt = across.rise - across.evidence.gain > plausibleUse(id, pace);
      if (rise > 0 && hasLeapt) lasting.set(id, `leapt in event ${breaks + 1}`);
      else if (rise < 0 && first < relied / 2) lasting.set(id, `fell in event ${breaks + 1}`);
      else if (rise > 0 && first >= relied) lasting.delete(id);
    }
  });
  for (const [id, what] of lasting) {
    throw new InputError(
      `setAside: ${QUANTITIES[id].name} ${what} and has not come back; say what that event was, or set more freezes aside, with "until"`,
    );
  }
}

/** Sets the freezes from one to the other aside: for one meter, or with no `row` for all, because their time is wrong. */
export function* asideDraft(
  books: Books,
  from: StoredFreeze,
  to: StoredFreeze,
  row?: Row,
  counter?: number,
): Steps<Draft> {
  if (from.sequence > to.sequence) throw new InputError("until: that freeze was taken before the one of setAside");
  const times = { fromTime: from.place.time, toTime: to.place.time };
  const draft = {
    kind: "set-aside",
    account: row?.account ?? GATEWAY,
    meter: row?.id,
    counter,
    subject: 0,
  } as const;
  if (!row) {
    if (books.general.length >= MAX_IN_FORCE)
      throw new InputError(`${MAX_IN_FORCE} such corrections are in force; withdraw one`);
    return { ...draft, aside: { from: from.sequence, to: to.sequence, ...times, breaksAfter: 0 } };
  }
  const [earlier, before] = yield* readBeside(books, row.account, from.sequence, "before");
  const [later, after] = yield* readBeside(books, row.account, to.sequence, "after");
  const ids = after.tallies.map(({ id }) => id).filter((id) => counter === undefined || id === counter);
  const changes = ids.flatMap((id) => changeBetween(before, after, id) ?? []);
  if (changes.length === 0) throw new InputError("counter: the freezes on either side have no reading of it");
  const serials = { lastSerial: undefined, firstSerial: undefined };
  const around = {
    breaks: before.breaks,
    isBreak: false,
    nextSequence: 0,
    firstAt: later.place.time,
    ...serials,
    changes,
  };
  yield* checkLasting(books, row.account, around, after.breaks);
  const aside: Aside = {
    from: earlier.sequence + 1,
    to: later.sequence - 1,
    ...times,
    around,
    breaksAfter: after.breaks,
  };
  const clash = correctionsInForce(books.shelf, row.account).find(
    (other) =>
      other.aside &&
      other.aside.from <= later.sequence &&
      other.aside.to >= earlier.sequence &&
      other.aside.around?.changes.some(({ id }) => ids.includes(id)),
  );
  if (clash)
    throw new InputError(
      `setAside: it touches correction ${clash.id}; withdraw that, and set both aside with "until"`,
    );
  return { ...draft, aside };
}

export function stepDraft({ steps }: Books, timeMs: number): Draft {
  const step = steps.find(({ time }) => 1000 * time === timeMs);
  if (!step)
    throw new InputError("wrongStep: the clock was not stepped at that time; GET /api/corrections lists the steps");
  return { kind: "clock-step", account: GATEWAY, subject: step.time };
}

export function withdrawalDraft({ shelf }: Books, id: number): Draft {
  const position = shelf.labels.lastIndexOf(CORRECTION_LABEL + id);
  const correction = position < 0 ? undefined : correctionAt(shelf, position);
  const isInForce = correction && correctionsInForce(shelf, correction.account).some((each) => each.id === id);
  if (!isInForce) throw new InputError(`withdraw: there is no correction ${id} in force`);
  return { kind: "withdrawal", account: correction.account, meter: correction.meter, subject: id };
}
