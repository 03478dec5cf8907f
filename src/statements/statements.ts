import type { Report } from "../serve/replies/billing.ts";
import type { DayReading, Holding } from "../serve/replies/tenancies.ts";
import { InputError } from "../util/errors.ts";
import { Calendar } from "./calendar.ts";
import { type Basis, type Line, standingLines, useLines } from "./charges.ts";
import { commonLines, isFedFrom } from "./common-load.ts";
import { holdingText, overlap } from "./counters.ts";
import { addDays, daysIn, overlapOf, type Span, spanOf } from "./days.ts";
import type { Lettings } from "./document.ts";
import { sum } from "./exact.ts";
import { GatewayReports, type GetJson, meterIn } from "./gateway-reports.ts";
import { type History, historyOf } from "./history.ts";
import { mediaOf, mediumRemarks } from "./media.ts";
import { PriceList } from "./price-list.ts";
import { doubt, type Remark } from "./remarks.ts";
import { type Spell, spellsIn } from "./spells.ts";
import { UsageFinder } from "./usage.ts";

/** "final" has no remark at all, "noted" only remarks that leave the amount as it is. */
export type Standing = "final" | "noted" | "provisional";

export interface Statement {
  readonly name: string;
  readonly reference?: string;
  readonly address?: string;
  readonly isOwner: boolean;
  readonly lines: Line[];
  history?: History;
}

/** The statements of one period. */
export interface Billing {
  readonly period: Span;
  readonly lettings: Lettings;
  readonly currency: string;
  readonly decimals: number;
  readonly statements: readonly Statement[];
  /** The meters' names in that period. */
  readonly names: ReadonlyMap<string, string>;
  /** The meters and counters that no statement covers. Main meters are none. */
  readonly unbilled: readonly string[];
  readonly perishable: readonly DayReading[];
  readonly lacking: readonly Omit<DayReading, "value">[];
}

export interface Source {
  readonly getJson: GetJson;
  /** As the gateway's status gives it. */
  readonly timezone: string | null | undefined;
  /** Each chart takes a further report. */
  readonly withCharts: boolean;
}

const MAX_DAYS = 366;
/** A month end lies within this many days of any day. */
const MONTH_DAYS = 31;

export function standingOf(lines: readonly Line[]): Standing {
  const remarks = lines.flatMap((line) => line.remarks);
  if (remarks.some(({ isDoubt }) => isDoubt) || lines.some(({ amount }) => amount === undefined))
    return "provisional";
  return remarks.length > 0 ? "noted" : "final";
}

/** Undefined if any amount is unknown. */
export function totalOf(lines: readonly Line[]): bigint | undefined {
  const known = lines.flatMap(({ amount }) => amount ?? []);
  return known.length === lines.length ? sum(known) : undefined;
}

function idIn(site: Report | undefined, meter: string): string {
  return meterIn(site, meter)?.id ?? meter;
}

/** The tariffs or phases that have counted, but that nobody has, of a meter whose others are let one by one. */
function unheldParts(site: Report | undefined, holdings: readonly Holding[]): string[] {
  const parts = holdings.flatMap(({ meter, counter }) =>
    Object.entries(meterIn(site, meter)?.counters ?? {})
      .filter(([name, use]) => name.slice(0, -1) === counter?.slice(0, -1) && use?.value !== 0)
      .map(([name]) => ({ meter, counter: name })),
  );
  return [...new Set(parts.filter((part) => !holdings.some((own) => overlap(own, part))).map(holdingText))];
}

/** A main meter's use holds that of its sub-meters, so billing both would bill it twice. */
function nestingRemarks(site: Report | undefined, meter: string, span: Span, billed: readonly Billed[]): Remark[] {
  const others = billed.filter((other) => other.meter !== meter && overlapOf(span, other));
  if (others.some((other) => idIn(site, other.meter) === idIn(site, meter)))
    return [doubt("twice", "This meter is billed under both its old and its new id.")];
  return others.some((other) => isFedFrom(site, other.meter, meter))
    ? [doubt("nested", "This meter also counts the use of a sub-meter that is billed by itself.")]
    : [];
}

