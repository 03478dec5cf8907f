import { InputError } from "../../util/errors.ts";
import {
  CORRECTIONS,
  CRC_BYTES,
  DAY,
  ENTRY_BYTES,
  HEADER_BYTES,
  INTERVAL,
  MONTH,
  NOTES,
  OLD_NOTES,
  OLD_SILENCES,
  SEGMENTS,
  VERSION,
} from "./layout.ts";
import { CORRECTION_LABEL } from "./slips.ts";

// The columns of the plan, which has a row for each segment. Keys count from 1, and records from 0.
export const PLANNED_TIER = 0;
export const PLANNED_FORMAT = 1;
export const FIRST_KEY = 2;
export const LAST_KEY = 3;
export const FIRST_RECORD = 4;
export const RECORDS = 5;
/** Entries without a record, each of which stands for a number that a freeze took and lost. */
export const SPENT = 6;
const BYTES = 7;
const BEGIN_TIME = 8;
const COLUMNS = 9;

/** A report holds eight bytes for each note. The ledger folds these into one segment when it next needs room for one. */
const MAX_NOTE_SEGMENTS = 6;
const MAX_CORRECTION_SEGMENTS = 2;
/** The corrections among the notes are never given up, so they must fit that one segment with room to spare. */
const MAX_CORRECTIONS_SHARE = 0.5;

/** What cannot be restored here, whatever is left out. */
export class TooLarge extends Error {}

function isOfNotes(tier: number): boolean {
  return tier === NOTES || tier === OLD_SILENCES;
}

/**
 * Shares a snapshot's records out to segments of any size. Each is filled to the brim, so what came from a ledger of one
 * size always fits that size again. Where a key's records are parted, each segment gets the key.
 */
export class FloorPlan {
  rows = 0;
  freezes = 0;
  /** The oldest records, for which there is no room. */
  leftOut = 0;
  /** Of the freeze with the highest number; in Unix seconds. */
  latestTime = 0;
  private readonly table = new Uint32Array((SEGMENTS + 1) * COLUMNS);
  private readonly room: number;
  private tier = INTERVAL;
  private format = VERSION;
  private keys = 0;
  private keyLength = 0;
  private isKeyNew = false;
  private records = 0;
  private lastSequence = 0;
  private lastTime = 0;
  private highestSequence = 0;
  private correctionBytes = 0;

  constructor(segmentBytes: number) {
    this.room = segmentBytes - 2 * HEADER_BYTES;
  }

  get(row: number, column: number): number {
    return this.table[row * COLUMNS + column];
  }

  /** The room that is left gets entries for further records of the same size. */
  slotsOf(row: number): number {
    const [records, bytes] = [this.get(row, RECORDS), this.get(row, BYTES)];
    return records + this.get(row, SPENT) + Math.floor(((this.room - bytes) * records) / bytes);
  }

  /** The time of the oldest freeze of this tier or a finer one that has room, or Infinity. */
  reach(tier: number): number {
    let oldest = Infinity;
    for (let row = 0; row < this.rows; row++)
      if (this.get(row, PLANNED_TIER) <= tier) oldest = Math.min(oldest, this.get(row, BEGIN_TIME));
    return oldest;
  }

  run(tier: number, format: number): void {
    if (format < 1 || format > VERSION || tier > NOTES || tier === OLD_NOTES)
      throw new InputError("its ledger is of a later version of metergate; update this gateway first");
    [this.tier, this.format] = [tier, format];
  }

  key(length: number): void {
    this.keys++;
    this.keyLength = length + CRC_BYTES;
    this.isKeyNew = true;
  }

