import type { Day } from "../serve/replies/tenancies.ts";
import { lastDayOf, type Span } from "./days.ts";
import { DECIMALS, decimalText, millionthsOf } from "./exact.ts";

/** Days, exact numbers and money in a reader's locale. */
export class Wording {
  private readonly days: Intl.DateTimeFormat;
  private readonly wholes: Intl.NumberFormat;
  private readonly point: string;

  constructor(
    locale: string | undefined,
    private readonly currency: { readonly currency: string; readonly decimals: number },
  ) {
    const latin = { numberingSystem: "latn" };
    this.days = new Intl.DateTimeFormat(locale, {
      ...latin,
      dateStyle: "medium",
      timeZone: "UTC",
      calendar: "gregory",
    });
    this.wholes = new Intl.NumberFormat(locale, latin);
    this.point = this.wholes.format(1.5)[1];
  }

  day(day: Day): string {
    return this.days.format(Date.parse(day));
  }

  span(span: Span): string {
    return this.days.formatRange(Date.parse(span.from), Date.parse(lastDayOf(span)));
  }

  /** With at least `least` decimals, and all that it has. */
  number(millionths: bigint, least = 0, decimals = DECIMALS): string {
    const [whole, fraction] = decimalText(millionths, decimals, least).replace("-", "").split(".");
    return `${millionths < 0n ? "−" : ""}${this.wholes.format(BigInt(whole))}${fraction ? this.point + fraction : ""}`;
  }

  money(cents: bigint): string {
    const { currency, decimals } = this.currency;
    return `${this.number(cents, decimals, decimals)}\u00a0${currency}`;
  }

  remark(text: string): string {
    return text
      .replace(/\{(\d{4}-[01]\d-[0-3]\d)\}/g, (all, day) => (Date.parse(day) ? this.day(day) : all))
      .replace(/\{(\d+(\.\d{1,6})?)\}/g, (_, value) => this.number(millionthsOf(value)));
  }
}
