import { printable, viewOf } from "../../util/bytes.ts";
import { padded } from "../../util/numbers.ts";
import { BusFault } from "../line/fault.ts";
import { MAX_APDU_BYTES } from "./protocol.ts";

// A tag's first byte, without its length: the application's types, or `context(n)`.
export const BOOLEAN = 0x10;
export const UNSIGNED = 0x20;
export const REAL = 0x40;
const DOUBLE = 0x50;
const TEXT = 0x70;
export const BIT_STRING = 0x80;
export const ENUMERATED = 0x90;
const DATE = 0xa0;
const TIME = 0xb0;
export const OBJECT_ID = 0xc0;
const CONTEXT = 0x08;
const LONG = 5;
const OPENING = 6;
const CLOSING = 7;
const UNSPECIFIED = 0xff;

export function context(number: number): number {
  return (number << 4) | CONTEXT;
}

/** A date is "2026-12-18" and a time "09:30:00". Undefined stands for null, and for types that we have no use for. */
export type Value = number | string | undefined;

/** Builds an APDU. What does not fit is dropped, and `isFull` says so. */
export class TagWriter {
  private readonly buffer: Uint8Array;
  private length = 0;

  constructor(capacity = MAX_APDU_BYTES) {
    this.buffer = new Uint8Array(capacity);
  }

  get isFull(): boolean {
    return this.length > this.buffer.length;
  }

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  raw(...bytes: number[]): this {
    return this.append(bytes);
  }

  append(bytes: ArrayLike<number>): this {
    if (this.length + bytes.length <= this.buffer.length) this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  unsigned(tag: number, value: number): this {
    const size = value < 2 ** 8 ? 1 : value < 2 ** 16 ? 2 : value < 2 ** 24 ? 3 : 4;
    this.head(tag, size);
    for (let shift = 8 * (size - 1); shift >= 0; shift -= 8) this.raw(value >>> shift);
    return this;
  }

  object(tag: number, id: number): this {
    return this.head(tag, 4).raw(id >>> 24, id >>> 16, id >>> 8, id);
  }

  real(value: number, tag = REAL): this {
    const bytes = new Uint8Array(4);
    viewOf(bytes).setFloat32(0, value);
    return this.head(tag, 4).append(bytes);
  }

  double(value: number): this {
    const bytes = new Uint8Array(8);
    viewOf(bytes).setFloat64(0, value);
    return this.head(DOUBLE, 8).append(bytes);
  }

  utf8(bytes: Uint8Array): this {
    return this.head(TEXT, 1 + bytes.length)
      .raw(0)
      .append(bytes);
  }

  /** As ASCII, which every revision of the protocol reads alike. */
  text(value: string): this {
    this.head(TEXT, 1 + value.length).raw(0);
    for (let at = 0; at < value.length; at++) this.raw(value.charCodeAt(at) < 0x7f ? value.charCodeAt(at) : 0x3f);
    return this;
  }

  head(tag: number, size: number): this {
    if (size < LONG) return this.raw(tag | size);
    return size < 254 ? this.raw(tag | LONG, size) : this.raw(tag | LONG, 254, size >> 8, size);
  }

  open(number: number): this {
    return this.raw(context(number) | OPENING);
  }

  close(number: number): this {
    return this.raw(context(number) | CLOSING);
  }
}

export function malformed(): BusFault {
  return new BusFault("unexpected", "the device sent a BACnet message that cannot be understood");
}

/** Reads an APDU's tagged values in order. Throws a BusFault where they are not what is asked for. */
export class TagReader {
  constructor(
    private readonly bytes: Uint8Array,
    public at: number,
  ) {}

  get isAtEnd(): boolean {
    return this.at >= this.bytes.length;
  }

  /** An unsigned number, an enumeration or an object's id, if the next value has this tag. */
  optional(tag: number): number | undefined {
    const content = this.optionalBytes(tag);
    if (content && (content.length < 1 || content.length > 4)) throw malformed();
    return content && bigEndian(content);
  }

  optionalBytes(tag: number): Uint8Array | undefined {
    const head = this.bytes[this.at];
    return !this.isAtEnd && (head & 0xf8) === tag && (head & 7) < OPENING ? this.content() : undefined;
  }

  unsigned(tag: number): number {
    const value = this.optional(tag);
    if (value === undefined) throw malformed();
    return value;
  }

  /** Whether the next tag opens this group, which it then enters. */
  opens(number: number): boolean {
    return this.skips(context(number) | OPENING);
  }

  closes(number: number): boolean {
    return this.skips(context(number) | CLOSING);
  }

  enter(number: number): void {
    if (!this.opens(number)) throw malformed();
  }

  /** Reads to the end of a group that was entered, and gives its value. A date and a time come as one text. */
  rest(number: number): Value {
    let value: Value;
    for (let depth = 0; depth > 0 || !this.closes(number); ) {
      const head = this.bytes[this.at];
      if (head & CONTEXT && (head & 7) >= OPENING) {
        depth += (head & 7) === OPENING ? 1 : -1;
        this.at += head >= 0xf0 ? 2 : 1;
        continue;
      }
      const next = decoded(head, this.content());
      if (depth === 0) value = (head & 0xf8) === TIME && value && next ? `${value} ${next}` : (value ?? next);
    }
    return value;
  }

  private skips(head: number): boolean {
    if (this.bytes[this.at] !== head) return false;
    this.at++;
    return true;
  }

  private content(): Uint8Array {
    const head = this.take(1)[0];
    if (head >= 0xf0) this.take(1);
    let size = (head & 0xf8) === BOOLEAN ? 0 : head & 7;
    if (size === LONG) {
      size = this.take(1)[0];
      if (size >= 254) size = bigEndian(this.take(size === 254 ? 2 : 4));
    }
    return this.take(size);
  }

  private take(size: number): Uint8Array {
    if (this.at + size > this.bytes.length) throw malformed();
    this.at += size;
    return this.bytes.subarray(this.at - size, this.at);
  }
}

function bigEndian(bytes: Uint8Array): number {
  let value = 0;
  for (let at = 0; at < bytes.length; at++) value = 256 * value + bytes[at];
  return value;
}

function decoded(head: number, content: Uint8Array): Value {
  const tag = head & 0xf8;
  if (tag === REAL) return content.length === 4 ? viewOf(content).getFloat32(0) : undefined;
  if (tag === UNSIGNED || tag === ENUMERATED || tag === OBJECT_ID) return bigEndian(content);
  if (tag === BOOLEAN) return head & 1;
  if (tag === TEXT) return printable(content.subarray(1, 129));
  if ((tag !== DATE && tag !== TIME) || content.length !== 4 || content.subarray(0, 3).includes(UNSPECIFIED)) {
    return undefined;
  }
  const [first, second, third] = content;
  return tag === DATE
    ? `${1900 + first}-${padded(second, 2)}-${padded(third, 2)}`
    : `${padded(first, 2)}:${padded(second, 2)}:${padded(third, 2)}`;
}
