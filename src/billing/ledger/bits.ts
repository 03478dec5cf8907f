import type { ByteSource } from "../../util/text-reader.ts";

const MAX_WIDTH = 53;
const WIDTH_BITS = 6;
const TEXT_LENGTH_ORDER = 3;

/** How many bits a whole number takes. */
export function widthOf(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** Anything else would give a record that has its CRC and cannot be read. */
function assertWhole(value: number): void {
  if (!Number.isSafeInteger(value) || value < 0) throw new RangeError(`${value} cannot be stored`);
}

/** Whole numbers below 2^53, highest bit first. Each method has its twin in BitReader. */
export class BitWriter {
  private pending = 0;
  private pendingBits = 0;

  constructor(private readonly takeByte: (byte: number) => void) {}

  bits(value: number, width: number): void {
    if (width > 20) {
      this.bits(Math.floor(value / 2 ** 20), width - 20);
      this.bits(value % 2 ** 20, 20);
      return;
    }
    this.pending = (this.pending << width) | value;
    for (this.pendingBits += width; this.pendingBits >= 8; this.pendingBits -= 8) {
      this.takeByte((this.pending >> (this.pendingBits - 8)) & 0xff);
    }
    this.pending &= 0xff;
  }

  flag(isSet: boolean): boolean {
    this.bits(isSet ? 1 : 0, 1);
    return isSet;
  }

  /** An exponential Golomb code: shortest for numbers of about `order` bits. */
  near(value: number, order: number): void {
    assertWhole(value);
    const shifted = value + 2 ** order;
    this.bits(shifted, 2 * widthOf(shifted) - order - 1);
  }

  /** For a number of any size. */
  whole(value: number): void {
    assertWhole(value);
    this.bits(widthOf(value), WIDTH_BITS);
    this.bits(value, widthOf(value));
  }

  /** Undefined and the empty text are the same. */
  text(text = ""): void {
    this.near(text.length, TEXT_LENGTH_ORDER);
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code < 0x80) this.bits(code, 8);
      else this.bits(0x10000 | code, 17);
    }
  }

  /** Fills the last byte with zeros. */
  end(): void {
    this.bits(0, (8 - this.pendingBits) % 8);
  }
}

export class BitReader {
  /** In bits. */
  position = 0;

  constructor(private readonly source: ByteSource) {}

  bits(width: number): number {
    const { source } = this;
    const end = this.position + width;
    let value = 0;
    for (let at = this.position; at < end; ) {
      const byte = source.at(at >> 3);
      if (byte === undefined) throw new RangeError("a record ends too soon");
      const unread = 8 - (at & 7);
      const taken = Math.min(end - at, unread);
      value = value * (1 << taken) + ((byte >> (unread - taken)) & ((1 << taken) - 1));
      at += taken;
    }
    this.position = end;
    return value;
  }

  flag(): boolean {
    // Not by `bits`, as flags are most of what a row has, and XS is slow over its loop.
    const byte = this.source.at(this.position >> 3);
    if (byte === undefined) throw new RangeError("a record ends too soon");
    return ((byte << (this.position++ & 7)) & 0x80) !== 0;
  }

  near(order: number): number {
    let width = order;
    while (width < MAX_WIDTH && !this.flag()) width++;
    return 2 ** width - 2 ** order + this.bits(width);
  }

  whole(): number {
    return this.bits(this.bits(WIDTH_BITS));
  }

  text(): string | undefined {
    let text = "";
    for (let left = this.near(TEXT_LENGTH_ORDER); left > 0; left--) {
      const start = this.bits(8);
      text += String.fromCharCode(start < 0x80 ? start : ((start & 0x7f) << 9) | this.bits(9));
    }
    return text || undefined;
  }
}