type Billed = Span & { readonly meter: string };

/** Asks for one report at a time, as a board serves no more. */
export async function billingOf(lettings: Lettings, period: Span, source: Source): Promise<Billing> {
  if (period.until <= period.from) throw new InputError("the last day is before the first");
  if (daysIn(period) > MAX_DAYS) throw new InputError(`a statement covers at most ${MAX_DAYS} days`);
  const reports = new GatewayReports(source.getJson, new Calendar(source.timezone));
  const site =
    (await reports.ofAll(period.from, period.until)) ??
    (await reports.ofAll(addDays(period.from, -MONTH_DAYS), addDays(period.until, MONTH_DAYS)));
  const usage = new UsageFinder(reports, lettings.readings);
  const prices = new PriceList(lettings.prices, lettings.currency);
  const basis: Basis = { site, usage, prices };

  const owner: Statement = { name: lettings.owner ?? "Owner", isOwner: true, lines: [] };
  const tenants = new Map<string, Statement>();
  const partyOf = (spell?: Spell): Statement => {
    if (!spell || spell.isVacant || spell.tenancy.tenant === owner.name) return owner;
    const { tenant: name, reference, address } = spell.tenancy;
    const key = JSON.stringify([name, reference, address]);
    const statement = tenants.get(key) ?? { name, reference, address, isOwner: false, lines: [] };
    tenants.set(key, statement);
    return statement;
  };

  // A meter that is not there in this period, and that nobody holds in it, is of another time.
  const spells = spellsIn(lettings.tenancies, period, (meter) => idIn(site, meter)).filter(
    ({ isVacant, holding }) => !isVacant || meterIn(site, holding.meter),
  );
  const billed: Billed[] = [
    ...spells.map(({ from, until, holding }) => ({ from, until, meter: holding.meter })),
    ...lettings.common.map((load) => ({ ...spanOf(load), meter: load.meter })),
  ];
  const withNesting = (line: Line): Line => ({
    ...line,
    remarks: [...line.remarks, ...nestingRemarks(site, line.meter ?? "", line, billed)],
  });
  const media = await mediaOf(site, source.getJson);
  const withMedium = (line: Line): Line => ({
    ...line,
    remarks: [...line.remarks, ...mediumRemarks(basis, media, line)],
  });
  for (const spell of spells)
    partyOf(spell).lines.push(...(await useLines(basis, spell)).map(withNesting).map(withMedium));
  for (const load of lettings.common) {
    for (const [party, line] of await commonLines(basis, load, period, spells, partyOf))
      party.lines.push(withMedium(load.lessSubMeters ? line : withNesting(line)));
  }
  for (const spell of spells) partyOf(spell).lines.push(...standingLines(basis, spell));

  const statements = [...tenants.values(), ...(owner.lines.length > 0 ? [owner] : [])];
  for (const statement of source.withCharts ? statements : [])
    statement.history = await historyOf(reports, statement.lines, period);

  const meters = site?.meters ?? [];
  const isCovered = (id: string): boolean =>
    meters.some(({ parent }) => parent === id) ||
    billed.some((own) => overlapOf(own, period) && (idIn(site, own.meter) === id || isInWhole(own.meter, id)));
  const isInWhole = (main: string, id: string): boolean =>
    isFedFrom(site, id, main) && !lettings.common.some((load) => load.meter === main && load.lessSubMeters);
  return {
    period,
    lettings,
    currency: prices.currency,
    decimals: prices.decimals,
    statements,
    names: new Map(billed.map(({ meter }) => [meter, meterIn(site, meter)?.name ?? meter])),
    unbilled: [
      ...meters.filter(({ id }) => !isCovered(id)).map(({ id }) => id),
      ...unheldParts(site, [...spells.map(({ holding }) => holding), ...lettings.common]),
    ],
    perishable: [...usage.perishable.values()].filter(
      ({ meter, counter }) => meterIn(site, meter)?.counters[counter]?.value !== 0,
    ),
    lacking: [...usage.lacking.values()],
  };
}
