import { constant } from "../../util/constant.ts";
import { tidy } from "./amounts.ts";

// What the ledger keeps of one meter in one freeze. The order of each list here is part of the stored format.

export const ROW_METHODS = constant(["frozen", "interpolated", "missed", "removed"] as const);
/** Unless it is "read", a tally carries its last reading: a zero is "held" back, or the meter was replaced since. */
export const STATES = constant(["read", "unread", "held", "detached"] as const);
export const INCIDENTS = constant(["rolled-over", "reset", "glitch", "jump", "replaced", "pulses-lost"] as const);
export type Incident = (typeof INCIDENTS)[number];

/** What has happened to a counter since it was first read. */
export interface Past {
  /** How often each of the INCIDENTS. */
  readonly incidents: readonly number[];
  /** What they have added to the total. */
  readonly shift: number;
  /** How much of the total may be too much because of them. */
  readonly slack: number;
  /** The reading and the shift before the last reset or jump, in case the counter comes back. */
  readonly former: number;
  readonly formerShift: number;
}

export const NO_PAST: Past = constant({
  incidents: INCIDENTS.map(() => 0),
  shift: 0,
  slack: 0,
  former: 0,
  formerShift: 0,
});

/** One counter. Times are Unix seconds. */
export interface Tally {
  readonly id: number;
  readonly state: (typeof STATES)[number];
  readonly value: number;
  readonly low: number;
  readonly high: number;
  readonly readAt: number;
  /** One count of the counter, as far as its readings have shown; 0 while they show nothing. */
  readonly step: number;
  /** The highest that the first reading can have been is `first + firstMargin`. */
  readonly first: number;
  readonly firstMargin: number;
  readonly firstAt: number;
  readonly past: Past;
}

export interface Row {
  /** Stays the same when the meter is renamed or replaced. */
  readonly account: number;
  readonly id: string;
  /** The main meter's account, or 0. */
  readonly parent: number;
  readonly unit: number;
  readonly serial: string | undefined;
  /** A pulse meter's count of the times when it may have lost pulses. */
  readonly gaps: number;
  readonly method: (typeof ROW_METHODS)[number];
  readonly reason: string | undefined;
  /** By rising id. */
  readonly tallies: readonly Tally[];
}

export interface Rows {
  readonly count: number;
  rowAt(position: number): Row;
}

/** All that was booked on a counter since its first reading. Consumption is the difference of two totals. */
export function totalOf({ id, value, first, past }: Tally): number {
  return tidy(id, value - first + past.shift);
}

export function tallyOf(row: Row | undefined, id: number): Tally | undefined {
  if (!row) return undefined;
  // By index, here and where rows are coded: an iterator costs XS several times the work of a step.
  const { tallies } = row;
  for (let at = tallies.length - 1; at >= 0; at--) if (tallies[at].id === id) return tallies[at];
  return undefined;
}
