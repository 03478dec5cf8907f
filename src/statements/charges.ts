import type { Report } from "../serve/replies/billing.ts";
import type { Day, Price } from "../serve/replies/tenancies.ts";
import { counterLabel, isTariff, STANDING, unitOf, wholeOf } from "./counters.ts";
import { daysIn, monthOf, overlapOf, type Span } from "./days.ts";
import { magnitude, millionthsOf, ONE, sum } from "./exact.ts";
import { meterIn } from "./gateway-reports.ts";
import type { PriceList } from "./price-list.ts";
import { distinct, doubt, note, type Remark } from "./remarks.ts";
import type { Spell } from "./spells.ts";
import type { Usage, UsageFinder } from "./usage.ts";

/** A row of a statement. Undefined is unknown. */
export interface Line extends Span {
  readonly kind: "use" | "standing" | "common";
  readonly label: string;
  readonly meter?: string;
  readonly counter?: string;
  /** With the readings, where the line is what one counter counted. */
  readonly usage?: Usage;
  /** In millionths, as is the price. */
  readonly quantity: bigint | undefined;
  readonly unit: string;
  readonly price: bigint | undefined;
  /** In cents. */
  readonly amount: bigint | undefined;
  /** Of common load: its whole cost, and this party's weight among all. */
  readonly share?: {
    readonly cost: bigint | undefined;
    readonly weight: bigint;
    readonly of: bigint;
    readonly unit: string;
  };
  readonly remarks: readonly Remark[];
}

/** What lines are worked out from. */
export interface Basis {
  /** Of the whole period. It says which meters and counters there are. */
  readonly site: Report | undefined;
  readonly usage: UsageFinder;
  readonly prices: PriceList;
}

export const NO_PRICE = doubt("no-price", "No price is set for these days.");
/** A whole meter's counters that need a price. The others are billed if they have one. */
const MAIN_COUNTERS =
  /^(energy_import|energy_total|heat_energy|cooling_energy|heat_cost_allocation|volume(_\d)?|mass)$/;

export function countersOf({ site }: Basis, meter: string): string[] {
  return Object.keys(meterIn(site, meter)?.counters ?? {});
}

/** A meter that counts energy with no direction has that in place of import. One with only parts has an unknown whole. */
export function standIn(counter: string, counters: readonly string[]): string | undefined {
  const names = [counter, counter.replace("energy_import", "energy_total")];
  const among = (known: readonly string[]) => names.find((name) => known.includes(name));
  return among(counters) ?? among(counters.map(wholeOf));
}

export function priced(prices: PriceList, quantity: bigint | undefined, given: Price | undefined) {
  const price = given && millionthsOf(given.price);
  const amount = quantity === undefined || price === undefined ? undefined : prices.cost(quantity, price);
  return { quantity, price, amount };
}

function useLine({ prices }: Basis, span: Span, usage: Usage, price: Price | undefined): Line {
  const { meter, counter, quantity } = usage;
  const remarks = price ? usage.remarks : [...usage.remarks, NO_PRICE];
  const named = { label: counterLabel(counter), meter, counter, unit: unitOf(counter) };
  return { kind: "use", ...span, ...named, usage, ...priced(prices, quantity, price), remarks };
}

async function counterLines(basis: Basis, span: Span, meter: string, counter: string): Promise<Line[]> {
  const priceOn = (day: Day) => basis.prices.findOrInherit(counter, meter, day);
  const lines: Line[] = [];
  for (const part of basis.prices.partedBy(span, (day) => [priceOn(day)]))
    lines.push(useLine(basis, part, await basis.usage.of(meter, counter, part), priceOn(part.from)));
  return lines;
}

/** The tariffs that have a price take the place of their total. What it counted beyond them has its own price. */
function tariffLines(basis: Basis, total: Line, tariffs: readonly Line[]): Line[] {
  const doubted = (lines: readonly Line[], text: string): Line[] =>
    lines.map((line) => ({ ...line, remarks: [...line.remarks, doubt("tariffs", text)] }));
  const counting = tariffs.filter(({ quantity }) => quantity !== 0n);
  if (counting.length === 0 && (total.quantity !== 0n || total.price !== undefined)) return [total];
  if (total.quantity === undefined)
    return doubted(tariffs, "The meter's total is unknown, so its tariffs may not be all of its use.");
  const quantities = [total, ...tariffs].flatMap(({ quantity }) => quantity ?? []);
  if (quantities.length <= tariffs.length) return [...tariffs];
  const rest = quantities[0] - sum(quantities.slice(1));
  const slack = sum([total, ...counting].map(({ usage }) => usage?.error ?? 0n));
  const shown = counting.length > 0 ? counting : tariffs.slice(0, 1);
  if (magnitude(rest) <= slack) return shown;
  if (rest < 0n) return doubted(shown, "The meter's tariffs have counted more than its total.");
  const amount = total.price === undefined ? undefined : basis.prices.cost(rest, total.price);
  const remarks = distinct([total, ...tariffs].flatMap((line) => line.remarks));
  return [
    ...shown,
    { ...total, label: `${total.label}, other tariffs`, usage: undefined, quantity: rest, amount, remarks },
  ];
}

