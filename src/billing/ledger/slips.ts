import { FlashBytes } from "../../platform/flash.ts";
import { viewOf } from "../../util/bytes.ts";
import { BitReader, BitWriter } from "./bits.ts";
import { CORRECTIONS, CRC_BYTES, ENTRY_BYTES, HEADER_BYTES, NOTES, OLD_NOTES, OLD_SILENCES } from "./layout.ts";
import { GENERATION, type Place, type Pool, SLOTS, TIER, USED_SLOTS } from "./pool.ts";
import { type NewRecord, writeRecord } from "./record-writer.ts";
import { atOnce, type Steps } from "./steps.ts";
import { FreezeLost, isWhole } from "./stored-freeze.ts";

// A slip is a small record of one account: a note, a correction or a name. Each is stored twice, as a key record is.

/** A guess, which sets how many entries a segment gets. */
const USUAL_BYTES = 40;
const ENTRIES_PER_TURN = 20;
const ACCOUNT_AT = 4;
/** The account of what belongs to no meter. */
export const GATEWAY = 0;

// A slip's label says what it is. A break's has its number added, from 0, and a correction's its id, from 1.
export const BREAK_LABEL = 1;
export const MONTH_SILENCE_LABEL = 0x80000000;
export const CLOCK_LABEL = 0x80000001;
export const SILENCE_LABEL = 0x80000002;
export const LOSS_LABEL = 0x80000003;
/** With the first freeze for which the name holds added. */
export const NAME_LABEL = 0x90000000;
export const CORRECTION_LABEL = 0xc0000000;

export interface Slip {
  readonly account: number;
  /** It can be read without the record. */
  readonly label: number;
  write(out: BitWriter): void;
}

/** A label without its number or id. */
export function kindOfLabel(label: number): number {
  if (label >= CORRECTION_LABEL) return CORRECTION_LABEL;
  if (label >= NAME_LABEL) return NAME_LABEL;
  return label < MONTH_SILENCE_LABEL ? BREAK_LABEL : label;
}

/** What a slip with a record of this length takes of a segment. */
export function slipBytes(length: number): number {
  return ENTRY_BYTES + 2 * length;
}

/** How many entries a segment needs that begins with these slips. */
export function slotsFor({ segmentBytes }: Pool, count: number, bytes: number): number {
  const spare = segmentBytes - 2 * HEADER_BYTES - bytes;
  if (spare < 0) throw new RangeError("a note is too large for this ledger");
  return count + Math.floor(spare / slipBytes(USUAL_BYTES));
}

/** The segment to which notes are added. */
export function notesSegment(pool: Pool): number | undefined {
  return pool.inUse(NOTES).at(-1) ?? pool.inUse(OLD_NOTES).at(-1);
}

/** The share of a segment that further slips of the usual size can still take. */
export function freeShare(pool: Pool, segment: number): number {
  const slots = pool.get(segment, SLOTS) - pool.get(segment, USED_SLOTS);
  const bytes = pool.segmentBytes - HEADER_BYTES - pool.freeOffset(segment);
  return (Math.min(slots, bytes / (2 * USUAL_BYTES)) * slipBytes(USUAL_BYTES)) / pool.segmentBytes;
}

export class SlipWriter implements NewRecord {
  private length = CRC_BYTES;

  constructor(
    private readonly pool: Pool,
    private readonly slip: Slip,
  ) {
    atOnce(this.encode(() => this.length++));
  }

  get bytes(): number {
    return slipBytes(this.length);
  }

