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
    private readonly meters: readonly MeterConfig[],
  ) {}

  /** Names are not stored, so it is that of the present configuration. */
  nameOf({ row }: MeterUse): string | undefined {
    return this.meters.find(({ id }) => id === row.id)?.name;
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
