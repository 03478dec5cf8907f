import { portionOf, tidy } from "../ledger/amounts.ts";
import { blurAt } from "../ledger/loss.ts";
import type { Row } from "../ledger/row.ts";
import { RowIndex } from "../ledger/row-index.ts";
import type { Steps } from "../ledger/steps.ts";
import type { StoredFreeze } from "../ledger/stored-freeze.ts";
import type { Books } from "./books.ts";
import { type MeterUse, meterUse, type Span } from "./consumption.ts";
import type { PeriodEnd } from "./ends.ts";
import type { Flag } from "./flags.ts";
import type { Use } from "./trail.ts";

/** A freeze whose time is known to within this still counts as dated. */
const SLIGHT_SECONDS = 60;

/** A freeze's rows by account. */
class AccountIndex extends RowIndex {
  accounts = new Float64Array(this.count);
  parents = new Float64Array(this.count);

  load(): Steps {
    return this.build(({ account, parent }, position) => {
      this.accounts[position] = account;
      this.parents[position] = parent;
    });
  }

  /** Two freezes mostly have the same meters, and then one copy of these is enough for XS's heap. */
  shareWith({ accounts, parents }: AccountIndex): void {
    const isSame = (own: Float64Array, other: Float64Array): boolean =>
      own.length === other.length && own.every((account, at) => account === other[at]);
    if (isSame(this.accounts, accounts)) this.accounts = accounts;
    if (isSame(this.parents, parents)) this.parents = parents;
  }

  rowOf(account: number): Row | undefined {
    const position = this.accounts.indexOf(account);
    return position < 0 ? undefined : this.rowAt(position);
  }
}

/** The first such row of a verified freeze, be the meter in service or removed. */
export function* rowOf(freeze: StoredFreeze, isWanted: (row: Row) => boolean): Steps<Row | undefined> {
  const reader = freeze.reader();
  const next = (): Row | undefined => [reader.next()].find(isWanted);
  for (; reader.position < reader.head.count; yield "") {
    const row = next();
    if (row) return row;
  }
  return undefined;
}

export function isShifted({ askedMs, timeMs }: PeriodEnd): boolean {
  return Number.isFinite(askedMs) && askedMs !== timeMs;
}

/** Takes off what lies beyond an end: by time, of the use between the freezes `around` it. That may have been all of it. */
function trimmed(use: Use, around: MeterUse, share: number, isOpening: boolean): Use {
  const { id, value, low } = use;
  const { value: whole = 0, high = 0 } = around.uses.find((each) => each.id === id) ?? {};
  const before = portionOf(id, whole, share);
  const left =
    value === undefined ? undefined : Math.max(0, tidy(id, value - (isOpening ? before : whole - before)));
  return { ...use, value: left, low: Math.max(0, tidy(id, low - high)) };
}

/** The time between two ends. `load` comes first. */
export class Period implements Span {
  /** Flags that hold for every line. */
  readonly flags: Flag[] = [];
  /** The freezes at the ends, or just outside them. */
  readonly opening: StoredFreeze;
  readonly closing: StoredFreeze;
  /** An end, and a freeze whose time contradicts its own. */
  contradiction: readonly [StoredFreeze, StoredFreeze] | undefined;
  /** For an end between two freezes: the time between those, and the share of it that lies before the end. */
  private readonly overhangs: { readonly period: Period; readonly share: number; readonly isOpening: boolean }[] =
    [];
  private readonly first: AccountIndex;
  private readonly last: AccountIndex;
  /** The id that was last looked up: neighbours mostly have the same parent, and a row is slow to read. */
  private named: { readonly account: number; readonly id: string | undefined } | undefined;

  constructor(
    readonly books: Books,
    readonly from: PeriodEnd,
    readonly to: PeriodEnd,
    /** A time within it at which a period was asked to end, and no freeze is stored. */
    readonly lackingMs?: number,
  ) {
    this.opening = from.earlier;
    this.closing = to.later;
    this.first = new AccountIndex(this.opening);
    this.last = new AccountIndex(this.closing);
  }

  *load(): Steps {
    yield* this.first.load();
    yield* this.last.load();
    this.last.shareWith(this.first);
    for (const end of [this.opening, this.closing]) {
      const other = yield* this.books.timeline.contradicting(end);
      if (other) this.contradiction ??= [end, other];
    }
    const { books, from, to } = this;
    const ends = [this.opening.sequence, this.closing.sequence];
    const blurSeconds = Math.max(...ends.map((sequence) => blurAt(books.timeline.blurs, sequence)?.seconds ?? 0));
    if (this.contradiction || blurSeconds > SLIGHT_SECONDS) this.flags.push("clock");
    if (blurSeconds > 0 || ends.some((sequence) => books.timeline.offsetOf(sequence) !== 0)) {
      this.flags.push("redated");
    }
    if (isShifted(from) || isShifted(to) || this.lackingMs !== undefined) this.flags.push("shifted");
    for (const end of [from, to]) {
      if (end.earlier === end.later) continue;
      const [start, stop] = [end.earlier, end.later].map((freeze): PeriodEnd => {
        const timeMs = books.timeline.timeMsOf(freeze);
        return { askedMs: timeMs, timeMs, earlier: freeze, later: freeze };
      });
      const period = new Period(books, start, stop);
      yield* period.load();
      const share = (end.timeMs - start.timeMs) / (stop.timeMs - start.timeMs);
      this.overhangs.push({ period, share, isOpening: end === from });
    }
    if (this.overhangs.length > 0) this.flags.push("estimated");
  }

  /** In the closing freeze's order, and then those that only the opening one has. With `parent`, its sub-meters at either end. */
  *accounts(parent?: number): Generator<number> {
    const { first, last } = this;
    for (const index of first.accounts === last.accounts && first.parents === last.parents
      ? [last]
      : [last, first]) {
      const next = (from: number): number => (parent === undefined ? from : index.parents.indexOf(parent, from));
      for (let position = next(0); position >= 0 && position < index.count; position = next(position + 1)) {
        const account = index.accounts[position];
        const later = index === last ? -1 : last.accounts.indexOf(account);
        if (later < 0 || (parent !== undefined && last.parents[later] !== parent)) yield account;
      }
    }
  }

  hasSubMeters(account: number): boolean {
    return this.last.parents.includes(account) || this.first.parents.includes(account);
  }

  idOf(account: number): string | undefined {
    if (account === 0) return undefined;
    if (this.named?.account !== account) {
      this.named = { account, id: (this.last.rowOf(account) ?? this.first.rowOf(account))?.id };
    }
    return this.named.id;
  }

  *useOf(account: number): Steps<MeterUse | undefined> {
    let meter = yield* meterUse(this, this.first.rowOf(account), this.last.rowOf(account));
    for (const { period, share, isOpening } of this.overhangs) {
      const around = yield* period.useOf(account);
      if (meter && around)
        meter = { ...meter, uses: meter.uses.map((use) => trimmed(use, around, share, isOpening)) };
    }
    return meter;
  }
}