/** One of a whole meter's counters, with its tariffs. */
async function familyLines(basis: Basis, span: Span, meter: string, counter: string): Promise<Line[]> {
  const { prices, usage } = basis;
  const counters = countersOf(basis, meter);
  // A heat meter's volume is the water that carried the heat, which the price of drinking water does not fit.
  const isCarrier =
    /^(volume|mass)$/.test(counter) && counters.some((name) => /^(heat|cooling)_energy$/.test(name));
  const isTwin = counter === "energy_total" && counters.includes("energy_import");
  const isMain = MAIN_COUNTERS.test(counter) && !isCarrier && !isTwin;
  const tariffs = counters.filter((name) => isTariff(name) && wholeOf(name) === counter);
  const pricesOn = (day: Day): (Price | undefined)[] => {
    const found = prices.findOrInherit(counter, meter, day);
    const total = (isCarrier || isTwin) && !(found?.meter && found.counter === counter) ? undefined : found;
    const own = tariffs.map((name) => prices.find(name, [meter], day));
    return [total, ...own.map((price) => (total?.meter && !price?.meter ? undefined : price))];
  };
  const lines: Line[] = [];
  for (const part of prices.partedBy(span, pricesOn)) {
    const [price, ...tariffPrices] = pricesOn(part.from);
    const isPriced = price || tariffPrices.some(Boolean);
    if (!isPriced && !isMain && counter !== "energy_export") continue;
    const total = useLine(basis, part, await usage.of(meter, counter, part), price);
    const parts: Line[] = [];
    for (const [at, name] of tariffs.entries())
      if (tariffPrices[at]) parts.push(useLine(basis, part, await usage.of(meter, name, part), tariffPrices[at]));
    const isIdle =
      total.quantity === 0n ||
      (total.quantity === undefined && meterIn(basis.site, meter)?.counters[counter]?.value === 0);
    if (!isMain && isIdle) continue;
    if (isPriced || isMain) lines.push(...(parts.length > 0 ? tariffLines(basis, total, parts) : [total]));
    else
      lines.push({ ...total, amount: 0n, remarks: [note("no-price", "No price is set, so it is not credited.")] });
  }
  return lines;
}

export async function useLines(basis: Basis, { holding: { meter, counter }, from, until }: Spell): Promise<Line[]> {
  const span = { from, until };
  if (counter) return counterLines(basis, span, meter, counter);
  const all = countersOf(basis, meter);
  const counters = [...new Set(all.map(wholeOf))].filter((name) => standIn(name, all) === name);
  const lines: Line[] = [];
  for (const name of counters) lines.push(...(await familyLines(basis, span, meter, name)));
  // A meter is never left off a statement, even if none of its counters needs a price.
  if (counters.length > 0) return lines.length > 0 ? lines : counterLines(basis, span, meter, counters[0]);
  const remarks = [doubt("unknown", "The gateway has no readings of this meter for these days.")];
  const unknown = { quantity: undefined, price: undefined, amount: undefined };
  return [{ kind: "use", ...span, label: "Use", meter, unit: "", ...unknown, remarks }];
}

/** Each month's charge is rounded at the days where it is parted, so that the parts add up to it. */
function standingCost(prices: PriceList, span: Span, price: bigint): bigint {
  let cost = 0n;
  for (let month = monthOf(span.from); overlapOf(month, span); month = monthOf(month.until)) {
    const { from, until } = overlapOf(month, span) ?? month;
    const upTo = (day: Day): bigint =>
      prices.cost(BigInt(daysIn({ from: month.from, until: day })) * ONE, price, BigInt(daysIn(month)));
    cost += upTo(until) - upTo(from);
  }
  return cost;
}

/** A tenancy pays one standing charge, which goes with its first meter. */
export function standingLines({ prices }: Basis, { tenancy, holding, from, until }: Spell): Line[] {
  if (holding !== tenancy.meters[0]) return [];
  const meters = tenancy.meters.map(({ meter }) => meter);
  const priceOn = (day: Day) => prices.find(STANDING, meters, day);
  return prices
    .partedBy({ from, until }, (day) => [priceOn(day)])
    .flatMap((span): Line[] => {
      const price = millionthsOf(priceOn(span.from)?.price ?? "0");
      if (price === 0n) return [];
      const [quantity, amount] = [BigInt(daysIn(span)) * ONE, standingCost(prices, span, price)];
      const named = { label: counterLabel(STANDING), meter: holding.meter, unit: "days" };
      return [{ kind: "standing", ...span, ...named, quantity, price, amount, remarks: [] }];
    });
}