  record(sequence: number, time: number, length: number): void {
    if (this.keys === 0 || (length === 0 && !this.isKeyNew)) throw new InputError("a record lacks its key");
    const ownBytes = ENTRY_BYTES + (length && length + CRC_BYTES);
    const withKey = ownBytes + 2 * this.keyLength;
    let row = this.rows - 1;
    let bytes = row >= 0 && this.get(row, LAST_KEY) === this.keys ? ownBytes : withKey;
    if (!this.mayFollow(row, sequence, time) || this.get(row, BYTES) + bytes > this.room) {
      if (withKey > this.room) throw new TooLarge("one of its freezes is larger than a 32nd of this ledger");
      row = this.addRow(time);
      bytes = withKey;
    }
    const at = row * COLUMNS;
    this.table[at + LAST_KEY] = this.keys;
    this.table[at + RECORDS]++;
    this.table[at + BYTES] += bytes;
    this.records++;
    this.isKeyNew = false;
    this.lastSequence = sequence;
    this.lastTime = time;
    if (this.tier === NOTES && sequence >= CORRECTION_LABEL) this.correctionBytes += bytes;
    if (this.tier > MONTH) return;
    this.freezes++;
    if (sequence > this.highestSequence) [this.highestSequence, this.latestTime] = [sequence, time];
  }

  /** `nextSequence` is the number that the next freeze was to get. Notes count on it. */
  end(nextSequence: number): void {
    const { table } = this;
    const hasTooMany = this.rowsOf(CORRECTIONS).length > MAX_CORRECTION_SEGMENTS;
    if (hasTooMany || this.correctionBytes > MAX_CORRECTIONS_SHARE * this.room)
      throw new TooLarge("it has more corrections than this ledger holds");
    // A segment of the kind NOTES would take the place of the others.
    const [notes, silences] = [this.rowsOf(NOTES), this.rowsOf(OLD_SILENCES)];
    if (notes.length + silences.length === 1) table[(notes[0] ?? silences[0]) * COLUMNS + PLANNED_TIER] = NOTES;
    else for (const row of notes) table[row * COLUMNS + PLANNED_TIER] = OLD_NOTES;

    let spent = nextSequence - 1 - this.highestSequence;
    for (let row = this.rows - 1; row >= 0 && spent > 0 && this.get(row, PLANNED_TIER) <= MONTH; row--) {
      const count = Math.min(spent, Math.floor((this.room - this.get(row, BYTES)) / ENTRY_BYTES));
      table[row * COLUMNS + SPENT] = count;
      table[row * COLUMNS + BYTES] += count * ENTRY_BYTES;
      spent -= count;
    }
  }

  private mayFollow(row: number, sequence: number, time: number): boolean {
    if (row < 0 || this.get(row, PLANNED_FORMAT) !== this.format) return false;
    const tier = this.get(row, PLANNED_TIER);
    if (tier !== this.tier) return tier === NOTES && this.tier === OLD_SILENCES;
    return tier > MONTH || (sequence > this.lastSequence && time > this.lastTime);
  }

  private addRow(time: number): number {
    this.table.set([this.tier, this.format, this.keys, 0, this.records, 0, 0, 0, time], this.rows++ * COLUMNS);
    if (isOfNotes(this.tier) && this.rowsOf(NOTES).length + this.rowsOf(OLD_SILENCES).length > MAX_NOTE_SEGMENTS) {
      this.leaveOut([OLD_SILENCES], "it has more notes of its meters' faults than this ledger holds");
    }
    if (this.rows > SEGMENTS) this.leaveOut([INTERVAL, DAY], "its month ends alone fill this ledger");
    return this.rows - 1;
  }

  /** The oldest segment of the first of these tiers that has two. */
  private leaveOut(tiers: readonly number[], otherwise: string): void {
    const row = tiers.map((tier) => this.rowsOf(tier)).find(({ length }) => length > 1)?.[0];
    if (row === undefined) throw new TooLarge(otherwise);
    this.leftOut += this.get(row, RECORDS);
    this.table.copyWithin(row * COLUMNS, (row + 1) * COLUMNS);
    this.rows--;
  }

  private rowsOf(tier: number): number[] {
    const rows: number[] = [];
    for (let row = 0; row < this.rows; row++) if (this.get(row, PLANNED_TIER) === tier) rows.push(row);
    return rows;
  }
}
