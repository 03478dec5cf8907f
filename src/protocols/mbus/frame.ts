import { hexByte } from "../../util/bytes.ts";
import { byteSum } from "../../util/crc.ts";

export const ACK = 0xe5;
export const SHORT_START = 0x10;
export const LONG_START = 0x68;
const STOP = 0x16;
const SHORT_BYTES = 5;
/** The four opening bytes, the checksum and the stop byte. */
const LONG_OVERHEAD = 6;
export const MAX_FRAME_BYTES = 255 + LONG_OVERHEAD;

/** Places in a long frame. A control frame is a long frame with no data. */
export const CONTROL_AT = 4;
export const ADDRESS_AT = 5;
export const CI_AT = 6;
export const DATA_AT = 7;

export const SND_NKE = 0x40;
export const SND_UD = 0x53;
export const REQ_UD2 = 0x5b;
export const FCB = 0x20;

export const MAX_PRIMARY_ADDRESS = 250;
/** The address of whichever meter was selected by its secondary address. */
export const SELECTED = 0xfd;

/** A frame or telegram that breaks at `offset`, counted from the frame's first byte. */
export class DecodeError extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

export function shortFrame(control: number, address: number): Uint8Array {
  // `Uint8Array.of` is slow on XS, and this is in every poll.
  const frame = new Uint8Array(SHORT_BYTES);
  frame[0] = SHORT_START;
  frame[1] = control;
  frame[2] = address;
  frame[3] = control + address;
  frame[4] = STOP;
  return frame;
}

export function longFrame(control: number, address: number, ci: number, data: readonly number[] = []): Uint8Array {
  const length = 3 + data.length;
  if (length > 255) throw new RangeError(`${data.length} bytes do not fit an M-Bus frame`);
  const frame = new Uint8Array(length + LONG_OVERHEAD);
  frame[0] = frame[3] = LONG_START;
  frame[1] = frame[2] = length;
  frame[CONTROL_AT] = control;
  frame[ADDRESS_AT] = address;
  frame[CI_AT] = ci;
  frame.set(data, DATA_AT);
  frame[frame.length - 1] = STOP;
  frame[frame.length - 2] = byteSum(frame, CONTROL_AT, frame.length - 2);
  return frame;
}

/** The frame at the start of `bytes`, or the place and the reason why there is none. */
export function takeFrame(bytes: Uint8Array): Uint8Array | DecodeError {
  const wrong = (at: number, what: string, expected: string): DecodeError =>
    at < bytes.length
      ? new DecodeError(at, `${what} is ${hexByte(bytes[at])}, and should be ${expected}`)
      : new DecodeError(bytes.length, `the frame is cut short: ${what} is missing`);

  if (bytes[0] === ACK) return bytes.subarray(0, 1);
  if (bytes[0] !== SHORT_START) {
    if (bytes[0] !== LONG_START) return wrong(0, "the start byte", "68, 10 or E5");
    if (!(bytes[1] >= 3)) return wrong(1, "the length", "at least 03");
    if (bytes[2] !== bytes[1]) return wrong(2, "the repeated length", hexByte(bytes[1]));
    if (bytes[3] !== LONG_START) return wrong(3, "the second start byte", "68");
  }
  const length = bytes[0] === SHORT_START ? SHORT_BYTES : bytes[1] + LONG_OVERHEAD;
  if (bytes.length < length) {
    return new DecodeError(bytes.length, `the frame is cut short: it has ${bytes.length} of its ${length} bytes`);
  }
  if (bytes[length - 1] !== STOP) return wrong(length - 1, "the stop byte", "16");
  const sum = byteSum(bytes, bytes[0] === SHORT_START ? 1 : CONTROL_AT, length - 2);
  return bytes[length - 2] === sum ? bytes.subarray(0, length) : wrong(length - 2, "the checksum", hexByte(sum));
}

/** Where the first whole, valid long frame at or after `from` begins, or -1. @twin */
export function longFrameStart(bytes: Uint8Array, from: number): number {
  for (let at = bytes.indexOf(LONG_START, from); at >= 0; at = bytes.indexOf(LONG_START, at + 1)) {
    const length = bytes[at + 1];
    const end = at + length + LONG_OVERHEAD;
    if (length < 3 || bytes[at + 2] !== length || bytes[at + 3] !== LONG_START || bytes[end - 1] !== STOP) continue;
    if (bytes[end - 2] === byteSum(bytes, at + CONTROL_AT, end - 2)) return at;
  }
  return -1;
}

/** The first whole, valid long frame that `accepts` takes, whatever stray bytes surround it. */
export function findLongFrame(
  received: Uint8Array,
  accepts: (frame: Uint8Array) => boolean,
): Uint8Array | undefined {
  for (let at = longFrameStart(received, 0); at >= 0; at = longFrameStart(received, at + 1)) {
    const length = received[at + 1] + LONG_OVERHEAD;
    const frame = length === received.length ? received : received.subarray(at, at + length);
    if (accepts(frame)) return frame;
  }
  return undefined;
}

/** An E5 that is no part of a frame or of a burst of noise. */
export function findAck(received: Uint8Array): Uint8Array | undefined {
  const at = received.indexOf(ACK);
  const isAlone =
    at >= 0 && received.length <= 4 && !received.includes(LONG_START) && !received.includes(SHORT_START);
  return isAlone ? received.subarray(at, at + 1) : undefined;
}

/** RSP_UD, with or without the access-demand and flow-control bits. */
export function isResponse(frame: Uint8Array): boolean {
  return frame[0] === LONG_START && (frame[CONTROL_AT] & 0xcf) === 0x08;
}
