import { characterMs, type LineSettings } from "../../platform/serial.ts";
import { matchLength, printable } from "../../util/bytes.ts";
import { crc16 } from "../../util/crc.ts";
import { EXCEPTION_FLAG, READ_HOLDING, READ_IDENTIFICATION, READ_INPUT } from "./protocol.ts";

export const MAX_FRAME_BYTES = 256;
export const READ_REQUEST_BYTES = 8;
/** Address, function, byte count and CRC. */
export const READ_REPLY_OVERHEAD = 5;
export const READ_DATA_AT = 3;
export const WRITE_REPLY_BYTES = 8;
const EXCEPTION_BYTES = 5;
const FIRST_OBJECT_AT = 8;

export function frameGapMs(settings: LineSettings): number {
  return settings.baud > 19200 ? 1.75 : 3.5 * characterMs(settings);
}

export function rtuFrame(address: number, pdu: readonly number[]): Uint8Array {
  const frame = new Uint8Array(pdu.length + 3);
  frame[0] = address;
  frame.set(pdu, 1);
  return sealFrame(frame);
}

/** Puts the CRC into a frame's last two bytes. */
export function sealFrame(frame: Uint8Array): Uint8Array {
  const crc = crc16(frame, 0, frame.length - 2);
  frame[frame.length - 2] = crc;
  frame[frame.length - 1] = crc >> 8;
  return frame;
}

export function wordBytes(words: readonly number[]): number[] {
  const bytes: number[] = [];
  for (const word of words) bytes.push((word >> 8) & 0xff, word & 0xff);
  return bytes;
}

/** Fills a frame of READ_REQUEST_BYTES. @twin */
export function writeReadRequest(
  frame: Uint8Array,
  address: number,
  code: number,
  start: number,
  count: number,
): void {
  frame.set(rtuFrame(address, [code, start >> 8, start & 0xff, 0, count]));
}

/** Finds the reply to `request` by its shape and CRC, whatever stray bytes surround it. */
export function findReply(request: Uint8Array, received: Uint8Array): Uint8Array | undefined {
  const at = replyStart(request, received);
  if (at < 0) return undefined;
  const length = replyLength(request, received, at);
  return length === received.length ? received : received.subarray(at, at + length);
}

/** -1 while there is no whole reply. @twin */
export function replyStart(request: Uint8Array, received: Uint8Array): number {
  for (let at = received.indexOf(request[0]); at >= 0; at = received.indexOf(request[0], at + 1)) {
    const length = replyLength(request, received, at);
    if (length === 0) continue;
    if (at + length <= received.length) {
      if (crc16(received, at, at + length) === 0) return at;
    } else if (length > WRITE_REPLY_BYTES) {
      // The data of a reply that is still coming in could spell a shorter frame.
      return -1;
    }
  }
  return -1;
}

/** 0 if the bytes from `at` on do not begin like a reply to `request`. @twin */
export function replyLength(request: Uint8Array, received: Uint8Array, at: number): number {
  const code = request[1];
  if (received[at + 1] === (code | EXCEPTION_FLAG)) return EXCEPTION_BYTES;
  if (received[at + 1] !== code) return 0;
  if (code === READ_HOLDING || code === READ_INPUT) {
    const dataBytes = 2 * request[5];
    return received[at + 2] === dataBytes ? READ_REPLY_OVERHEAD + dataBytes : 0;
  }
  if (code !== READ_IDENTIFICATION) return matchLength(received, at, request) >= 6 ? WRITE_REPLY_BYTES : 0;

  let end = at + FIRST_OBJECT_AT;
  for (let left = received[end - 1]; left > 0 && end <= received.length; left--)
    end += 2 + (received[end + 1] ?? 0);
  return end - at + 2;
}

/** Adds the objects of a 43/14 reply to `objects`. Gives the next object to ask for, if more follow. */
export function readObjects(reply: Uint8Array, objects: Map<number, string>): number | undefined {
  for (let at = FIRST_OBJECT_AT; at < reply.length - 2; at += 2 + reply[at + 1]) {
    objects.set(reply[at], printable(reply.subarray(at + 2, at + 2 + reply[at + 1])));
  }
  return reply[5] === 0xff ? reply[6] : undefined;
}
