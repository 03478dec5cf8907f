export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;

/** The clocks change on this weekday (0 is Sunday) of this week (5 is the last) of this month, at this local time. */
interface Change {
  readonly month: number;
  readonly week: number;
  readonly weekday: number;
  readonly atMs: number;
}

/** Wherever a zone may be undefined, that is UTC. A "local" time is a wall clock's reading, counted like Unix time. */
export interface Zone {
  readonly name: string;
  /** What is added to UTC. */
  readonly standardMs: number;
  readonly summer?: { readonly offsetMs: number; readonly start: Change; readonly end: Change };
}

const LABEL = "(?:[A-Za-z]{3,6}|<[+\\-\\w]{3,6}>)";
const TIME = "([+-]?\\d{1,3}(?::[0-5]\\d)?)";
const CHANGE = `,M(1[0-2]|[1-9])\\.([1-5])\\.([0-6])(?:/${TIME})?`;
const MAX_OFFSET_MS = 15 * HOUR_MS;

function durationMs(text: string): number {
  const [hours, minutes = 0] = text.split(":").map((part) => Math.abs(Number(part)));
  return (text[0] === "-" ? -1 : 1) * (hours * HOUR_MS + minutes * MINUTE_MS);
}

function changeOf([month, week, weekday, time = "2"]: string[]): Change {
  return { month: Number(month), week: Number(week), weekday: Number(weekday), atMs: durationMs(time) };
}

/** Reads a rule such as CET-1CEST,M3.5.0,M10.5.0/3, whose offsets count westward. */
export function zoneFromRule(name: string, rule: string): Zone | undefined {
  const match = new RegExp(`^${LABEL}${TIME}(?:${LABEL}${TIME}?${CHANGE}${CHANGE})?$`).exec(rule);
  if (!match) return undefined;
  const standardMs = 0 - durationMs(match[1]);
  const offsetMs = match[2] ? 0 - durationMs(match[2]) : standardMs + HOUR_MS;
  if (Math.max(Math.abs(standardMs), Math.abs(offsetMs)) > MAX_OFFSET_MS) return undefined;
  if (!match[3]) return { name, standardMs };
  return { name, standardMs, summer: { offsetMs, start: changeOf(match.slice(3)), end: changeOf(match.slice(7)) } };
}

function localTimeOf({ month, week, weekday, atMs }: Change, year: number): number {
  const firstMs = Date.UTC(year, month - 1, 1);
  const dayMs = firstMs + (((weekday - new Date(firstMs).getUTCDay() + 7) % 7) + 7 * (week - 1)) * DAY_MS;
  return (dayMs < Date.UTC(year, month, 1) ? dayMs : dayMs - 7 * DAY_MS) + atMs;
}

/** What is added to this Unix time to get the local time. */
export function offsetAt(zone: Zone | undefined, timeMs: number): number {
  if (!zone?.summer) return zone?.standardMs ?? 0;
  const { standardMs, summer } = zone;
  const year = new Date(timeMs + standardMs).getUTCFullYear();
  const startMs = localTimeOf(summer.start, year) - standardMs;
  const endMs = localTimeOf(summer.end, year) - summer.offsetMs;
  const isSummer = startMs < endMs ? timeMs >= startMs && timeMs < endMs : timeMs >= startMs || timeMs < endMs;
  return isSummer ? summer.offsetMs : standardMs;
}

/** The zone's one or two offsets, the larger first. */
export function offsetsOf(zone: Zone | undefined): number[] {
  return zone?.summer ? [zone.standardMs, zone.summer.offsetMs].sort((a, b) => b - a) : [zone?.standardMs ?? 0];
}

/** When the clocks show this local time: never as they go forward, and twice as they go back. */
export function instantsOf(zone: Zone | undefined, localMs: number): number[] {
  return offsetsOf(zone)
    .map((offsetMs) => localMs - offsetMs)
    .filter((timeMs) => timeMs + offsetAt(zone, timeMs) === localMs);
}

/** When the clocks first show this local time. One that they skip comes when it would have without the change. */
export function firstInstantOf(zone: Zone | undefined, localMs: number): number {
  return instantsOf(zone, localMs)[0] ?? localMs - Math.min(...offsetsOf(zone));
}
