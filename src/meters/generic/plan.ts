import { readCount } from "../../protocols/mbus/data-field.ts";
import { constant } from "../../util/constant.ts";
import type { MbusModel } from "../shared/model.ts";
import type { Reading } from "../shared/reading.ts";
import { AMBIGUOUS, NEGATIVE, NOT_VALID, UNNAMED } from "./doubts.ts";

// A telegram's records are decoded and named once. While its shape stays the same, a poll only runs the plan's rows.

/** A row is: where the data stands, its length, its format, its scale, its role, the quantity's id, and its tier. */
export const ROW = 7;
export const ROW_FORMAT = 2;
export const ROW_ROLE = 4;
export const ROW_ID = 5;

/** A scale is a power of ten, or from here on the index of a function. */
export const FIRST_CONVERSION = 100;
export const MAX_EXPONENT = 15;
const TENS = constant(Array.from({ length: MAX_EXPONENT + 1 }, (_, exponent) => 10 ** exponent));

// Roles.
export const GAUGE = 0;
export const COUNTER = 1;
export const FLAGS = 2;
/** Has no name, and is pointed out once it has counted something. */
export const WATCHED = 3;
// These wait for the read-out's end, since they depend on what its other telegrams hold.
export const WEAK_GAUGE = 4;
export const WEAK_COUNTER = 5;
export const BACKWARD = 6;
/** A weak counter that has its name by a guess. If it loses that, it counts something else, and is pointed out. */
export const GUESSED_COUNTER = 7;

export function isWeak(role: number): boolean {
  return role >= WEAK_GAUGE && role !== BACKWARD;
}

const FLAG_BITS = 2 ** 24;

export interface Plan {
  readonly model: MbusModel;
  /** The telegram's place in the read-out, and its length. */
  readonly index: number;
  readonly length: number;
  readonly shape: Uint8Array;
  /** A hash of the shape, 16 bits. */
  readonly signature: number;
  readonly rows: Int16Array;
  readonly conversions?: readonly ((count: number) => number)[];
  /** In fours: a billable counter's id, one count (0 for a float), where it starts again from zero (or 0), its rank. */
  readonly counters: Float64Array;
  /** In pairs, the start and end of data that may change while the meter's values are old: clocks, and what has no name. */
  readonly noise?: Uint16Array;
  /** Another telegram follows. */
  readonly more: boolean;
  /** Those that the shape alone raises. */
  readonly doubts: number;
  /** How many billed counters it has; the one that says most of the meter, or -1; and one count of that one. */
  readonly billed: number;
  readonly mainId: number;
  readonly mainStep: number;
  /** A bit for each row of the user's profile that fits a record here. */
  readonly usedRules: number;
  readonly hasTariffs?: true;
  readonly hasPowerFactor?: true;
  readonly product?: string;
  readonly firmware?: string;
  finish?(reading: Reading): void;
}

/** What the rows of a read-out's telegrams add up to, beside the reading. */
export interface Tally {
  doubts: number;
  /** In threes: a role, an id and a value. */
  waiting: number[] | undefined;
}

/** Gives the sum of the counters, by which to tell whether any has moved. */
export function runPlan(plan: Plan, frame: Uint8Array, reading: Reading, tally: Tally): number {
  const { rows } = plan;
  const { values, tiers } = reading;
  let counted = 0;
  for (let at = 0, end = rows.length; at < end; at += ROW) {
    const scale = rows[at + 3];
    const role = rows[at + ROW_ROLE];
    const id = rows[at + ROW_ID];
    let value = readCount(frame, rows[at], rows[at + 1], rows[at + ROW_FORMAT]);
    if (scale < 0) value /= TENS[-scale];
    else if (scale < FIRST_CONVERSION) value *= TENS[scale];
    else value = plan.conversions?.[scale - FIRST_CONVERSION](value) ?? Number.NaN;

    if (role !== GAUGE) {
      if (role === COUNTER || role === WEAK_COUNTER || role === GUESSED_COUNTER) {
        if (value >= 0) counted += value;
        else if (value < 0) {
          tally.doubts |= NEGATIVE;
          value = Number.NaN;
        } else tally.doubts |= NOT_VALID;
      }
      if (role > COUNTER) {
        if (role === FLAGS) {
          values[id] |= value % FLAG_BITS || Math.sign(value);
          tiers[id] = rows[at + 6];
        } else if (role !== WATCHED) {
          tally.waiting ??= [];
          tally.waiting.push(role, id, value);
        } else if (value) tally.doubts |= UNNAMED;
        continue;
      }
    }
    if (tiers[id] === 0) {
      values[id] = value;
      tiers[id] = rows[at + 6];
    } else if (!Object.is(values[id], value)) {
      // Records that differ by position alone: any choice between them would be a guess.
      values[id] = Number.NaN;
      tally.doubts |= AMBIGUOUS;
    }
  }
  return counted;
}
