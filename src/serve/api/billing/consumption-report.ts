import { nameAt } from "../../../billing/ledger/names.ts";
import { Balance, type Difference } from "../../../billing/reports/balance.ts";
import type { MeterUse } from "../../../billing/reports/consumption.ts";
import type { Period } from "../../../billing/reports/period.ts";
import type { Use } from "../../../billing/reports/trail.ts";
import type { MeterConfig } from "../../../config/config.ts";
import type { BillingQuery } from "./billing-query.ts";

/** A period, with what the request wants of it. */
export class Report {
  constructor(
    readonly period: Period,
    readonly query: BillingQuery,
    /** The present configuration stands in for a ledger that has no names yet. */
    private readonly standIns?: readonly MeterConfig[],
  ) {}

  /** The name at the period's end, and the one at its start if that was another. */
  namesOf({ row, opening }: MeterUse): [name?: string, formerName?: string] {
    const { standIns, period } = this;
    const { shelf } = period.books;
    if (standIns) return [standIns.find(({ id }) => id === row.id)?.name];
    // An end between two freezes has passed before the later one's names began. A meter added since has only those.
    const name = nameAt(shelf, row.account, (opening ? period.to.earlier : period.closing).sequence);
    const formerName = opening && nameAt(shelf, row.account, period.opening.sequence);
    return [name, formerName === name ? undefined : formerName];
  }

  wanted<Line extends Use | Difference>(lines: readonly Line[]): Line[] {
    return lines.filter(({ id }) => this.query.counter === undefined || id === this.query.counter);
  }

  // Rows are read and let go within a turn: what a generator holds while it waits stays in XS's heap.

  *eachMeter(write: (use: MeterUse) => string): Generator<string> {
    const textOf = (use: MeterUse | undefined): string => (use && this.isWanted(use) ? write(use) : "");
    for (const account of this.period.accounts()) {
      yield textOf(yield* this.period.useOf(account));
      yield "";
    }
  }

  *eachBalance(write: (balance: Balance) => string): Generator<string> {
    const { period } = this;
    for (const account of period.accounts()) {
      yield "";
      const balance = period.hasSubMeters(account) ? this.balanceOf(yield* period.useOf(account)) : undefined;
      if (!balance) continue;
      for (const sub of period.accounts(account)) {
        yield "";
        balance.add(yield* period.useOf(sub));
      }
      if (balance.subMeters.length > 0) yield write(balance);
    }
  }

  private balanceOf(use: MeterUse | undefined): Balance | undefined {
    return use && this.isWanted(use) ? new Balance(use) : undefined;
  }

  private isWanted({ row, opening }: MeterUse): boolean {
    const { meter } = this.query;
    return meter === undefined || meter === row.id || meter === opening?.id;
  }
}
