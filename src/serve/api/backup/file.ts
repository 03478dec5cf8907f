import { viewOf } from "../../../util/bytes.ts";
import { crc32 } from "../../../util/crc.ts";
import { InputError } from "../../../util/errors.ts";
import type { Steps } from "../../../util/steps.ts";

// A backup is a row of blocks, each of which ends in the CRC of all content so far. The content is a row of items.

/** "MGB" */
const MAGIC = 0x4d4742;
const FORMAT = 1;
const MAGIC_BYTES = 4;
export const BLOCK_BYTES = 1024;
const CRC_BYTES = 4;
const CONTENT_BYTES = BLOCK_BYTES - CRC_BYTES;
const ITEM_BYTES = 12;

// The kinds of item, in the order in which they come. Their two numbers are 0 unless they are named here.
/** The time of the backup, and the number of meters. JSON follows. */
export const ABOUT = 1;
export const CONFIGURATION = 2;
export const TENANCIES = 3;
/** Its index in JOURNALS. The latest record follows. */
export const JOURNAL = 4;
/** The kind of segment, and its format. */
export const RUN = 5;
export const KEY = 6;
/** The sequence number and the time. */
export const RECORD = 7;
/** The next freeze's number, and how many records were too damaged to be copied. */
export const END = 8;

export interface Item {
  readonly kind: number;
  /** Of the bytes that follow. */
  readonly length: number;
  readonly first: number;
  readonly second: number;
}

export class BlockDamaged extends InputError {}

export class BackupWriter {
  /** Blocks that are whole, for the caller to take away. */
  readonly blocks: Uint8Array[] = [];
  private block = new Uint8Array(BLOCK_BYTES);
  private filled = MAGIC_BYTES;
  private crc = 0;
  private readonly head = new Uint8Array(ITEM_BYTES);
  private readonly headView = viewOf(this.head);

  constructor() {
    viewOf(this.block).setUint32(0, (MAGIC << 8) | FORMAT);
  }

  item(kind: number, length: number, first = 0, second = 0): void {
    const { headView } = this;
    headView.setUint32(0, (kind << 24) | length);
    headView.setUint32(4, first);
    headView.setUint32(8, second);
    this.bytes(this.head);
  }

  bytes(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      if (this.filled === CONTENT_BYTES) this.seal();
      const count = Math.min(CONTENT_BYTES - this.filled, bytes.length - done);
      this.block.set(count === bytes.length ? bytes : bytes.subarray(done, done + count), this.filled);
      this.filled += count;
      done += count;
    }
  }

  /** Ends a block. Only the last may be short. */
  seal(): void {
    const { block, filled } = this;
    this.crc = crc32(block.subarray(0, filled), this.crc);
    viewOf(block).setUint32(filled, this.crc);
    this.blocks.push(block.subarray(0, filled + CRC_BYTES));
    this.block = new Uint8Array(BLOCK_BYTES);
    this.filled = 0;
  }
}

/** Is given a file's bytes as they come, and hands on nothing of a block before its CRC has passed. */
export class BackupReader {
  /** How many of the file's bytes it has been given. */
  position = 0;
  /** Of all content so far, and of the first block's. */
  crc = 0;
  firstCrc = 0;
  /** Whoever reads has used up the block, and waits for the next. */
  isWaiting = true;
  private readonly block = new Uint8Array(BLOCK_BYTES);
  private readonly view = viewOf(this.block);
  private at = 0;
  private end = 0;

  constructor(readonly size: number) {}

  /** Whether all of the file has been read. */
  get isAtEnd(): boolean {
    return this.position === this.size && this.at === this.end;
  }

  /** While it `isWaiting`. Gives how many bytes it took. A damaged block is forgotten, so that it can be sent again. */
  give(bytes: Uint8Array): number {
    const filled = this.position % BLOCK_BYTES;
    const start = this.position - filled;
    const length = Math.min(BLOCK_BYTES, this.size - start);
    const count = Math.min(length - filled, bytes.length);
    this.block.set(bytes.subarray(0, count), filled);
    this.position += count;
    if (filled + count < length) return count;

    this.position = start;
    if (start === 0) this.checkMagic(length);
    const end = length - CRC_BYTES;
    const crc = end > 0 ? crc32(this.block.subarray(0, end), this.crc) : undefined;
    if (crc === undefined || crc !== this.view.getUint32(end)) {
      const fault =
        start + length === this.size ? "cut short, or damaged at its end" : `damaged after byte ${start}`;
      throw new BlockDamaged(`the file is ${fault}`);
    }
    if (start === 0) this.firstCrc = crc;
    this.crc = crc;
    this.position += length;
    this.at = start === 0 ? MAGIC_BYTES : 0;
    this.end = end;
    this.isWaiting = false;
    return count;
  }

  /** At least one byte, and at most so many. They last until the next call. */
  *pull(most: number): Steps<Uint8Array> {
    if (this.at >= this.end) {
      if (this.position === this.size) throw new InputError("the file is cut short");
      this.isWaiting = true;
      yield "";
    }
    const from = this.at;
    this.at = Math.min(this.end, from + most);
    return this.block.subarray(from, this.at);
  }

  *whole(length: number): Steps<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length; ) {
      const piece = yield* this.pull(length - done);
      bytes.set(piece, done);
      done += piece.length;
    }
    return bytes;
  }

  *skip(length: number): Steps {
    for (let left = length; left > 0; ) left -= (yield* this.pull(left)).length;
  }

  *item(): Steps<Item> {
    let { view, at } = this;
    if (at + ITEM_BYTES <= this.end) this.at += ITEM_BYTES;
    else [view, at] = [viewOf(yield* this.whole(ITEM_BYTES)), 0];
    const word = view.getUint32(at);
    return {
      kind: word >>> 24,
      length: word & 0xffffff,
      first: view.getUint32(at + 4),
      second: view.getUint32(at + 8),
    };
  }

  private checkMagic(length: number): void {
    const word = this.view.getUint32(0);
    if (length < MAGIC_BYTES || word >>> 8 !== MAGIC) throw new InputError("the file is no backup of metergate");
    if ((word & 0xff) !== FORMAT) {
      throw new InputError(
        `the file has format ${word & 0xff}, so it is damaged or of a later version of metergate; update this gateway`,
      );
    }
  }
}
