import { constant } from "../../util/constant.ts";
import { tidy } from "./amounts.ts";

// What the ledger keeps of one meter in one freeze. The order of each list here is part of the stored format.

/** A meter is "none" where it was not to be frozen, and "estimated" in a freeze that was missed and closed later. */
export const ROW_METHODS = constant(["frozen", "interpolated", "missed", "removed", "none", "estimated"] as const);
/**
 * Unless it was "read" for its freeze, a tally carries its last reading. A freeze then "awaits" the next one, or it
 * is only "polled"; or the meter has no such counter any more, or it has stood still while power flowed.
 */
export const STATES = constant(["read", "awaited", "polled", "detached", "stuck"] as const);
/** What format 1 judged a counter to have done, and stored for good. Only lost pulses are still counted here. */
export const INCIDENTS = constant(["rolled-over", "reset", "glitch", "jump", "replaced", "pulses-lost"] as const);
/** What a freeze says of a counter that had a break since the freeze before. */
export const NEWS = constant([undefined, "fell", "leapt", "new-source", "stuck"] as const);

/** What has happened to a counter since it was first read. */
export interface Past {
  /** How often each of the INCIDENTS. */
  readonly incidents: readonly number[];
  /** Keeps the total where it was at each break. What a break was worth is judged from its note. */
  readonly shift: number;
  /** How much of the total may be too much because of format 1's incidents. */
  readonly slack: number;
  /** When it last fell to zero, or 0. */
  readonly zeroAt: number;
}

export const NO_PAST: Past = constant({ incidents: INCIDENTS.map(() => 0), shift: 0, slack: 0, zeroAt: 0 });

const ZERO_DOUBTED_SECONDS = 86_400;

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
  /** A hash of the scale and the ratio that the configuration gives it; 0 where it gives none. */
  readonly basis: number;
  readonly news: (typeof NEWS)[number];
}

export interface Row {
  /** Stays the same when the meter is renamed or replaced. */
  readonly account: number;
  readonly id: string;
  /** The main meter's account, or 0. */
  readonly parent: number;
  readonly unit: number;
  readonly serial: string | undefined;
  /** A hash of the model, the port and the address; 0 in format 1, which did not store them. */
  readonly place: number;
  /** A hash of the meter's own transformer ratio and the like; 0 while it has given none. */
  readonly scaling: number;
  /** How often any of its counters has not simply gone on. Each time has a note, numbered from 0. */
  readonly breaks: number;
  /** A pulse meter's count of the times when it may have lost pulses. */
  readonly gaps: number;
  readonly method: (typeof ROW_METHODS)[number];
  readonly reason: string | undefined;
  /** In the order of BILLABLE. */
  readonly tallies: readonly Tally[];
}

export interface Rows {
  readonly count: number;
  rowAt(position: number): Row;
}

/** All that a counter has risen by since its first reading, without its breaks. */
export function totalOf({ id, value, first, past }: Tally): number {
  return tidy(id, value - first + past.shift);
}

/** Many meters read zero for a while and come back, so a fresh zero is no reading to hand on. */
export function isFreshZero({ value, readAt, past }: Tally): boolean {
  return value === 0 && past.zeroAt > 0 && readAt - past.zeroAt < ZERO_DOUBTED_SECONDS;
}

/** Meters that were never given a serial number all send zeros. */
export function isUnique(serial: string | undefined): boolean {
  return serial !== undefined && Number(serial) !== 0;
}

export function isShown(tally: Tally): boolean {
  return tally.state === "read" && !isFreshZero(tally);
}

/** A row with no reading to show counts as missed. */
export function shownMethod({ method, tallies }: Row): Row["method"] {
  return method === "removed" || method === "none" || tallies.some(isShown) ? method : "missed";
}

export function tallyOf(row: Row | undefined, id: number): Tally | undefined {
  if (!row) return undefined;
  // By index, here and where rows are coded: an iterator costs XS several times the work of a step.
  const { tallies } = row;
  for (let at = tallies.length - 1; at >= 0; at--) if (tallies[at].id === id) return tallies[at];
  return undefined;
}
