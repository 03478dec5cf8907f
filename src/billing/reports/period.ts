import type { Row } from "../ledger/row.ts";
import { RowIndex } from "../ledger/row-index.ts";
import type { Steps } from "../ledger/steps.ts";
import type { StoredFreeze } from "../ledger/stored-freeze.ts";
import type { Books } from "./books.ts";
import { type MeterUse, meterUse, type Span } from "./consumption.ts";
import type { Flag } from "./flags.ts";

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

/** The freeze that stands for an end of a period. Both periods that meet there get the same, so they add up. */
export function freezeFor({ timeline }: Books, timeMs: number): Steps<StoredFreeze | undefined> {
  if (!Number.isFinite(timeMs)) return timeline.outermost(timeMs < 0 ? "first" : "last");
  return timeline.nearest(Math.max(0, Math.min(timeMs, 1000 * 2 ** 32)));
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

/** The time between two verified freezes. `load` comes first. */
export class Period implements Span {
  /** Flags that hold for every line. */
  readonly flags: Flag[] = [];
  /** The true times of the two freezes. */
  readonly fromMs: number;
  readonly toMs: number;
  /** An end, and a freeze whose time contradicts its own. */
  contradiction: readonly [StoredFreeze, StoredFreeze] | undefined;
  private readonly first: AccountIndex;
  private readonly last: AccountIndex;
  /** The id that was last looked up: neighbours mostly have the same parent, and a row is slow to read. */
  private named: { readonly account: number; readonly id: string | undefined } | undefined;

  /** An end that was not asked for is infinite. */
  constructor(
    readonly books: Books,
    readonly opening: StoredFreeze,
    readonly closing: StoredFreeze,
    readonly askedFromMs: number,
    readonly askedToMs: number,
  ) {
    this.fromMs = books.timeline.timeMsOf(opening);
    this.toMs = books.timeline.timeMsOf(closing);
    this.first = new AccountIndex(opening);
    this.last = new AccountIndex(closing);
  }

  get isOpeningShifted(): boolean {
    return Number.isFinite(this.askedFromMs) && this.askedFromMs !== this.fromMs;
  }

  get isClosingShifted(): boolean {
    return Number.isFinite(this.askedToMs) && this.askedToMs !== this.toMs;
  }

  *load(): Steps {
    yield* this.first.load();
    yield* this.last.load();
    this.last.shareWith(this.first);
    for (const end of [this.opening, this.closing]) {
      const other = yield* this.books.timeline.contradicting(end);
      if (other) this.contradiction ??= [end, other];
    }
    if (this.contradiction) this.flags.push("clock");
    if (this.fromMs !== this.opening.timeMs || this.toMs !== this.closing.timeMs) this.flags.push("redated");
    if (this.isOpeningShifted || this.isClosingShifted) this.flags.push("shifted");
  }

  /** In the closing freeze's order, and then those that only the opening one has. With `parent`, only its sub-meters. */
  *accounts(parent?: number): Generator<number> {
    const { first, last } = this;
    for (const index of first.accounts === last.accounts ? [last] : [last, first]) {
      const next = (from: number): number => (parent === undefined ? from : index.parents.indexOf(parent, from));
      for (let position = next(0); position >= 0 && position < index.count; position = next(position + 1)) {
        const account = index.accounts[position];
        if (index === last || !last.accounts.includes(account)) yield account;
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

  useOf(account: number): Steps<MeterUse | undefined> {
    return meterUse(this, this.first.rowOf(account), this.last.rowOf(account));
  }
}
