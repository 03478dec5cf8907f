import { type Flash, FlashBytes, flashPieces } from "../platform/flash.ts";
import { viewOf } from "../util/bytes.ts";
import { crc32 } from "../util/crc.ts";
import { InputError } from "../util/errors.ts";
import { atOnce, type Steps } from "../util/steps.ts";
import type { ByteSource } from "../util/text-reader.ts";
import type { ConfigStore } from "./config-store.ts";
import { writeOnward } from "./flash-writer.ts";

/** "MGC" and the format's version. */
const MAGIC = 0x4d474301;
/** The magic, a sequence number, the text's length, and a CRC of the text and these. */
const HEADER_BYTES = 16;
const CRC_AT = 12;

/** The configuration in the two halves of a flash area. A new one goes into the older half, its header last. */
export class ConfigSlots implements ConfigStore {
  /** A slot has a header that does not fit its text, so `current` may be older than what was last saved. */
  readonly isDamaged: boolean;
  private slot = 1;
  private sequence = 0;
  private length = 0;
  private stagedLength = 0;

  constructor(private readonly flash: Flash) {
    let isDamaged = false;
    for (const slot of [0, 1]) {
      const header = flash.read(slot * this.slotBytes, HEADER_BYTES);
      const view = viewOf(header);
      if (view.getUint32(0) !== MAGIC) continue;
      const [sequence, length] = [view.getUint32(4), view.getUint32(8)];
      if (length > this.capacity || view.getUint32(CRC_AT) !== this.crcOf(slot, header)) isDamaged = true;
      else if (sequence > this.sequence) [this.slot, this.sequence, this.length] = [slot, sequence, length];
    }
    this.isDamaged = isDamaged;
  }

  get current(): ByteSource | undefined {
    return this.sequence > 0 ? new FlashBytes(this.flash, this.textAt(this.slot), this.length) : undefined;
  }

  stage(pieces: Iterable<Uint8Array>): ByteSource {
    return atOnce(this.stageInSteps(pieces));
  }

  /** A write may have to erase a sector, which takes a whole turn. */
  *stageInSteps(pieces: Iterable<Uint8Array>): Steps<ByteSource> {
    const spare = 1 - this.slot;
    this.flash.eraseSector(spare * this.slotBytes);
    this.stagedLength = 0;
    yield "";
    for (const piece of pieces) {
      if (this.stagedLength + piece.length > this.capacity) {
        throw new InputError(`the configuration is larger than this board's ${this.slotBytes / 1024} KB`);
      }
      yield "";
      writeOnward(this.flash, this.textAt(spare) + this.stagedLength, piece);
      this.stagedLength += piece.length;
      yield "";
    }
    return new FlashBytes(this.flash, this.textAt(spare), this.stagedLength);
  }

  commit(): void {
    const spare = 1 - this.slot;
    const header = new Uint8Array(HEADER_BYTES);
    const view = viewOf(header);
    view.setUint32(0, MAGIC);
    view.setUint32(4, this.sequence + 1);
    view.setUint32(8, this.stagedLength);
    view.setUint32(CRC_AT, this.crcOf(spare, header));
    // The magic goes last, so that a cut header is no header.
    this.flash.write(spare * this.slotBytes + 4, header.subarray(4));
    this.flash.write(spare * this.slotBytes, header.subarray(0, 4));
    this.flash.sync();
    [this.slot, this.sequence, this.length] = [spare, this.sequence + 1, this.stagedLength];
  }

  private get slotBytes(): number {
    return this.flash.size / 2;
  }

  private get capacity(): number {
    return this.slotBytes - HEADER_BYTES;
  }

  private textAt(slot: number): number {
    return slot * this.slotBytes + HEADER_BYTES;
  }

  private crcOf(slot: number, header: Uint8Array): number {
    let crc = 0;
    for (const piece of flashPieces(this.flash, this.textAt(slot), viewOf(header).getUint32(8)))
      crc = crc32(piece, crc);
    return crc32(header.subarray(0, CRC_AT), crc);
  }
}
