import { type Flash, isErased, SECTOR_BYTES } from "../../platform/flash.ts";
import {
  DRAFT,
  ENTRY_BYTES,
  type Entry,
  endOf,
  HEADER_BYTES,
  isBeingRetired,
  isCommitted,
  isMarked,
  MONTH,
  NOTES,
  OLD_NOTES,
  OLD_SILENCES,
  packHeader,
  SEGMENTS,
  unpackEntry,
  unpackHeader,
  VERSION,
} from "./layout.ts";
import { atOnce, type Steps } from "./steps.ts";

// The columns of the index. A free segment has the generation 0, and one with no sound entry the last sequence 0.
export const GENERATION = 0;
export const TIER = 1;
export const SLOTS = 2;
export const USED_SLOTS = 3;
export const FIRST_SEQUENCE = 4;
export const LAST_SEQUENCE = 5;
export const FIRST_TIME = 6;
export const LAST_TIME = 7;
export const FORMAT = 8;
const COLUMNS = 9;

export const UNFINISHED = "a restore of a backup has not ended; if it was broken off, restore the backup again";

/** Both rise within a segment. */
export type Order = "sequence" | "time";

export interface Place extends Entry {
  readonly segment: number;
  readonly generation: number;
  readonly slot: number;
}

/** The flash as segments, and the index of them, which is all that a start reads. */
export class Pool {
  readonly segmentBytes: number;
  /** Why nothing may be written, if the flash holds a ledger that this version cannot read. */
  foreign: string | undefined;
  /** The segment with the mark of a restore that has not ended. */
  marked: number | undefined;
  /** Higher than the number of any freeze that was ever begun, even where its entry is damaged. */
  nextSequence = 1;
  private readonly index = new Uint32Array(SEGMENTS * COLUMNS);
  private lastGeneration = 0;

  /** Unless it `isAtOnce`, the caller runs `loadIndex` first. */
  constructor(
    readonly flash: Flash,
    isAtOnce = true,
  ) {
    this.segmentBytes = Math.floor(flash.size / SEGMENTS / SECTOR_BYTES) * SECTOR_BYTES;
    if (this.segmentBytes === 0) throw new RangeError(`a ledger needs ${SEGMENTS} sectors or more`);
    if (isAtOnce) atOnce(this.loadIndex());
  }

  *loadIndex(): Steps {
    let highest = 0;
    for (let segment = 0; segment < SEGMENTS; segment++) {
      yield "";
      const unsound = this.load(segment);
      if (this.get(segment, TIER) > MONTH) continue;
      this.nextSequence += unsound;
      highest = Math.max(highest, this.get(segment, LAST_SEQUENCE));
    }
    this.nextSequence += highest;
    this.forgetOlderNotes();
    if (this.marked !== undefined) this.abandon();
  }

  /** For a restore: nothing is read or written through this pool any more. */
  abandon(): void {
    this.index.fill(0);
    this.foreign = UNFINISHED;
  }

  get(segment: number, column: number): number {
    return this.index[segment * COLUMNS + column];
  }

  /** The segments in use, oldest first: of one kind, or all that hold freezes. */
  inUse(tier?: number): number[] {
    const segments: number[] = [];
    for (let segment = 0; segment < SEGMENTS; segment++) {
      const own = this.get(segment, TIER);
      if (this.get(segment, GENERATION) > 0 && (tier === undefined ? own <= MONTH : own === tier)) {
        segments.push(segment);
      }
    }
    return segments.sort((a, b) => this.get(a, GENERATION) - this.get(b, GENERATION));
  }

  offsetOf(segment: number, slot: number): number {
    return segment * this.segmentBytes + HEADER_BYTES + slot * ENTRY_BYTES;
  }

  entryBytes(segment: number, slot: number): Uint8Array {
    return this.flash.read(this.offsetOf(segment, slot), ENTRY_BYTES);
  }

  /** "torn" is an append that a power cut stopped, and that nobody was told of. */
  placeAt(segment: number, slot: number): Place | "torn" | "damaged" {
    const bytes = this.entryBytes(segment, slot);
    if (!isCommitted(bytes)) return "torn";
    const generation = this.get(segment, GENERATION);
    const entry = unpackEntry(bytes, generation);
    return entry ? { ...entry, segment, generation, slot } : "damaged";
  }

  /** The first sound entry from this slot on, in the given direction. */
  soundFrom(segment: number, start: number, direction: 1 | -1): Place | undefined {
    for (let slot = start; slot >= 0 && slot < this.get(segment, USED_SLOTS); slot += direction) {
      const place = this.placeAt(segment, slot);
      if (typeof place === "object") return place;
    }
    return undefined;
  }

  /** The slot after the last sound entry that is below `limit`. */
  search(segment: number, order: Order, limit: number): number {
    let [low, high] = [0, this.get(segment, USED_SLOTS)];
    if (limit <= this.get(segment, order === "time" ? FIRST_TIME : FIRST_SEQUENCE)) return low;
    if (limit > this.get(segment, order === "time" ? LAST_TIME : LAST_SEQUENCE)) return high;
    while (low < high) {
      const middle = (low + high) >> 1;
      const place = this.soundFrom(segment, middle, 1);
      if (place && place[order] < limit) low = place.slot + 1;
      else high = middle;
    }
    return low;
  }

  /** How many of a segment's two headers are damaged. */
  damagedHeaders(segment: number): number {
    return this.headersOf(segment).filter((bytes) => !unpackHeader(bytes) && !isBeingRetired(bytes)).length;
  }

