import { constant } from "../../util/constant.ts";

export const TOKEN = 0;
export const POLL_FOR_MASTER = 1;
export const REPLY_TO_POLL = 2;
export const TEST_REQUEST = 3;
export const TEST_RESPONSE = 4;
export const DATA_EXPECTING_REPLY = 5;
export const DATA = 6;
export const REPLY_POSTPONED = 7;

export const BROADCAST = 255;
export const MAX_MASTER_ADDRESS = 127;

export const TYPE_AT = 2;
export const DESTINATION_AT = 3;
export const SOURCE_AT = 4;
const LENGTH_AT = 5;
export const HEADER_BYTES = 8;
const MAX_DATA_BYTES = 501;
const DATA_CRC_BYTES = 2;
/** Newer devices send each other longer frames. A length beyond theirs is noise, and must not deafen us. */
const MAX_EXTENDED_FRAME_BYTES = 2053;

/** What each CRC comes to over its bytes and itself. */
const HEADER_RESIDUE = 0x55;
const DATA_RESIDUE = 0xf0b8;

function crcTable(polynomial: number): readonly number[] {
  return constant(
    Array.from({ length: 256 }, (_, byte) => {
      let crc = byte;
      for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ polynomial : crc >> 1;
      return crc;
    }),
  );
}

const HEADER_TABLE = crcTable(0x81);
const DATA_TABLE = crcTable(0x8408);

function headerCrc(frame: Uint8Array, end: number): number {
  let crc = 0xff;
  for (let at = TYPE_AT; at < end; at++) crc = HEADER_TABLE[crc ^ frame[at]];
  return crc;
}

function dataCrc(frame: Uint8Array, end: number): number {
  let crc = 0xffff;
  for (let at = HEADER_BYTES; at < end; at++) crc = (crc >> 8) ^ DATA_TABLE[(crc ^ frame[at]) & 0xff];
  return crc;
}

export function mstpFrame(type: number, destination: number, source: number, data?: Uint8Array): Uint8Array {
  const length = data?.length ?? 0;
  const frame = new Uint8Array(frameBytes(length));
  frame.set([0x55, 0xff, type, destination, source, length >> 8, length]);
  frame[HEADER_BYTES - 1] = ~headerCrc(frame, HEADER_BYTES - 1);
  if (!data?.length) return frame;
  frame.set(data, HEADER_BYTES);
  const crc = ~dataCrc(frame, HEADER_BYTES + length);
  frame.set([crc, crc >> 8], HEADER_BYTES + length);
  return frame;
}

function frameBytes(dataBytes: number): number {
  return HEADER_BYTES + (dataBytes > 0 ? dataBytes + DATA_CRC_BYTES : 0);
}

export function dataOf(frame: Uint8Array): Uint8Array {
  return frame.subarray(HEADER_BYTES, Math.max(HEADER_BYTES, frame.length - DATA_CRC_BYTES));
}

/** "skipped" is a frame that is too long for us, and so was not checked. */
export type FrameEnd = "valid" | "invalid" | "skipped";

/** Finds frames in a stream of bytes. */
export class FrameReceiver {
  private readonly buffer = new Uint8Array(frameBytes(MAX_DATA_BYTES));
  private filled = 0;
  private length = 0;

  get isInFrame(): boolean {
    return this.filled > 0;
  }

  /** The frame that has just ended as "valid". The next byte overwrites it. */
  get frame(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  abort(): void {
    this.filled = 0;
  }

  /** Says how the frame ended, if this byte ended one. */
  take(byte: number): FrameEnd | undefined {
    const { buffer } = this;
    if (this.filled < TYPE_AT) {
      this.filled = byte === 0x55 ? 1 : this.filled === 1 && byte === 0xff ? 2 : 0;
      if (this.filled > 0) buffer[this.filled - 1] = byte;
      return undefined;
    }
    if (this.filled < buffer.length) buffer[this.filled] = byte;
    if (++this.filled < HEADER_BYTES) return undefined;
    if (this.filled === HEADER_BYTES) {
      if (headerCrc(buffer, HEADER_BYTES) !== HEADER_RESIDUE) return this.end("invalid");
      this.length = frameBytes((buffer[LENGTH_AT] << 8) | buffer[LENGTH_AT + 1]);
      if (this.length > MAX_EXTENDED_FRAME_BYTES) return this.end("invalid");
    }
    if (this.filled < this.length) return undefined;
    if (this.length > buffer.length) return this.end("skipped");
    const isSound = this.length === HEADER_BYTES || dataCrc(buffer, this.length) === DATA_RESIDUE;
    return this.end(isSound ? "valid" : "invalid");
  }

  private end(how: FrameEnd): FrameEnd {
    this.filled = 0;
    return how;
  }
}
