import { ERASED, isErased } from "../../platform/flash.ts";
import { viewOf } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { crc32 } from "../../util/crc.ts";

// A segment is a header, a directory of entries, the records that they point to, and the header again.

export const SEGMENTS = 32;
/** Each segment has its own. Those of format 1 are read where they lie, and never written to. */
export const VERSION = 2;
export const HEADER_BYTES = 20;
export const CRC_BYTES = 4;
/** An entry's last byte is cleared once its record is whole. */
export const ENTRY_BYTES = 25;
export const COMMIT_AT = ENTRY_BYTES - 1;

/** A freeze is kept as one of these, and the later in this list, the longer. */
export const TIERS = constant(["interval", "day", "month"] as const);
export const INTERVAL = 0;
export const DAY = 1;
export const MONTH = 2;
// The other kinds of segment hold no freezes.
/** The latest polls. Only the newest record counts, and only until the next freeze. */
export const CHECKPOINTS = 3;
/** Silences and other notes, from when each had segments of their own. No new one is opened. */
export const OLD_SILENCES = 4;
export const OLD_NOTES = 5;
/** Those that found no room beside the notes. */
export const CORRECTIONS = 6;
/** Breaks, silences, steps of the clock and corrections. It takes the place of all older segments of notes. */
export const NOTES = 7;
/** Never stored: a segment that is being filled, and gets its headers only when it is whole. */
export const DRAFT = 255;

/** "MGL" */
const MAGIC = 0x4d474c;
export const HEADER_START = MAGIC >> 16;
const HEADER_WIDTHS = constant([3, 1, 4, 3, 1, 4]);
const ENTRY_WIDTHS = constant([4, 4, 3, 3, 3, 3]);

export interface Header {
  readonly version: number;
  /** Counts the segments that were ever opened. It seeds every CRC within, so nothing left from an earlier use fits. */
  readonly generation: number;
  readonly slots: number;
  readonly tier: number;
  readonly segmentBytes: number;
}

/** Offsets count from the segment's start. A key record stands alone and is stored twice; others build on a key. */
export interface Entry {
  readonly sequence: number;
  /** Unix seconds. A note or a correction has its meter's account here. */
  readonly time: number;
  readonly at: number;
  readonly length: number;
  readonly keyAt: number;
  readonly keyLength: number;
}

function pack(widths: readonly number[], values: readonly number[], seed: number): Uint8Array {
  const bytes = new Uint8Array(widths.reduce((sum, width) => sum + width, CRC_BYTES));
  let at = 0;
  widths.forEach((width, field) => {
    for (let shift = 8 * (width - 1); shift >= 0; shift -= 8) bytes[at++] = values[field] >>> shift;
  });
  viewOf(bytes).setUint32(at, crc32(bytes.subarray(0, at), seed));
  return bytes;
}

function unpack(widths: readonly number[], bytes: Uint8Array, seed: number): number[] | undefined {
  const view = viewOf(bytes);
  let at = 0;
  const values = widths.map((width) => {
    at += width;
    return view.getUint32(at - width) >>> (32 - 8 * width);
  });
  return view.getUint32(at) === crc32(bytes.subarray(0, at), seed) ? values : undefined;
}

export function packHeader({ version, generation, slots, tier, segmentBytes }: Header): Uint8Array {
  return pack(HEADER_WIDTHS, [MAGIC, version, generation, slots, tier, segmentBytes], 0);
}

export function unpackHeader(bytes: Uint8Array): Header | undefined {
  const [magic, version, generation, slots, tier, segmentBytes] = unpack(HEADER_WIDTHS, bytes, 0) ?? [];
  return magic === MAGIC ? { version, generation, slots, tier, segmentBytes } : undefined;
}

/** A segment is retired by clearing its headers from their first byte on. That is no damage. */
export function isBeingRetired([first]: Uint8Array): boolean {
  return first !== HEADER_START && (first & ~HEADER_START) === 0;
}

/** A restore leaves the first byte of one header unwritten until it has ended. */
export function isMarked(bytes: Uint8Array): boolean {
  return bytes[0] === ERASED && !isErased(bytes) && !!unpackHeader(bytes.slice().fill(HEADER_START, 0, 1));
}

/** Without the commit byte. */
export function packEntry({ sequence, time, at, length, keyAt, keyLength }: Entry, generation: number): Uint8Array {
  return pack(ENTRY_WIDTHS, [sequence, time, at, length, keyAt, keyLength], generation);
}

export function unpackEntry(bytes: Uint8Array, generation: number): Entry | undefined {
  const values = unpack(ENTRY_WIDTHS, bytes, generation);
  if (!values) return undefined;
  const [sequence, time, at, length, keyAt, keyLength] = values;
  return { sequence, time, at, length, keyAt, keyLength };
}

export function isCommitted(entryBytes: Uint8Array): boolean {
  return entryBytes[COMMIT_AT] !== ERASED;
}

export function endOf({ at, length, keyAt }: Entry): number {
  return at + (at === keyAt ? 2 : 1) * length;
}
