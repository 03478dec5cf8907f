import { EXCEPTION_FLAG, READ_IDENTIFICATION } from "../../protocols/modbus/protocol.ts";
import { findReply } from "../../protocols/modbus/rtu.ts";
import { constant } from "../../util/constant.ts";
import { crc16 } from "../../util/crc.ts";

/** The standard's functions that change nothing. */
const READS = constant([1, 2, 3, 4, 7, 11, 12, 17, 20, 24]);
/** Those whose reply is a copy of the request. */
const MIRRORED = constant([5, 6, 8, 21, 22]);
/** Those whose reply's shape the master knows. */
const KNOWN_REPLIES = constant([5, 6, 15, 16]);
/** Those whose reply begins with its byte count. */
const COUNTED_REPLIES = constant([1, 2, 12, 17, 20, 21, 23]);
const DEVICE_IDENTIFICATION = 0x0e;

function isIdentification(pdu: Uint8Array): boolean {
  return pdu[0] === READ_IDENTIFICATION && pdu[1] === DEVICE_IDENTIFICATION;
}

/** A maker's own function may do anything, so it counts as a write. */
export function isRead(pdu: Uint8Array): boolean {
  return READS.includes(pdu[0]) || isIdentification(pdu);
}

export function isMirrored(pdu: Uint8Array): boolean {
  return MIRRORED.includes(pdu[0]);
}

export function wordAt(pdu: Uint8Array, at: number): number {
  return (pdu[at] << 8) | pdu[at + 1];
}

/** Whether a request writes a holding register within first..last. */
export function writesWithin(pdu: Uint8Array, first: number, last: number): boolean {
  const code = pdu[0];
  if (![6, 16, 22, 23].includes(code)) return false;
  const at = code === 23 ? 5 : 1;
  const count = code === 16 || code === 23 ? wordAt(pdu, at + 2) : 1;
  return wordAt(pdu, at) <= last && wordAt(pdu, at) + count > first;
}

/** The reply to a request of any function. One of no known shape ends where its CRC holds. */
export function findAnyReply(request: Uint8Array, received: Uint8Array): Uint8Array | undefined {
  const code = request[1];
  if (KNOWN_REPLIES.includes(code) || isIdentification(request.subarray(1))) return findReply(request, received);
  const at = received.findIndex(
    (byte, index) => byte === request[0] && (received[index + 1] & ~EXCEPTION_FLAG) === code,
  );
  if (at < 0) return undefined;
  let end = received.length;
  if (received[at + 1] & EXCEPTION_FLAG) end = at + 5;
  else if (COUNTED_REPLIES.includes(code)) end = at + 5 + received[at + 2];
  const isWhole = end <= received.length && end - at >= 4 && crc16(received, at, end) === 0;
  return isWhole ? received.subarray(at, end) : undefined;
}
