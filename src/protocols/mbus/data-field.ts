import { printable, toHex } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32, timesPowerOfTen } from "../../util/numbers.ts";
import { decodeDate } from "./dates.ts";
import type { DataRecord } from "./record.ts";
import type { ValueInfo } from "./value-tables.ts";

export const REAL = 0x05;
export const VARIABLE = 0x0d;
/** By the DIF's data field: nothing, integers, a real, a selection, BCD. */
export const FIELD_BYTES = constant([0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6, 0]);

// How a record's data is a count. The twin of `readCount` has the same numbers.
export const NO_COUNT = 0;
export const SIGNED = 1;
export const UNSIGNED = 2;
export const DECIMAL = 3;
export const FLOAT = 4;

const NOT_A_NUMBER = "not a number";
const TOO_LARGE = "too large to be exact";
const NOT_DECIMAL = "not a decimal number";
const INVALID = "marked invalid";
/** The next telegram may have a value under the same DIF and VIF. */
const PROBLEMS_OF_THE_DATA = constant([NOT_A_NUMBER, TOO_LARGE, NOT_DECIMAL, INVALID]);

function isBcd(coding: number): boolean {
  return coding > 8 && coding !== VARIABLE;
}

/** How many bytes follow an LVAR byte, or undefined for a reserved one. */
export function variableLength(lvar: number): number | undefined {
  if (lvar < 0xc0) return lvar;
  if (lvar < 0xe0) return (lvar & 0x0f) <= 9 ? lvar & 0x0f : undefined;
  if (lvar < 0xf0) return lvar - 0xe0;
  if (lvar <= 0xf4) return 4 * (lvar - 0xec);
  return lvar === 0xf5 ? 48 : lvar === 0xf6 ? 64 : undefined;
}

/** M-Bus sends text with its last character first. */
export function reversedText(frame: Uint8Array, start: number, end: number): string {
  return printable(frame.slice(start, end).reverse());
}

export function scaled(count: number, { exponent, factor }: ValueInfo): number {
  return timesPowerOfTen(count * factor, exponent);
}

/** Sets a record's value, or its problem, from its data. */
export function decodeValue(record: DataRecord, frame: Uint8Array): void {
  const { coding, info, dataAt: start, end } = record;
  const lvar = coding === VARIABLE ? frame[start - 1] : undefined;
  if (record.problem) return;
  if (lvar !== undefined && lvar < 0xc0) {
    record.value = reversedText(frame, start, end);
  } else if (start === end) {
    record.problem = "no data";
  } else if (info.form === "date") {
    record.value = coding === REAL || isBcd(coding) ? null : decodeDate(frame.subarray(start, end));
    if (record.value === null) record.problem = "no valid date";
  } else if (lvar !== undefined && lvar > 0xe8) {
    record.value = toHex(frame.slice(start, end).reverse());
  } else if (coding === REAL) {
    const real = new DataView(frame.buffer, frame.byteOffset + start, 4).getFloat32(0, true);
    if (Number.isFinite(real)) record.value = Number(scaled(tidyFloat32(real), info).toPrecision(9));
    else record.problem = NOT_A_NUMBER;
  } else {
    const isDecimal = lvar === undefined ? isBcd(coding) : lvar < 0xe0;
    const count = isDecimal ? bcd(frame, start, end) : integer(frame, start, end, info.form === "number");
    if (Number.isSafeInteger(count)) record.value = scaled(isNegated(record, frame) ? -count : count, info);
    else if (!Number.isNaN(count)) record.problem = TOO_LARGE;
    else record.problem = isDecimal ? NOT_DECIMAL : INVALID;
  }
}

/** NO_COUNT if the record has none, whatever its data. */
export function countFormat({ coding, info, dataAt, problem, value }: DataRecord, frame: Uint8Array): number {
  if (info.form === "date" || typeof value === "string") return NO_COUNT;
  if (problem && !PROBLEMS_OF_THE_DATA.includes(problem)) return NO_COUNT;
  if (coding === REAL) return FLOAT;
  if (coding === VARIABLE ? frame[dataAt - 1] < 0xe0 : isBcd(coding)) return DECIMAL;
  return info.form === "number" ? SIGNED : UNSIGNED;
}

/** A number of variable length has its sign in that length, and not in its count. */
export function isNegated({ coding, dataAt }: DataRecord, frame: Uint8Array): boolean {
  return coding === VARIABLE && frame[dataAt - 1] >> 4 === 0xd;
}

/** NaN for one that is marked invalid, or too large to be exact. @twin */
export function readCount(frame: Uint8Array, start: number, length: number, format: number): number {
  if (format === NO_COUNT) return Number.NaN;
  if (format === FLOAT) {
    const real = new DataView(frame.buffer, frame.byteOffset + start, 4).getFloat32(0, true);
    return Number.isFinite(real) ? real + 0 : Number.NaN;
  }
  const end = start + length;
  const count = format === DECIMAL ? bcd(frame, start, end) : integer(frame, start, end, format === SIGNED);
  return Number.isSafeInteger(count) ? count : Number.NaN;
}

/** F as the top digit is a minus sign. Any other digit above 9 gives NaN. */
function bcd(frame: Uint8Array, start: number, end: number): number {
  const isNegative = frame[end - 1] >> 4 === 0xf;
  let value = 0;
  for (let at = end - 1; at >= start; at--) {
    const high = isNegative && at === end - 1 ? 0 : frame[at] >> 4;
    const low = frame[at] & 0x0f;
    if (high > 9 || low > 9) return Number.NaN;
    value = value * 100 + high * 10 + low;
  }
  return isNegative ? 0 - value : value;
}

/** The lowest signed value is the standard's mark for "invalid", and gives NaN. */
function integer(frame: Uint8Array, start: number, end: number, isSigned: boolean): number {
  const top = frame[end - 1];
  let value = isSigned && top >= 0x80 ? top - 0x100 : top;
  for (let at = end - 2; at >= start; at--) value = value * 0x100 + frame[at];
  return value < 0 && value === -(2 ** (8 * (end - start) - 1)) ? Number.NaN : value;
}
