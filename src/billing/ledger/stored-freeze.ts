import { FlashBytes } from "../../platform/flash.ts";
import { viewOf } from "../../util/bytes.ts";
import { crc32 } from "../../util/crc.ts";
import { DataLost } from "../../util/errors.ts";
import { BitReader, type BitWriter } from "./bits.ts";
import type { Damage } from "./damage.ts";
import { CRC_BYTES } from "./layout.ts";
import { FORMAT, GENERATION, type Place, type Pool, TIER } from "./pool.ts";
import type { Row } from "./row.ts";
import { EMPTY_ROW, readRow } from "./row-codec.ts";
import type { Steps } from "./steps.ts";

const PIECE_BYTES = 512;

/** A stored freeze is damaged, or made room for a new one while it was being read. */
export class FreezeLost extends DataLost {}

/** What a record says before its rows. Times are Unix seconds, and 0 for none. */
export interface RecordHead {
  readonly count: number;
  /** The first of the scheduled freezes before this one that were not taken. */
  readonly gapFrom: number;
  /** When the schedule wanted the next one. */
  readonly nextDue: number;
  /** Of a checkpoint: the number that the next freeze was to get. 0 in a freeze. */
  readonly nextSequence: number;
}

export function writeHead(out: BitWriter, head: RecordHead, time: number): void {
  const { count, gapFrom, nextDue, nextSequence } = head;
  out.near(count, 5);
  out.near(gapFrom && time - gapFrom, 0);
  out.near(nextDue && nextDue - time, 10);
  out.near(nextSequence, 0);
}

export function readHead(bits: BitReader, time: number, format: number): RecordHead {
  const count = bits.near(5);
  const sinceGap = bits.near(0);
  const untilNext = bits.near(10);
  const nextSequence = format > 1 ? bits.near(0) : 0;
  return { count, gapFrom: sinceGap && time - sinceGap, nextDue: untilNext && time + untilNext, nextSequence };
}

/** Whether the record at this offset of the flash has the CRC that it ends in. */
export function* isWhole(pool: Pool, offset: number, length: number, generation: number): Steps<boolean> {
  let crc = generation;
  // The pieces have no name, so that the generator holds none while it waits.
  for (let at = offset, end = offset + length - CRC_BYTES; at < end; at += PIECE_BYTES) {
    crc = crc32(pool.flash.read(at, Math.min(PIECE_BYTES, end - at)), crc);
    yield "";
  }
  return viewOf(pool.flash.read(offset + length - CRC_BYTES, CRC_BYTES)).getUint32(0) === crc;
}

/** Reads a freeze's rows in turn. Its positions may be moved on to where a row starts. */
export class RowReader {
  readonly head: RecordHead;
  position = 0;
  private readonly keyCount: number;

  /** `own` is undefined for a key record. */
  constructor(
    private readonly freeze: StoredFreeze,
    readonly key: BitReader,
    readonly own: BitReader | undefined,
  ) {
    const keyHead = readHead(key, freeze.place.time, freeze.format);
    this.keyCount = keyHead.count;
    this.head = own ? readHead(own, freeze.place.time, freeze.format) : keyHead;
  }

  next(): Row {
    const { freeze, key, own } = this;
    freeze.assertPresent();
    const base =
      this.position++ < this.keyCount ? readRow(key, EMPTY_ROW, freeze.place.time, freeze.format) : EMPTY_ROW;
    return own ? readRow(own, base, freeze.place.time, freeze.format) : base;
  }
}

/** A freeze in the flash. Nothing of it is read before `verify` has passed. */
export class StoredFreeze {
  isDamaged = false;
  /** Where the whole copy of its key record is. */
  private keyOffset: number | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly damage: Damage,
    readonly place: Place,
  ) {}

  get sequence(): number {
    return this.place.sequence;
  }

  get timeMs(): number {
    return 1000 * this.place.time;
  }

  get tier(): number {
    return this.pool.get(this.place.segment, TIER);
  }

  get format(): number {
    return this.pool.get(this.place.segment, FORMAT);
  }

  get isPresent(): boolean {
    return this.pool.get(this.place.segment, GENERATION) === this.place.generation;
  }

  assertPresent(): void {
    if (!this.isPresent) throw new FreezeLost("the freeze made room for a new one while it was being read");
  }

  /** `previous` is a freeze that has just passed, whose key need not be checked again. */
  *verify(previous?: StoredFreeze): Steps<boolean> {
    const { pool } = this;
    const { segment, generation, at, length, keyAt, keyLength } = this.place;
    const start = segment * pool.segmentBytes;
    const hasSameKey = previous?.place.generation === generation && previous.place.keyAt === keyAt;
    let keyOffset = hasSameKey ? previous.keyOffset : undefined;
    for (let copy = 0; copy < 2 && keyOffset === undefined; copy++) {
      const offset = start + keyAt + copy * keyLength;
      if (yield* isWhole(pool, offset, keyLength, generation)) keyOffset = offset;
    }
    const isSound =
      keyOffset !== undefined && (at === keyAt || (yield* isWhole(pool, start + at, length, generation)));
    this.keyOffset = isSound ? keyOffset : undefined;
    if (!this.isPresent) return false;
    this.isDamaged = !isSound;
    if (keyOffset !== start + keyAt || !isSound) this.damage.note(segment, isSound ? 0 : 1, isSound ? 1 : 0);
    return isSound;
  }

  /** Where the key record and the freeze's own record are. */
  offsets(): [key: number, own: number | undefined] {
    const { segment, at, keyAt } = this.place;
    this.assertPresent();
    if (this.keyOffset === undefined) throw new FreezeLost("the freeze's record is damaged");
    return [this.keyOffset, at === keyAt ? undefined : segment * this.pool.segmentBytes + at];
  }

  reader(): RowReader {
    const [key, own] = this.offsets();
    const bitsAt = (offset: number, length: number): BitReader =>
      new BitReader(new FlashBytes(this.pool.flash, offset, length));
    const { keyLength, length } = this.place;
    return new RowReader(this, bitsAt(key, keyLength), own === undefined ? undefined : bitsAt(own, length));
  }
}
