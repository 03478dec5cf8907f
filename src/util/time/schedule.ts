import { DAY_MS, firstInstantOf, HOUR_MS, MINUTE_MS, offsetAt, offsetsOf, type Zone } from "./zone.ts";

// A period is its length in ms. One that divides a day counts from local midnight; these two follow the calendar.
export const WEEK_MS = 7 * DAY_MS;
export const MONTH_MS = 31 * DAY_MS;
export const PERIOD_FORMS = 'a period that divides a day, such as "15m", "1h" or "1d", nor "1w" or "1mo"';

const FIRST_MONDAY_MS = 4 * DAY_MS;

export function parsePeriod(text: string): number | undefined {
  const [, count, unit] = /^(\d+) ?(m|min|h|d|w|mo)$/.exec(text.toLowerCase()) ?? [];
  if (unit === "w" || unit === "mo") return Number(count) !== 1 ? undefined : unit === "w" ? WEEK_MS : MONTH_MS;
  const periodMs = Number(count) * (unit === "d" ? DAY_MS : unit === "h" ? HOUR_MS : MINUTE_MS);
  return DAY_MS % periodMs === 0 ? periodMs : undefined;
}

export function periodText(periodMs: number): string {
  if (periodMs >= DAY_MS) return periodMs === MONTH_MS ? "1mo" : periodMs === WEEK_MS ? "1w" : "1d";
  return periodMs % HOUR_MS === 0 ? `${periodMs / HOUR_MS}h` : `${periodMs / MINUTE_MS}m`;
}

function nextLocalMark(periodMs: number, localMs: number): number {
  if (periodMs === MONTH_MS) {
    const date = new Date(localMs);
    return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 1);
  }
  return FIRST_MONDAY_MS + (Math.floor((localMs - FIRST_MONDAY_MS) / periodMs) + 1) * periodMs;
}

/** Keeps its pace through an hour that comes twice. */
function nextShortStart(periodMs: number, zone: Zone | undefined, afterMs: number): number {
  let soonestMs = Infinity;
  for (let fromMs = afterMs; soonestMs === Infinity; fromMs += MINUTE_MS) {
    for (const offsetMs of offsetsOf(zone)) {
      const timeMs = nextLocalMark(periodMs, fromMs + offsetMs) - offsetMs;
      if (offsetAt(zone, timeMs) === offsetMs) soonestMs = Math.min(soonestMs, timeMs);
    }
  }
  return soonestMs;
}

/** Takes each local time once. */
function nextLongStart(periodMs: number, zone: Zone | undefined, afterMs: number): number {
  let localMs = afterMs + Math.min(...offsetsOf(zone));
  for (;;) {
    localMs = nextLocalMark(periodMs, localMs);
    const timeMs = firstInstantOf(zone, localMs);
    if (timeMs > afterMs) return timeMs;
  }
}

/** The first start of a period that is later than `afterMs`. */
export function nextStart(periodMs: number, zone: Zone | undefined, afterMs: number): number {
  if (periodMs > HOUR_MS) return nextLongStart(periodMs, zone, afterMs);
  const timeMs = nextShortStart(periodMs, zone, afterMs);
  // In some zones the clocks skip midnight, and the day must end all the same.
  return HOUR_MS % periodMs === 0 ? timeMs : Math.min(timeMs, nextLongStart(DAY_MS, zone, afterMs));
}

/** The next scheduled freeze. A weekly schedule takes the month ends too, as bills need them. */
export function nextFreezeTime(periodMs: number, zone: Zone | undefined, afterMs: number): number {
  const timeMs = nextStart(periodMs, zone, afterMs);
  return periodMs === WEEK_MS ? Math.min(timeMs, nextStart(MONTH_MS, zone, afterMs)) : timeMs;
}
