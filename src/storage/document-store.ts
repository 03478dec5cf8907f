import { ERASED, type Flash, flashPieces, SECTOR_BYTES } from "../platform/flash.ts";
import { viewOf } from "../util/bytes.ts";
import { crc32 } from "../util/crc.ts";
import type { Steps } from "../util/steps.ts";

/** "MGD" and the format's version. */
const MAGIC = 0x4d474401;
const SEQUENCE_AT = 4;
const LENGTH_AT = 8;
const CRC_AT = 12;
/** Cleared once the other half holds a later document, so that the loss of that one shows. */
const IS_LATEST_AT = 16;
const HEADER_BYTES = 20;

/** One saved state of the document. */
export interface Edition {
  readonly half: number;
  readonly sequence: number;
  readonly length: number;
  readonly crc: number;
  readonly wasReplaced: boolean;
}

/**
 * A file of any content in the two halves of a flash area. A new one goes into the older half, its header last.
 * All that is known of it is in the flash, so a store is made for each use, and costs no memory in between.
 */
export class DocumentStore {
  constructor(private readonly flash: Flash) {}

  get capacity(): number {
    return this.flash.size / 2 - HEADER_BYTES;
  }

  /** The newest first. One that `wasReplaced` comes first only if its successor has been damaged. */
  editions(): Edition[] {
    const found: Edition[] = [];
    for (let half = 0; half < 2; half++) {
      const edition = this.editionIn(half);
      if (edition) found.push(edition);
    }
    return found.sort((a, b) => Number(a.wasReplaced) - Number(b.wasReplaced) || b.sequence - a.sequence);
  }

  *isWhole(edition: Edition): Steps<boolean> {
    if (edition.length > this.capacity) return false;
    let crc = 0;
    for (const piece of this.pieces(edition)) {
      crc = crc32(piece, crc);
      yield "";
    }
    return crc === edition.crc;
  }

  /** Ends early if two saves overtake the reader, as the second takes this edition's half. */
  *pieces({ half, sequence, length }: Edition): Generator<Uint8Array> {
    for (const piece of flashPieces(this.flash, this.startOf(half) + HEADER_BYTES, length)) {
      if (this.editionIn(half)?.sequence !== sequence) return;
      yield piece;
    }
  }

  /** Makes room for `length` bytes, at most `capacity`. Only one draft may be open at a time. */
  *draft(length: number): Steps<Draft> {
    const [latest] = this.editions();
    const half = latest ? 1 - latest.half : 0;
    for (let at = 0; at < HEADER_BYTES + length; at += SECTOR_BYTES) {
      this.flash.eraseSector(this.startOf(half) + at);
      yield "";
    }
    return new Draft(this.flash, this.startOf(half), (latest?.sequence ?? 0) + 1);
  }

  private startOf(half: number): number {
    return (half * this.flash.size) / 2;
  }

  private editionIn(half: number): Edition | undefined {
    const header = viewOf(this.flash.read(this.startOf(half), HEADER_BYTES));
    if (header.getUint32(0) !== MAGIC) return undefined;
    return {
      half,
      sequence: header.getUint32(SEQUENCE_AT),
      length: header.getUint32(LENGTH_AT),
      crc: header.getUint32(CRC_AT),
      wasReplaced: header.getUint8(IS_LATEST_AT) !== ERASED,
    };
  }
}

/** A document on its way in. Until `commit`, the one before it is what a reader or a restart finds. */
export class Draft {
  private length = 0;
  private crc = 0;

  constructor(
    private readonly flash: Flash,
    private readonly start: number,
    private readonly sequence: number,
  ) {}

  write(bytes: Uint8Array): void {
    this.flash.write(this.start + HEADER_BYTES + this.length, bytes);
    this.length += bytes.length;
    this.crc = crc32(bytes, this.crc);
  }

  commit(): void {
    const { flash, start } = this;
    const header = new Uint8Array(IS_LATEST_AT);
    const view = viewOf(header);
    view.setUint32(0, MAGIC);
    view.setUint32(SEQUENCE_AT, this.sequence);
    view.setUint32(LENGTH_AT, this.length);
    view.setUint32(CRC_AT, this.crc);
    flash.write(start + SEQUENCE_AT, header.subarray(SEQUENCE_AT));
    flash.sync();
    // The magic goes last, so that a cut header is no header.
    flash.write(start, header.subarray(0, SEQUENCE_AT));
    flash.sync();
    flash.write(flash.size / 2 - start + IS_LATEST_AT, new Uint8Array(1));
    flash.sync();
  }
}
