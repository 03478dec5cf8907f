const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const MAX_MONTHS = 240;

export const PERIODS = {
  month: "This month",
  lastMonth: "Last month",
  pickedMonth: "Pick a month",
  lastYear: "Last year",
  week: "The last 7 days",
  today: "Today",
  yesterday: "Yesterday",
  all: "All time",
  custom: "Other times",
};

export interface Range {
  from?: string;
  to?: string;
}

/** Calendar arithmetic on a date such as "2026-11-01". */
export function addDays(date: string, days: number): string {
  return new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
}

/** The month before that of a date or a month, as "2026-10". */
export function monthBefore(date: string): string {
  return addDays(`${date.slice(0, 7)}-01`, -1).slice(0, 7);
}

/** Newest first. A clock that was once decades wrong does not make the list endless. */
export function monthsBack(newest: string, oldest: string): string[] {
  const months = [newest];
  for (let month = monthBefore(newest); month >= oldest && months.length < MAX_MONTHS; month = monthBefore(month)) {
    months.push(month);
  }
  return months;
}

/** In the gateway's words: a date is its midnight at the site, and a month runs to its end. */
export function rangeOf(period: string, today: string, picked = monthBefore(today)): Range {
  const month = today.slice(0, 7);
  const lastMonth = monthBefore(today);
  const lastYear = Number(today.slice(0, 4)) - 1;
  const ranges: Record<string, Range | undefined> = {
    month: { from: month },
    lastMonth: { from: lastMonth, to: lastMonth },
    pickedMonth: picked === month ? { from: month } : { from: picked, to: picked },
    lastYear: { from: `${lastYear}-01`, to: `${lastYear}-12` },
    week: { from: addDays(today, -7), to: today },
    today: { from: today },
    yesterday: { from: addDays(today, -1), to: today },
  };
  return ranges[period] ?? {};
}

/** The length of a chart's bars, so that there are some dozens at most. */
export function stepFor(from: string, to: string): string {
  const spanMs = Date.parse(to) - Date.parse(from);
  if (spanMs <= 8 * HOUR_MS) return "15m";
  if (spanMs <= 2 * DAY_MS) return "1h";
  if (spanMs <= 62 * DAY_MS) return "1d";
  return spanMs <= 200 * DAY_MS ? "1w" : "1mo";
}
