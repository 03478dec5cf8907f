import type { Day, Price } from "../serve/replies/tenancies.ts";
import { wholeOf } from "./counters.ts";
import { parted, type Span } from "./days.ts";
import { divided, ONE } from "./exact.ts";

const DEFAULT_CURRENCY = "EUR";

export class PriceList {
  /** Of the currency: 2 where it has cents. */
  readonly decimals: number;
  private readonly newestFirst: readonly Price[];

  constructor(
    prices: readonly Price[],
    readonly currency = DEFAULT_CURRENCY,
  ) {
    this.newestFirst = [...prices].sort((a, b) => b.from.localeCompare(a.from));
    const format = new Intl.NumberFormat("en", { style: "currency", currency });
    this.decimals = format.resolvedOptions().maximumFractionDigits ?? 2;
  }

  /** The first of these meters' own price, or else that for all. */
  find(counter: string, meters: readonly string[], day: Day): Price | undefined {
    const inForce = this.newestFirst.filter((price) => price.counter === counter && price.from <= day);
    return [...meters, undefined].map((id) => inForce.find(({ meter }) => meter === id)).find(Boolean);
  }

  /** A tariff or phase with no price has that of its whole, and energy with no direction that of import. */
  findOrInherit(counter: string, meter: string, day: Day): Price | undefined {
    const names = [counter, wholeOf(counter), ...(wholeOf(counter) === "energy_total" ? ["energy_import"] : [])];
    const prices = names.map((name) => this.find(name, [meter], day));
    return prices.find((price) => price?.meter) ?? prices.find(Boolean);
  }

  /** Parts a span only where what `pricesOn` gives changes, so that another counter's new price needs no reading. */
  partedBy(span: Span, pricesOn: (day: Day) => readonly (Price | undefined)[]): Span[] {
    const textOn = (day: Day): string => String(pricesOn(day).map((price) => price?.price));
    const starts = parted(
      span,
      this.newestFirst.map(({ from }) => from),
    ).map(({ from }) => from);
    return parted(
      span,
      starts.filter((day, at) => at > 0 && textOn(day) !== textOn(starts[at - 1])),
    );
  }

  /** In cents, of a quantity and a price in millionths. With a `divisor`, of that part of it. */
  cost(quantity: bigint, price: bigint, divisor = 1n): bigint {
    return divided(quantity * price * 10n ** BigInt(this.decimals), ONE * ONE * divisor);
  }
}
