import { InputError } from "../errors.ts";
import { padded } from "../numbers.ts";
import { MONTH_MS, nextStart } from "./schedule.ts";
import { firstInstantOf, instantsOf, MINUTE_MS, offsetAt, type Zone } from "./zone.ts";

const FORMS = "a month such as 2026-11, a date such as 2026-11-01, or a time such as 2026-11-01T06:00Z";

export function offsetText(offsetMs: number): string {
  const minutes = Math.abs(offsetMs) / MINUTE_MS;
  return `${offsetMs < 0 ? "-" : "+"}${padded(Math.floor(minutes / 60), 2)}:${padded(minutes % 60, 2)}`;
}

/** As spreadsheets read it: 2026-11-01 06:00:00. */
export function localText(zone: Zone | undefined, timeMs: number): string {
  return new Date(timeMs + offsetAt(zone, timeMs)).toISOString().slice(0, 19).replace("T", " ");
}

function onlyInstantOf(name: string, text: string, zone: Zone | undefined, localMs: number): number {
  if (!zone) throw new InputError(`${name} needs its zone, as in ${text}Z, since no timezone is configured`);
  const instants = instantsOf(zone, localMs);
  if (instants.length === 1) return instants[0];
  if (instants.length === 0) throw new InputError(`${name}: the clocks skip ${text} in ${zone.name}`);
  const choices = instants.map((timeMs) => text + offsetText(localMs - timeMs)).join(" or ");
  throw new InputError(`${name} is ambiguous: ${text} comes twice in ${zone.name}; give ${choices}`);
}

/** A date is its midnight in the zone. A month is its start, or with `isEnd` the start of the next. */
export function parseMoment(name: string, typed: string, zone: Zone | undefined, isEnd: boolean): number {
  // A "+" in a query that was not escaped arrives as a space.
  const text = typed
    .trim()
    .toUpperCase()
    .replace(/^(\S{10}) (?=\d\d:)/, "$1T")
    .replace(/ (?=\d\d:?\d\d$)/, "+");
  const [, month, day, time, offset] =
    /^(\d{4}-\d\d)(?:(-\d\d)(?:(T\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[+-](?:[01]\d):?[0-5]\d)?)?)?$/.exec(text) ??
    [];
  if (!month) {
    const isDayOrMonthFirst = /^\d\d?[./-]\d\d?[./-]\d/.test(text);
    throw new InputError(
      `${name} ${isDayOrMonthFirst ? "is ambiguous, so put the year first:" : "must be"} ${FORMS}`,
    );
  }
  const date = month + (day ?? "-01");
  const dateMs = Date.parse(`${date}T00:00Z`);
  const localMs = Date.parse(`${date}${time ?? "T00:00"}Z`);
  if (Number.isNaN(localMs) || !new Date(dateMs).toISOString().startsWith(date)) {
    throw new InputError(`${name}: there is no ${text}; give ${FORMS}`);
  }
  if (offset === "Z") return localMs;
  if (offset) {
    const minutes = 60 * Number(offset.slice(1, 3)) + Number(offset.slice(-2));
    return localMs - (offset[0] === "-" ? -minutes : minutes) * MINUTE_MS;
  }
  if (time) return onlyInstantOf(name, text, zone, localMs);
  const startMs = firstInstantOf(zone, localMs);
  return isEnd && !day ? nextStart(MONTH_MS, zone, startMs) : startMs;
}