  /** The headers go before anything is erased, so that a half-erased segment never passes for a whole one. */
  *open(segment: number, tier: number, slots: number): Steps {
    const { flash, segmentBytes } = this;
    this.forget(segment);
    for (const offset of this.headerOffsets(segment)) flash.write(offset, new Uint8Array(HEADER_BYTES));
    flash.sync();
    // An erase needs all of a turn.
    yield "";
    for (let at = 0; at < segmentBytes; at += SECTOR_BYTES) {
      flash.eraseSector(segment * segmentBytes + at);
      yield "";
    }
    flash.sync();
    const generation = ++this.lastGeneration;
    if (tier !== DRAFT && !this.writeHeaders(segment, generation, tier, slots)) return;
    this.index.set([generation, tier, slots], segment * COLUMNS);
    this.index[segment * COLUMNS + FORMAT] = VERSION;
  }

  /** Makes a draft the segment of notes, and frees the one before. False if the flash did not keep its headers. */
  adoptNotes(segment: number): boolean {
    this.flash.sync();
    const isKept = this.writeHeaders(segment, this.get(segment, GENERATION), NOTES, this.get(segment, SLOTS));
    this.flash.sync();
    if (!isKept) return false;
    this.index[segment * COLUMNS + TIER] = NOTES;
    this.forgetOlderNotes();
    return true;
  }

  /** A power cut loses all of a draft anyway. */
  sync(segment: number): void {
    if (this.get(segment, TIER) !== DRAFT) this.flash.sync();
  }

  forget(segment: number): void {
    this.index.fill(0, segment * COLUMNS, (segment + 1) * COLUMNS);
  }

  /** Where a segment's records begin. */
  firstOffset(segment: number): number {
    return HEADER_BYTES + this.get(segment, SLOTS) * ENTRY_BYTES;
  }

  /** Where its next record goes. A torn append keeps its room. */
  freeOffset(segment: number): number {
    for (let slot = this.get(segment, USED_SLOTS) - 1; slot >= 0; slot--) {
      const entry = unpackEntry(this.entryBytes(segment, slot), this.get(segment, GENERATION));
      if (entry) return endOf(entry);
    }
    return this.firstOffset(segment);
  }

  hasRoom(segment: number, entry: Entry): boolean {
    const hasSlot = this.get(segment, USED_SLOTS) < this.get(segment, SLOTS);
    return hasSlot && endOf(entry) <= this.segmentBytes - HEADER_BYTES;
  }

  takeSlot(segment: number): number {
    return this.index[segment * COLUMNS + USED_SLOTS]++;
  }

  noteCommitted(segment: number, { sequence, time }: Entry): void {
    const at = segment * COLUMNS;
    if (this.index[at + LAST_SEQUENCE] === 0) {
      this.index[at + FIRST_SEQUENCE] = sequence;
      this.index[at + FIRST_TIME] = time;
    }
    this.index[at + LAST_SEQUENCE] = sequence;
    this.index[at + LAST_TIME] = time;
  }

  private forgetOlderNotes(): void {
    const notes = this.inUse(NOTES);
    if (notes.pop() === undefined) return;
    for (const segment of notes.concat(this.inUse(OLD_NOTES), this.inUse(OLD_SILENCES))) this.forget(segment);
  }

  private writeHeaders(segment: number, generation: number, tier: number, slots: number): boolean {
    const header = packHeader({ version: VERSION, generation, slots, tier, segmentBytes: this.segmentBytes });
    for (const offset of this.headerOffsets(segment)) this.flash.write(offset, header);
    return this.headersOf(segment).every(unpackHeader);
  }

  private headerOffsets(segment: number): number[] {
    return [segment * this.segmentBytes, (segment + 1) * this.segmentBytes - HEADER_BYTES];
  }

  private headersOf(segment: number): Uint8Array[] {
    return this.headerOffsets(segment).map((offset) => this.flash.read(offset, HEADER_BYTES));
  }

  /** Gives the number of entries after the last sound one. */
  private load(segment: number): number {
    const headers = this.headersOf(segment);
    const header = headers.map(unpackHeader).find(Boolean);
    if (isMarked(headers[0])) this.marked = segment;
    if (!header) return 0;
    if (header.version > VERSION) {
      this.foreign = `the ledger has format ${header.version}, and this version of metergate knows none after ${VERSION}`;
    } else if (header.segmentBytes !== this.segmentBytes) {
      this.foreign = `the ledger was written for ${SEGMENTS * header.segmentBytes} bytes, and now has ${this.flash.size}`;
    }
    if (this.foreign) return 0;
    this.lastGeneration = Math.max(this.lastGeneration, header.generation);

    let [used, free] = [0, header.slots];
    while (used < free) {
      const middle = (used + free) >> 1;
      if (isErased(this.entryBytes(segment, middle))) free = middle;
      else used = middle + 1;
    }
    // A segment that lost its power before its first freeze was whole is free again.
    if (used === 0 || (used === 1 && this.placeAt(segment, 0) === "torn")) return 0;
    this.index.set([header.generation, header.tier, header.slots, used], segment * COLUMNS);
    this.index[segment * COLUMNS + FORMAT] = header.version;
    const ends = [this.soundFrom(segment, 0, 1), this.soundFrom(segment, used - 1, -1)];
    for (const place of ends) if (place) this.noteCommitted(segment, place);
    return used - 1 - (ends[1]?.slot ?? -1);
  }
}
