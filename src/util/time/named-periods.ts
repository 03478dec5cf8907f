import { constant } from "../constant.ts";
import { firstInstantOf, offsetAt, type Zone } from "./zone.ts";

export const PERIOD_NAMES = constant(["this-month", "last-month", "this-year", "last-year"]);

/** The start and end of one of `PERIOD_NAMES`, by the zone's calendar. One that is still running has no end. */
export function namedPeriod(name: string, zone: Zone | undefined, nowMs: number): [fromMs: number, toMs: number] {
  const today = new Date(nowMs + offsetAt(zone, nowMs));
  const [month, length] = name.endsWith("year") ? [0, 12] : [today.getUTCMonth(), 1];
  const startOf = (first: number): number => firstInstantOf(zone, Date.UTC(today.getUTCFullYear(), first, 1));
  return name.startsWith("this") ? [startOf(month), Infinity] : [startOf(month - length), startOf(month)];
}
