import { type Flash, flashPieces, isErased, SECTOR_BYTES } from "../platform/flash.ts";
import { viewOf } from "../util/bytes.ts";
import { crc32 } from "../util/crc.ts";

/** "MGJ" and the format's version. */
const MAGIC = 0x4d474a01;
/** The magic, the sector's sequence number, and that number inverted. */
const HEADER_BYTES = 12;
/** A record's length before it, and its CRC after. */
const RECORD_OVERHEAD = 6;
const PIECE_BYTES = 256;
export const MAX_RECORD_BYTES = SECTOR_BYTES - HEADER_BYTES - RECORD_OVERHEAD;

/**
 * Follows the records whose lengths lie in a piece of a sector, which begins at `bounds[count]`. It notes where each
 * ends, and gives the new count. An erased length is too long for the sector, and so ends the walk. @twin
 */
export function followRecords(piece: Uint8Array, bounds: Uint16Array, count: number): number {
  const start = bounds[count];
  let found = count;
  for (let at = 0; at + 2 <= piece.length; bounds[++found] = start + at) {
    at += ((piece[at] << 8) | piece[at + 1]) + RECORD_OVERHEAD;
    if (start + at > SECTOR_BYTES) break;
  }
  return found;
}

/**
 * Small records, appended round a ring of two or more sectors. The oldest sector makes room, and a power cut costs at
 * most the record that was being written.
 */
export class Journal {
  private sector = 0;
  /** 0 while the journal is empty. */
  private sequence = 0;
  private end = SECTOR_BYTES;
  private sectorHasRecord = false;

  constructor(private readonly flash: Flash) {
    for (let sector = 0; sector < this.sectors; sector++) {
      const sequence = this.sequenceOf(sector);
      if (sequence > this.sequence) [this.sector, this.sequence] = [sector, sequence];
    }
    if (this.sequence === 0) return;
    const bounds = this.boundsIn(this.sector);
    const end = bounds[bounds.length - 1];
    for (let index = 0; index < bounds.length - 1 && !this.sectorHasRecord; index++) {
      this.sectorHasRecord = this.recordAt(this.sector * SECTOR_BYTES + bounds[index]) !== undefined;
    }
    // What a cut write left behind cannot be written over.
    for (const piece of flashPieces(flash, this.sector * SECTOR_BYTES + end, SECTOR_BYTES - end)) {
      if (!isErased(piece)) return;
    }
    this.end = end;
  }

  /** Returns once the record would survive a power cut. */
  append(record: Uint8Array): void {
    const { length } = record;
    if (length > MAX_RECORD_BYTES) throw new RangeError(`a record of ${length} bytes does not fit a sector`);
    if (this.end + length + RECORD_OVERHEAD > SECTOR_BYTES) this.openSector();
    const bytes = new Uint8Array(length + RECORD_OVERHEAD);
    viewOf(bytes).setUint16(0, length);
    bytes.set(record, 2);
    viewOf(bytes).setUint32(2 + length, crc32(record, this.sequence));
    const at = this.sector * SECTOR_BYTES + this.end;
    this.end += bytes.length;
    this.flash.write(at, bytes);
    this.flash.sync();
    this.sectorHasRecord = true;
  }

  latest(): Uint8Array | undefined {
    for (const at of this.placesFromNewest()) {
      const record = this.recordAt(at);
      if (record) return record;
    }
    return undefined;
  }

  /** The undamaged ones of the last `count` records, oldest first. */
  *recent(count: number): Generator<Uint8Array> {
    const places: number[] = [];
    for (const at of this.placesFromNewest()) if (places.push(at) === count) break;
    for (const at of places.reverse()) {
      const record = this.recordAt(at);
      if (record) yield record;
    }
  }

  private get sectors(): number {
    return this.flash.size / SECTOR_BYTES;
  }

  /** A sector with no whole record is used again, or repeated power cuts would erase the last good one. */
  private openSector(): void {
    if (this.sectorHasRecord) this.sector = (this.sector + 1) % this.sectors;
    const header = new Uint8Array(HEADER_BYTES);
    viewOf(header).setUint32(0, MAGIC);
    viewOf(header).setUint32(4, ++this.sequence);
    viewOf(header).setInt32(8, ~this.sequence);
    this.sectorHasRecord = false;
    this.flash.eraseSector(this.sector * SECTOR_BYTES);
    this.flash.write(this.sector * SECTOR_BYTES, header);
    this.end = HEADER_BYTES;
  }

  private sequenceOf(sector: number): number {
    const header = viewOf(this.flash.read(sector * SECTOR_BYTES, HEADER_BYTES));
    return header.getUint32(0) === MAGIC && header.getInt32(4) === ~header.getInt32(8) ? header.getUint32(4) : 0;
  }

  private *placesFromNewest(): Generator<number> {
    for (let back = 0; back < this.sectors; back++) {
      const sector = (this.sector + this.sectors - back) % this.sectors;
      if (this.sequenceOf(sector) === 0) continue;
      const bounds = this.boundsIn(sector);
      for (let index = bounds.length - 2; index >= 0; index--) yield sector * SECTOR_BYTES + bounds[index];
    }
  }

  /** Where in the sector each record starts, and where the last one ends. */
  private boundsIn(sector: number): Uint16Array {
    const bounds = new Uint16Array(Math.ceil(SECTOR_BYTES / RECORD_OVERHEAD));
    bounds[0] = HEADER_BYTES;
    for (let count = 0; ; ) {
      const length = Math.min(PIECE_BYTES, SECTOR_BYTES - bounds[count]);
      const found = followRecords(this.flash.read(sector * SECTOR_BYTES + bounds[count], length), bounds, count);
      if (found === count) return bounds.slice(0, count + 1);
      count = found;
    }
  }

  private lengthAt(at: number): number {
    const bytes = this.flash.read(at, 2);
    return (bytes[0] << 8) | bytes[1];
  }

  private recordAt(at: number): Uint8Array | undefined {
    const length = this.lengthAt(at);
    if ((at % SECTOR_BYTES) + length + RECORD_OVERHEAD > SECTOR_BYTES) return undefined;
    const bytes = this.flash.read(at + 2, length + 4);
    const record = bytes.subarray(0, length);
    const sequence = this.sequenceOf(Math.floor(at / SECTOR_BYTES));
    return viewOf(bytes).getUint32(length) === crc32(record, sequence) ? record : undefined;
  }
}