  // biome-ignore lint/correctness/useYield: a freeze's twin of this takes several turns
  *slotsAfter(): Steps<number> {
    return slotsFor(this.pool, 1, this.bytes);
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

/** All slips, as they were when `load` ran; of one kind, the oldest first. Torn ones too. Eight bytes each. */
export class Shelf {
  readonly accounts: Uint32Array;
  readonly labels: Uint32Array;
  /** Those before this position share the notes' segment. */
  readonly sharedCount: number;
  private readonly segments: { segment: number; generation: number; count: number }[];

  constructor(private readonly pool: Pool) {
    const countOf = (segment: number): number => pool.get(segment, USED_SLOTS);
    const total = (segments: number[]): number => segments.reduce((sum, segment) => sum + countOf(segment), 0);
    const shared = [OLD_SILENCES, OLD_NOTES, NOTES].flatMap((tier) => pool.inUse(tier));
    const all = shared.concat(pool.inUse(CORRECTIONS));
    this.segments = all.map((segment) => ({
      segment,
      generation: pool.get(segment, GENERATION),
      count: countOf(segment),
    }));
    this.sharedCount = total(shared);
    this.accounts = new Uint32Array(total(all));
    this.labels = new Uint32Array(total(all));
  }

  *load(): Steps {
    let position = 0;
    for (const { segment, count } of this.segments) {
      for (let slot = 0; slot < count; slot += ENTRIES_PER_TURN) {
        this.loadEntries(segment, slot, Math.min(ENTRIES_PER_TURN, count - slot), position + slot);
        yield "";
      }
      position += count;
    }
  }

  /** The positions of an account's slips of one kind, oldest first. */
  positionsOf(account: number, kind: number): number[] {
    const { accounts, labels } = this;
    const positions: number[] = [];
    const key = account % 2 ** 32;
    for (let at = accounts.indexOf(key); at >= 0; at = accounts.indexOf(key, at + 1)) {
      if (kindOfLabel(labels[at]) === kind) positions.push(at);
    }
    return positions;
  }

  /** Undefined if its entry is torn or damaged. */
  placeAt(position: number): Place | undefined {
    let slot = position;
    for (const { segment, generation, count } of this.segments) {
      if (slot < count) {
        if (generation !== this.pool.get(segment, GENERATION)) {
          throw new FreezeLost("a note made room for a new one while it was being read");
        }
        const place = this.pool.placeAt(segment, slot);
        return typeof place === "object" ? place : undefined;
      }
      slot -= count;
    }
    return undefined;
  }

  /** Undefined too if both copies are damaged. */
  bitsAt(position: number): BitReader | undefined {
    const { pool } = this;
    const place = this.placeAt(position);
    if (!place) return undefined;
    const { segment, generation, at, length } = place;
    const start = segment * pool.segmentBytes + at;
    const offset = [start, start + length].find((copy) => atOnce(isWhole(pool, copy, length, generation)));
    return offset === undefined ? undefined : new BitReader(new FlashBytes(pool.flash, offset, length));
  }

  /** The same slip, to be written elsewhere. */
  copyOf(position: number): Slip | undefined {
    const bits = this.bitsAt(position);
    if (!bits) return undefined;
    const length = (this.placeAt(position)?.length ?? 0) - CRC_BYTES;
    const write = (out: BitWriter): void => {
      // A slip is written more than once, and a reader cannot go back.
      const reader = new BitReader(bits.source);
      for (let left = length; left > 0; left--) out.bits(reader.bits(8), 8);
    };
    return { account: this.accounts[position], label: this.labels[position], write };
  }

  private loadEntries(segment: number, slot: number, count: number, position: number): void {
    const { pool } = this;
    const view = viewOf(pool.flash.read(pool.offsetOf(segment, slot), count * ENTRY_BYTES));
    // In a segment of one kind of slip, the label need not say the kind.
    const tier = pool.get(segment, TIER);
    const implied = tier === CORRECTIONS ? CORRECTION_LABEL : tier === OLD_SILENCES ? SILENCE_LABEL : 0;
    for (let at = 0; at < count; at++) {
      this.labels[position + at] = view.getUint32(at * ENTRY_BYTES) | implied;
      this.accounts[position + at] = view.getUint32(at * ENTRY_BYTES + ACCOUNT_AT);
    }
  }
}
