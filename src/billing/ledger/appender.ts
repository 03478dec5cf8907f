import { FlashBytes } from "../../platform/flash.ts";
import { matchLength, viewOf } from "../../util/bytes.ts";
import { crc32 } from "../../util/crc.ts";
import { BitReader, BitWriter } from "./bits.ts";
import {
  COMMIT_AT,
  CRC_BYTES,
  ENTRY_BYTES,
  type Entry,
  endOf,
  HEADER_BYTES,
  packEntry,
  unpackEntry,
} from "./layout.ts";
import { GENERATION, LAST_SEQUENCE, LAST_TIME, type Place, type Pool, SLOTS, USED_SLOTS } from "./pool.ts";
import type { Rows } from "./row.ts";
import { EMPTY_ROW, isSameMeter, readRow, writeRow } from "./row-codec.ts";
import type { Steps } from "./steps.ts";
import { isWhole, type RecordHead, readHead, writeHead } from "./stored-freeze.ts";

const PIECE_BYTES = 256;
/** A guess at a record, until so many have shown their size. */
const BYTES_PER_ROW = 12;
const TELLING_RECORDS = 8;

export interface NewFreeze extends Omit<RecordHead, "count"> {
  /** Unix seconds. */
  readonly time: number;
  readonly rows: Rows;
}

