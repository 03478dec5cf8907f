import type { FlashBytes } from "../../platform/flash.ts";

const MAX_WIDTH = 53;
const WIDTH_BITS = 6;
const TEXT_LENGTH_ORDER = 3;

/** How many bits a whole number takes. */
export function widthOf(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** A shift is far quicker on a board than a power. */
function powerOfTwo(exponent: number): number {
  return exponent < 31 ? 1 << exponent : 2 ** exponent;
}

/** The number in `width` bits from the bit `start` on. @twin */
export function bitsAt(bytes: Uint8Array, start: number, width: number): number {
  const end = start + width;
  let value = 0;
  for (let at = start; at < end; ) {
    const unread = 8 - (at & 7);
    const taken = Math.min(end - at, unread);
    value = value * (1 << taken) + ((bytes[at >> 3] >> (unread - taken)) & ((1 << taken) - 1));
    at += taken;
  }
  return value;
}

/** How many of `width` bits from the bit `start` on are 0, before the first that is not. @twin */
export function zerosAt(bytes: Uint8Array, start: number, width: number): number {
  let at = start;
  while (at < start + width && ((bytes[at >> 3] << (at & 7)) & 0x80) === 0) at++;
  return at - start;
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
    if (width > 23) {
      this.bits(value <= 0x7fffffff ? value >> 23 : Math.floor(value / 2 ** 23), width - 23);
      this.bits(value & 0x7fffff, 23);
      return;
    }
    const pending = (this.pending << width) | value;
    let count = this.pendingBits + width;
    for (; count >= 8; count -= 8) this.takeByte((pending >> (count - 8)) & 0xff);
    this.pending = pending & 0x7f;
    this.pendingBits = count;
  }

  flag(isSet: boolean): boolean {
    this.bits(isSet ? 1 : 0, 1);
    return isSet;
  }

  /** An exponential Golomb code: shortest for numbers of about `order` bits. */
  near(value: number, order: number): void {
    assertWhole(value);
    const shifted = value + powerOfTwo(order);
    this.bits(shifted, 2 * widthOf(shifted) - order - 1);
  }

  /** For a number of any size. */
  whole(value: number): void {
    assertWhole(value);
    const width = widthOf(value);
    this.bits(width, WIDTH_BITS);
    this.bits(value, width);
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
  /** In bits, as are the window's ends. It only moves on. */
  position = 0;
  private start = 0;
  private end = 0;
  private window!: Uint8Array;

  constructor(readonly source: Uint8Array | FlashBytes) {}

  bits(width: number): number {
    const at = this.position;
    if (at + width >= this.end && this.slide() < width) throw new RangeError("a record ends too soon");
    this.position = at + width;
    return bitsAt(this.window, at - this.start, width);
  }

  flag(): boolean {
    // Not by `bits`, as flags are most of what a row has, and a call is dear on XS.
    if (this.position >= this.end && this.slide() < 1) throw new RangeError("a record ends too soon");
    return bitsAt(this.window, this.position++ - this.start, 1) === 1;
  }

  near(order: number): number {
    const at = this.position;
    const most = at + MAX_WIDTH < this.end ? MAX_WIDTH - order : Math.min(MAX_WIDTH - order, this.slide());
    const zeros = zerosAt(this.window, at - this.start, most);
    const width = order + zeros;
    this.position = at + zeros + (width < MAX_WIDTH ? 1 : 0);
    return powerOfTwo(width) - powerOfTwo(order) + this.bits(width);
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

  /** Moves the window up to the position, unless it holds the record's end. Gives how many bits it has from there on. */
  private slide(): number {
    const { source, position } = this;
    if (this.end < 8 * source.length || this.end === 0) {
      const first = "windowAt" in source ? Math.min(position >> 3, source.length) : 0;
      this.window = "windowAt" in source ? source.windowAt(first) : source;
      this.start = 8 * first;
      this.end = this.start + 8 * this.window.length;
    }
    return this.end - position;
  }
}
