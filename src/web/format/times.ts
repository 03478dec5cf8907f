import { locale, WESTERN } from "./locale.ts";

type Time = string | number;

const STYLES = {
  dateAndTime: { dateStyle: "medium", timeStyle: "medium" },
  date: { dateStyle: "medium" },
  time: { timeStyle: "medium" },
  exactTime: { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3, hourCycle: "h23" },
  minute: { timeStyle: "short" },
  dayAndMinute: { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" },
  day: { month: "short", day: "numeric" },
  month: { year: "numeric", month: "short" },
  longMonth: { year: "numeric", month: "long" },
} satisfies Record<string, Intl.DateTimeFormatOptions>;
export type TimeStyle = keyof typeof STYLES;

let siteZone = "UTC";
/** Making one takes far longer than using it. */
const formats = new Map<string, Intl.DateTimeFormat>();

function formatFor(style: TimeStyle, timeZone: string, tag = locale()): Intl.DateTimeFormat {
  const key = [style, timeZone, tag].join();
  const format = formats.get(key) ?? new Intl.DateTimeFormat(tag, { ...STYLES[style], ...WESTERN, timeZone });
  formats.set(key, format);
  return format;
}

/** Times are shown in the site's zone, as bills are, wherever the browser is. Gives the zone that is used. */
export function showTimesIn(zone: string): string {
  try {
    siteZone = formatFor("date", zone).resolvedOptions().timeZone;
  } catch {
    siteZone = "UTC";
  }
  return siteZone;
}

export function formatTime(style: TimeStyle, time: Time): string {
  return formatFor(style, siteZone).format(new Date(time));
}

/** "01.11.2026, 06:00:00" in German. */
export function dateAndTime(time: Time | null | undefined): string {
  return time ? formatTime("dateAndTime", time) : "–";
}

export function dateOf(time: Time): string {
  return formatTime("date", time);
}

export function timeOfDay(time: Time): string {
  return formatTime("time", time);
}

/** The site's date as "2026-11-01", for requests, date fields and files' names. */
export function isoDateOf(time: Time): string {
  // Swedish dates are ISO 8601's.
  return new Date(time).toLocaleDateString("sv", { timeZone: siteZone });
}

/** A date such as "2026-11-01", which belongs to no zone. */
export function dateText(date: string): string {
  return formatFor("date", "UTC").format(new Date(date));
}

/** "2026-11" is "November 2026". */
export function monthText(month: string): string {
  return formatFor("longMonth", "UTC").format(new Date(month));
}

/** The gateway's sentences give the site's times as "2026-11-01 06:00:00". */
export function withLocalTimes(sentence: string): string {
  return sentence.replace(/(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)/g, (text, date, time) => {
    const timeMs = Date.parse(`${date}T${time}Z`);
    return Number.isNaN(timeMs) ? text : formatFor("dateAndTime", "UTC").format(timeMs);
  });
}
