import type { Day } from "../serve/replies/tenancies.ts";
import { DAY_MS, offsetAt, zoneFromRule } from "../util/time/zone.ts";

function offsetsIn(timeZone: string): (timeMs: number) => number {
  const rule = zoneFromRule(timeZone, timeZone);
  if (rule) return (timeMs) => offsetAt(rule, timeMs);
  // Swedish times are ISO 8601's.
  const format = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
  return (timeMs) => Date.parse(`${format.format(timeMs).replace(" ", "T")}Z`) - 1000 * Math.floor(timeMs / 1000);
}

/** The days at a site. The gateway's own table of zones would take 4 KB of the page, so this asks the system's. */
export class Calendar {
  private readonly offsetAt: (timeMs: number) => number;

  constructor(timezone: string | null | undefined) {
    this.offsetAt = offsetsIn(timezone ?? "UTC");
  }

  dayAt(timeMs: number): Day {
    return new Date(timeMs + this.offsetAt(timeMs)).toISOString().slice(0, 10);
  }

  /** Where the clocks change at midnight, it is the first instant of that day. */
  startOf(day: Day): number {
    const localMs = Date.parse(day);
    const instants = [-DAY_MS, DAY_MS].map((shiftMs) => localMs - this.offsetAt(localMs + shiftMs));
    return Math.min(...instants.filter((timeMs) => this.dayAt(timeMs) >= day));
  }
}