/** Writes one freeze: the entry, which reserves the room, then the record, and last the commit byte. */
export class Appender {
  private keyLength: number | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly freeze: NewFreeze,
    private readonly sequence: number,
  ) {}

  /** How many entries a new segment needs, going by the one that it follows. Throws if no segment can hold the freeze. */
  *slotsAfter(previous: number | undefined): Steps<number> {
    const keysBytes = 2 * (yield* this.measureKey());
    const room = this.pool.segmentBytes - 2 * HEADER_BYTES - keysBytes;
    const { count } = this.freeze.rows;
    if (room < ENTRY_BYTES) throw new RangeError(`a freeze of ${count} meters is too large for this ledger`);
    const used = previous === undefined ? 0 : this.pool.get(previous, USED_SLOTS);
    let recordBytes = BYTES_PER_ROW * count;
    if (previous !== undefined && used >= TELLING_RECORDS) {
      recordBytes = Math.max(count, (this.freeOffset(previous) - this.firstOffset(previous) - keysBytes) / used);
    }
    // A spare entry wastes less than spare room for a record.
    return 1 + Math.floor((room - ENTRY_BYTES) / (ENTRY_BYTES + CRC_BYTES + 0.9 * recordBytes));
  }

  /** Undefined if the segment cannot take it. */
  *appendTo(segment: number): Steps<Place | undefined> {
    const { pool, sequence } = this;
    const { time, rows } = this.freeze;
    const used = pool.get(segment, USED_SLOTS);
    const isInOrder = time > pool.get(segment, LAST_TIME) && sequence > pool.get(segment, LAST_SEQUENCE);
    if (used === pool.get(segment, SLOTS) || !isInOrder) return undefined;
    const at = this.freeOffset(segment);
    const fits = (entry: Entry): boolean => endOf(entry) <= pool.segmentBytes - HEADER_BYTES;

    const last = pool.soundFrom(segment, used - 1, -1);
    if (last && (yield* this.hasBothKeys(last))) {
      let length = CRC_BYTES;
      const changedRows = yield* this.encode(last, () => length++);
      const entry = { sequence, time, at, length, keyAt: last.keyAt, keyLength: last.keyLength };
      if (2 * changedRows <= rows.count) return fits(entry) ? yield* this.write(segment, entry, last) : undefined;
    }
    const length = yield* this.measureKey();
    const entry = { sequence, time, at, length, keyAt: at, keyLength: length };
    return fits(entry) ? yield* this.write(segment, entry, undefined) : undefined;
  }

  /** A torn append keeps its room. */
  private freeOffset(segment: number): number {
    const { pool } = this;
    for (let slot = pool.get(segment, USED_SLOTS) - 1; slot >= 0; slot--) {
      const entry = unpackEntry(pool.entryBytes(segment, slot), pool.get(segment, GENERATION));
      if (entry) return endOf(entry);
    }
    return this.firstOffset(segment);
  }

  private firstOffset(segment: number): number {
    return HEADER_BYTES + this.pool.get(segment, SLOTS) * ENTRY_BYTES;
  }

  private *hasBothKeys({ segment, generation, keyAt, keyLength }: Place): Steps<boolean> {
    const offset = segment * this.pool.segmentBytes + keyAt;
    const isFirstWhole = yield* isWhole(this.pool, offset, keyLength, generation);
    return isFirstWhole && (yield* isWhole(this.pool, offset + keyLength, keyLength, generation));
  }

  private *measureKey(): Steps<number> {
    let length = CRC_BYTES;
    if (this.keyLength === undefined) yield* this.encode(undefined, () => length++);
    this.keyLength ??= length;
    return this.keyLength;
  }

  /** Builds on the key record of `last`, if given. Counts the rows that had to spell out a meter or a reason. */
  private *encode(last: Place | undefined, takeByte: (byte: number) => void): Steps<number> {
    const { flash, segmentBytes } = this.pool;
    const { time, gapFrom, nextDue, rows } = this.freeze;
    const key =
      last && new BitReader(new FlashBytes(flash, last.segment * segmentBytes + last.keyAt, last.keyLength));
    const keyCount = key ? readHead(key, time).count : 0;
    const out = new BitWriter(takeByte);
    let changedRows = 0;
    writeHead(out, { count: rows.count, gapFrom, nextDue }, time);
    // A function of its own, so that the generator holds no row while it waits.
    const encodeRow = (position: number): void => {
      const row = rows.rowAt(position);
      const base = key && position < keyCount ? readRow(key, EMPTY_ROW, time) : EMPTY_ROW;
      if (!isSameMeter(row, base) || (row.reason && row.reason !== base.reason)) changedRows++;
      writeRow(out, row, base);
    };
    for (let position = 0; position < rows.count; yield "") encodeRow(position++);
    out.end();
    return changedRows;
  }

  private *write(segment: number, entry: Entry, last: Place | undefined): Steps<Place | undefined> {
    const { pool } = this;
    const { flash } = pool;
    const generation = pool.get(segment, GENERATION);
    const slot = pool.takeSlot(segment);
    const entryBytes = packEntry(entry, generation);
    flash.write(pool.offsetOf(segment, slot), entryBytes);

    const start = segment * pool.segmentBytes + entry.at;
    const copies = last ? [start] : [start, start + entry.length];
    const piece = new Uint8Array(PIECE_BYTES);
    let [filled, written, crc] = [0, 0, generation];
    const flush = (): void => {
      const bytes = piece.subarray(0, filled);
      for (const offset of copies) flash.write(offset + written, bytes);
      crc = crc32(bytes, crc);
      written += filled;
      filled = 0;
    };
    yield* this.encode(last, (byte) => {
      if (filled === PIECE_BYTES) flush();
      piece[filled++] = byte;
    });
    flush();
    viewOf(piece).setUint32(0, crc);
    filled = CRC_BYTES;
    flush();
    flash.sync();

    // Worn cells, or a bit that flipped while the room was empty, show only when it is read back.
    for (const offset of copies) if (!(yield* isWhole(pool, offset, entry.length, generation))) return undefined;
    if (matchLength(pool.entryBytes(segment, slot), 0, entryBytes) < entryBytes.length) return undefined;
    flash.write(pool.offsetOf(segment, slot) + COMMIT_AT, new Uint8Array(1));
    flash.sync();
    pool.noteCommitted(segment, entry);
    return { ...entry, segment, generation, slot };
  }
}
