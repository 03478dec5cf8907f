import type { Day } from "../serve/replies/tenancies.ts";
import { DAY_MS } from "../util/time/zone.ts";

/** From the start of one day to the start of another. */
export interface Span {
  readonly from: Day;
  readonly until: Day;
}

export function isDay(text: unknown): text is Day {
  return typeof text === "string" && /^(19|20)\d\d-\d\d-\d\d$/.test(text) && dayAt(Date.parse(text) || 0) === text;
}

function dayAt(timeMs: number): Day {
  return new Date(timeMs).toISOString().slice(0, 10);
}

export function addDays(day: Day, count: number): Day {
  return dayAt(Date.parse(day) + count * DAY_MS);
}

export function daysIn({ from, until }: Span): number {
  return (Date.parse(until) - Date.parse(from)) / DAY_MS;
}

export function monthOf(day: Day): Span {
  const from = `${day.slice(0, 7)}-01`;
  return { from, until: `${addDays(from, 31).slice(0, 7)}-01` };
}

/** People name the first and the last day. An end that is left out is open. */
export function spanOf({ from, to }: { from?: Day; to?: Day }): Span {
  return { from: from ?? "1900-01-01", until: to ? addDays(to, 1) : "2100-01-01" };
}

export function lastDayOf({ until }: Span): Day {
  return addDays(until, -1);
}

export function overlapOf(a: Span, b: Span): Span | undefined {
  const [, from] = [a.from, b.from].sort();
  const [until] = [a.until, b.until].sort();
  return from < until ? { from, until } : undefined;
}

/** Parts a span on those of the days that lie within it. */
export function parted({ from, until }: Span, days: Iterable<Day>): Span[] {
  const starts = [from, ...[...new Set(days)].filter((day) => day > from && day < until).sort()];
  return starts.map((start, at) => ({ from: start, until: starts[at + 1] ?? until }));
}

/** "2026-11" or "2026", or a name such as "last-month". Undefined if it is none of those. */
export function periodNamed(name: string, today: Day): Span | undefined {
  const year = Number(today.slice(0, 4));
  const names = new Map([
    ["this-month", today.slice(0, 7)],
    ["last-month", addDays(monthOf(today).from, -1).slice(0, 7)],
    ["this-year", String(year)],
    ["last-year", String(year - 1)],
  ]);
  const text = names.get(name) ?? name;
  if (isDay(`${text}-01`)) return monthOf(`${text}-01`);
  return isDay(`${text}-01-01`) ? spanOf({ from: `${text}-01-01`, to: `${text}-12-31` }) : undefined;
}

/** For a file's name: "2026-11", or else the first and the last day. */
export function periodText(period: Span): string {
  const { from, until } = monthOf(period.from);
  return from === period.from && until === period.until ? from.slice(0, 7) : `${period.from}_${lastDayOf(period)}`;
}
