import { FlashBytes } from "../../platform/flash.ts";
import { viewOf } from "../../util/bytes.ts";
import { BitReader, BitWriter } from "./bits.ts";
import { CRC_BYTES, ENTRY_BYTES, HEADER_BYTES } from "./layout.ts";
import { GENERATION, type Place, type Pool, USED_SLOTS } from "./pool.ts";
import { type NewRecord, writeRecord } from "./record-writer.ts";
import { atOnce, type Steps } from "./steps.ts";
import { FreezeLost, isWhole } from "./stored-freeze.ts";

// A slip is a small record of one account: a note or a correction. Each is stored twice, as a key record is.

/** A guess, which sets how many entries a segment gets. */
const USUAL_BYTES = 40;
const ENTRIES_PER_TURN = 20;
const ACCOUNT_AT = 4;
/** The account of what belongs to no meter. */
export const GATEWAY = 0;

export interface Slip {
  readonly account: number;
  /** From 1. Its meaning is the slip's own, and it can be read without the record. */
  readonly label: number;
  write(out: BitWriter): void;
}

export class SlipWriter implements NewRecord {
  private length = CRC_BYTES;

  constructor(
    private readonly pool: Pool,
    private readonly slip: Slip,
  ) {
    atOnce(this.encode(() => this.length++));
  }

  // biome-ignore lint/correctness/useYield: a freeze's twin of this takes several turns
  *slotsAfter(): Steps<number> {
    const room = this.pool.segmentBytes - 2 * HEADER_BYTES;
    if (room < ENTRY_BYTES + 2 * this.length) throw new RangeError("a note is too large for this ledger");
    const slots = Math.floor(room / (ENTRY_BYTES + 2 * USUAL_BYTES));
    return Math.min(slots, Math.floor((room - 2 * this.length) / ENTRY_BYTES));
  }

  appendTo(segment: number): Steps<Place | undefined> {
    const { pool, slip, length } = this;
    const at = pool.freeOffset(segment);
    const entry = { sequence: slip.label, time: slip.account % 2 ** 32, at, length, keyAt: at, keyLength: length };
    return writeRecord(pool, segment, entry, (takeByte) => this.encode(takeByte));
  }

  private *encode(takeByte: (byte: number) => void): Steps {
    const out = new BitWriter(takeByte);
    this.slip.write(out);
    out.end();
    yield "";
  }
}

/** The slips of one kind of segment by account, as they were when `load` ran. Four bytes each. */
export class Shelf {
  private readonly segments: { segment: number; generation: number; accounts: Uint32Array }[];

  constructor(
    private readonly pool: Pool,
    tier: number,
  ) {
    this.segments = pool.inUse(tier).map((segment) => ({
      segment,
      generation: pool.get(segment, GENERATION),
      accounts: new Uint32Array(pool.get(segment, USED_SLOTS)),
    }));
  }

  /** Torn ones too. */
  get count(): number {
    return this.segments.reduce((sum, { accounts }) => sum + accounts.length, 0);
  }

  *load(): Steps {
    const { pool } = this;
    for (const { segment, accounts } of this.segments) {
      for (let from = 0; from < accounts.length; from += ENTRIES_PER_TURN) {
        const count = Math.min(ENTRIES_PER_TURN, accounts.length - from);
        const view = viewOf(pool.flash.read(pool.offsetOf(segment, from), count * ENTRY_BYTES));
        for (let at = 0; at < count; at++) accounts[from + at] = view.getUint32(at * ENTRY_BYTES + ACCOUNT_AT);
        yield "";
      }
    }
  }

  /** The positions of an account's slips, oldest first. */
  positionsOf(account: number): number[] {
    const positions: number[] = [];
    const key = account % 2 ** 32;
    let start = 0;
    for (const { accounts } of this.segments) {
      for (let slot = accounts.indexOf(key); slot >= 0; slot = accounts.indexOf(key, slot + 1)) {
        positions.push(start + slot);
      }
      start += accounts.length;
    }
    return positions;
  }

  /** Undefined if its entry is torn or damaged. */
  placeAt(position: number): Place | undefined {
    let slot = position;
    for (const { segment, generation, accounts } of this.segments) {
      if (slot < accounts.length) {
        if (generation !== this.pool.get(segment, GENERATION)) {
          throw new FreezeLost("a note made room for a new one while it was being read");
        }
        const place = this.pool.placeAt(segment, slot);
        return typeof place === "object" ? place : undefined;
      }
      slot -= accounts.length;
    }
    return undefined;
  }

  /** Undefined if both copies are damaged. */
  bitsOf({ segment, generation, at, length }: Place): BitReader | undefined {
    const { pool } = this;
    const start = segment * pool.segmentBytes + at;
    const offset = [start, start + length].find((copy) => atOnce(isWhole(pool, copy, length, generation)));
    return offset === undefined ? undefined : new BitReader(new FlashBytes(pool.flash, offset, length));
  }
}
