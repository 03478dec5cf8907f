import { FlashBytes } from "../../platform/flash.ts";
import { BitReader, BitWriter } from "./bits.ts";
import { CHECKPOINTS, CRC_BYTES, ENTRY_BYTES, type Entry, HEADER_BYTES, VERSION } from "./layout.ts";
import { FORMAT, LAST_SEQUENCE, LAST_TIME, type Place, type Pool, SLOTS, TIER, USED_SLOTS } from "./pool.ts";
import { type NewRecord, writeRecord } from "./record-writer.ts";
import type { Rows } from "./row.ts";
import { EMPTY_ROW, isSameMeter, readRow, writeRow } from "./row-codec.ts";
import type { Steps } from "./steps.ts";
import { isWhole, type RecordHead, readHead, writeHead } from "./stored-freeze.ts";

/** A guess at a record, until so many have shown their size. */
const BYTES_PER_ROW = 12;
const TELLING_RECORDS = 8;

export interface NewFreeze extends Omit<RecordHead, "count"> {
  /** Unix seconds. */
  readonly time: number;
  readonly rows: Rows;
}

/** Writes one freeze or checkpoint: as a key record, or as its differences from the last one. */
export class Appender implements NewRecord {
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
      const filled = this.pool.freeOffset(previous) - this.pool.firstOffset(previous);
      recordBytes = Math.max(count, (filled - keysBytes) / used);
    }
    // A spare entry wastes less than spare room for a record.
    return 1 + Math.floor((room - ENTRY_BYTES) / (ENTRY_BYTES + CRC_BYTES + 0.92 * recordBytes));
  }

  /** Undefined if the segment cannot take it. */
  *appendTo(segment: number): Steps<Place | undefined> {
    const { pool, sequence } = this;
    const { time, rows } = this.freeze;
    const used = pool.get(segment, USED_SLOTS);
    const isInOrder = time > pool.get(segment, LAST_TIME) && sequence > pool.get(segment, LAST_SEQUENCE);
    if (!isInOrder && pool.get(segment, TIER) !== CHECKPOINTS) return undefined;
    if (used === pool.get(segment, SLOTS) || pool.get(segment, FORMAT) !== VERSION) return undefined;
    const at = pool.freeOffset(segment);

    const last = pool.soundFrom(segment, used - 1, -1);
    if (last && (yield* this.hasBothKeys(last))) {
      let length = CRC_BYTES;
      const changedRows = yield* this.encode(last, () => length++);
      const entry = { sequence, time, at, length, keyAt: last.keyAt, keyLength: last.keyLength };
      if (2 * changedRows <= rows.count && !this.isKeyOutgrown(last, entry))
        return yield* this.write(segment, entry, last);
    }
    const length = yield* this.measureKey();
    const entry = { sequence, time, at, length, keyAt: at, keyLength: length };
    return yield* this.write(segment, entry, undefined);
  }

  /** Records grow with each break since their key. A new one pays once they are above the mean with the key counted in. */
  private isKeyOutgrown({ segment, slot, length: lastLength }: Place, { at, length, keyAt }: Entry): boolean {
    const { pool } = this;
    const spent = at - keyAt;
    if (pool.segmentBytes - at < spent / 2) return false;
    let [keySlot, high] = [0, slot];
    while (keySlot < high) {
      const middle = (keySlot + high) >> 1;
      if ((pool.soundFrom(segment, middle, 1)?.at ?? at) < keyAt) keySlot = middle + 1;
      else high = middle;
    }
    // Two in a row, as one freeze that many meters miss is no reason.
    return slot > keySlot && Math.min(length, lastLength) > spent / (slot - keySlot + 1);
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
    const { time, gapFrom, nextDue, nextSequence, rows } = this.freeze;
    const key =
      last && new BitReader(new FlashBytes(flash, last.segment * segmentBytes + last.keyAt, last.keyLength));
    const keyCount = key ? readHead(key, time, VERSION).count : 0;
    const out = new BitWriter(takeByte);
    let changedRows = 0;
    writeHead(out, { count: rows.count, gapFrom, nextDue, nextSequence }, time);
    // A function of its own, so that the generator holds no row while it waits.
    const encodeRow = (position: number): void => {
      const row = rows.rowAt(position);
      const base = key && position < keyCount ? readRow(key, EMPTY_ROW, time, VERSION) : EMPTY_ROW;
      if (!isSameMeter(row, base) || (row.reason && row.reason !== base.reason)) changedRows++;
      writeRow(out, row, base);
    };
    for (let position = 0; position < rows.count; yield "") encodeRow(position++);
    out.end();
    return changedRows;
  }

  private write(segment: number, entry: Entry, last: Place | undefined): Steps<Place | undefined> {
    return writeRecord(this.pool, segment, entry, (takeByte) => this.encode(last, takeByte));
  }
}
