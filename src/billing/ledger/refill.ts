import { type Flash, SECTOR_BYTES } from "../../platform/flash.ts";
import { matchLength, viewOf } from "../../util/bytes.ts";
import { crc32 } from "../../util/crc.ts";
import { segmentToReuse } from "./eviction.ts";
import {
  FIRST_KEY,
  FIRST_RECORD,
  type FloorPlan,
  LAST_KEY,
  PLANNED_FORMAT,
  PLANNED_TIER,
  RECORDS,
  SPENT,
} from "./floor-plan.ts";
import {
  COMMIT_AT,
  CRC_BYTES,
  ENTRY_BYTES,
  HEADER_BYTES,
  HEADER_START,
  INTERVAL,
  packEntry,
  packHeader,
  SEGMENTS,
  VERSION,
} from "./layout.ts";
import type { Ledger } from "./ledger.ts";
import { UNFINISHED } from "./pool.ts";
import type { Steps } from "./steps.ts";

/** Gives the next bytes of a record: at least one, and at most so many. */
export type Pull = (most: number) => Steps<Uint8Array>;

/**
 * Replaces all that a ledger holds with the records of a plan. From `begin` to `commit` one header lacks its first byte,
 * and a ledger with such a header is taken to hold nothing.
 */
export class Refill {
  private readonly flash: Flash;
  private readonly segmentBytes: number;
  /** The plan's first row goes into this segment, and the others into those that follow. */
  private first = 0;
  /** By row: where the next record goes, or 0 before the segment is opened; and where the latest key lies. */
  private readonly ends = new Uint32Array(SEGMENTS);
  private readonly keyOffsets = new Uint32Array(SEGMENTS);
  private keys = 0;
  private keyLength = 0;
  private records = 0;
  /** No record is still to come for the rows before this one. */
  private row = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly plan: FloorPlan,
  ) {
    this.flash = ledger.pool.flash;
    this.segmentBytes = ledger.pool.segmentBytes;
  }

  /** No other write may be running. Until the mark is in place, only a segment is touched that was to go next anyway. */
  *begin(): Steps {
    const { ledger, flash } = this;
    const { pool } = ledger;
    const spare = segmentToReuse(pool, {
      tier: INTERVAL,
      time: 0,
      head: ledger.head?.freeze.place.segment,
      shunned: 0,
    });
    this.first = pool.marked === undefined ? (spare ?? 0) : (pool.marked + 1) % SEGMENTS;
    pool.abandon();
    ledger.latest = ledger.head = undefined;
    ledger.error = `freezes cannot be stored: ${UNFINISHED}`;
    this.retire(0);
    flash.sync();
    yield* this.open(0);
    flash.sync();
    pool.marked = this.first;
    for (let row = 1; row < SEGMENTS; row++) {
      yield "";
      this.retire(row);
    }
    flash.sync();
  }

  *key(length: number, pull: Pull): Steps {
    const { plan } = this;
    const key = ++this.keys;
    const rows: number[] = [];
    for (let row = this.row; row < plan.rows && plan.get(row, FIRST_KEY) <= key; row++) {
      if (key > plan.get(row, LAST_KEY)) continue;
      if (this.ends[row] === 0) yield* this.open(row);
      this.keyOffsets[row] = this.ends[row];
      rows.push(row);
    }
    this.keyLength = length + CRC_BYTES;
    yield* this.copy(rows, 2, length, pull);
  }

  *record(sequence: number, time: number, length: number, pull: Pull): Steps {
    const { plan, keyLength } = this;
    const number = this.records++;
    if (number === plan.get(this.row, FIRST_RECORD) + plan.get(this.row, RECORDS)) this.row++;
    const { row } = this;
    const slot = number - plan.get(row, FIRST_RECORD);
    const keyAt = this.keyOffsets[row];
    const at = length > 0 ? this.ends[row] : keyAt;
    if (length > 0) yield* this.copy(slot < 0 ? [] : [row], 1, length, pull);
    if (slot < 0) return;
    const entry = new Uint8Array(ENTRY_BYTES);
    entry.set(
      packEntry(
        { sequence, time, at, length: length > 0 ? length + CRC_BYTES : keyLength, keyAt, keyLength },
        row + 1,
      ),
    );
    this.write(row, HEADER_BYTES + slot * ENTRY_BYTES, entry);
  }

  *commit(): Steps {
    const { plan, flash } = this;
    for (let row = 0; row < plan.rows; row++) {
      for (let spent = 0; spent < plan.get(row, SPENT); spent++) {
        this.write(row, HEADER_BYTES + (plan.get(row, RECORDS) + spent) * ENTRY_BYTES, new Uint8Array(COMMIT_AT));
        yield "";
      }
    }
    flash.sync();
    this.write(0, 0, Uint8Array.of(HEADER_START));
    flash.sync();
  }

  private startOf(row: number): number {
    return ((this.first + row) % SEGMENTS) * this.segmentBytes;
  }

  private retire(row: number): void {
    for (const at of [0, this.segmentBytes - HEADER_BYTES])
      this.flash.write(this.startOf(row) + at, new Uint8Array(HEADER_BYTES));
  }

  /** A row's number gives its generation. An empty plan still has a first segment, for the mark. */
  private *open(row: number): Steps {
    const { plan, segmentBytes } = this;
    for (let at = 0; at < segmentBytes; at += SECTOR_BYTES) {
      yield "";
      this.flash.eraseSector(this.startOf(row) + at);
    }
    yield "";
    const slots = row < plan.rows ? plan.slotsOf(row) : 0;
    const version = plan.get(row, PLANNED_FORMAT) || VERSION;
    const header = packHeader({
      version,
      generation: row + 1,
      slots,
      tier: plan.get(row, PLANNED_TIER),
      segmentBytes,
    });
    const unwritten = row === 0 ? 1 : 0;
    this.write(row, unwritten, header.subarray(unwritten));
    this.write(row, segmentBytes - HEADER_BYTES, header);
    this.ends[row] = HEADER_BYTES + slots * ENTRY_BYTES;
  }

  /** To the end of each of these rows, with the CRC that belongs there. With no row, the bytes are passed over. */
  private *copy(rows: readonly number[], copies: number, length: number, pull: Pull): Steps {
    const stride = length + CRC_BYTES;
    const put = (row: number, at: number, bytes: Uint8Array): void => {
      for (let copy = 0; copy < copies; copy++) this.write(row, this.ends[row] + copy * stride + at, bytes);
    };
    const crcs = rows.map((row) => row + 1);
    for (let done = 0; done < length; ) {
      const piece = yield* pull(length - done);
      for (let index = 0; index < rows.length; index++) {
        if (index > 0) yield "";
        put(rows[index], done, piece);
        crcs[index] = crc32(piece, crcs[index]);
      }
      done += piece.length;
    }
    const ending = new Uint8Array(CRC_BYTES);
    for (let index = 0; index < rows.length; index++) {
      if (index > 0) yield "";
      viewOf(ending).setUint32(0, crcs[index]);
      put(rows[index], length, ending);
      this.ends[rows[index]] += copies * stride;
    }
  }

  private write(row: number, at: number, bytes: Uint8Array): void {
    const offset = this.startOf(row) + at;
    this.flash.write(offset, bytes);
    if (matchLength(this.flash.read(offset, bytes.length), 0, bytes) < bytes.length)
      throw new Error("the flash does not keep what is written to it");
  }
}
