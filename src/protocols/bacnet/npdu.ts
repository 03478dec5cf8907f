import { ACCEPTS_480, CONFIRMED } from "./protocol.ts";

const VERSION = 1;
const NETWORK_MESSAGE = 0x80;
const HAS_DESTINATION = 0x20;
const HAS_SOURCE = 0x08;
const EXPECTS_REPLY = 0x04;
const PRIORITY = 0x03;
const HOP_COUNT = 255;
const MAX_ADDRESS_BYTES = 7;

export interface Message {
  readonly apdu: Uint8Array;
  /** The network and address of a sender beyond a router, as they stand in the header. */
  readonly remote: Uint8Array | undefined;
  readonly priority: number;
}

/** Undefined for what is no application message, or is meant for another network. */
export function unwrap(npdu: Uint8Array): Message | undefined {
  const control = npdu[1];
  if (npdu[0] !== VERSION || control & NETWORK_MESSAGE) return undefined;
  let at = 2;
  if (control & HAS_DESTINATION) {
    if (npdu[at] !== 0xff || npdu[at + 1] !== 0xff) return undefined;
    at += 3 + npdu[at + 2];
  }
  let remote: Uint8Array | undefined;
  if (control & HAS_SOURCE) {
    // A reply to a source with no address, or on "every network", would be a broadcast.
    const isStation = npdu[at + 2] > 0 && (npdu[at] & npdu[at + 1]) !== 0xff;
    if (!isStation || npdu[at + 2] > MAX_ADDRESS_BYTES) return undefined;
    remote = npdu.subarray(at, at + 3 + npdu[at + 2]);
    at += 3 + npdu[at + 2];
  }
  if (control & HAS_DESTINATION) at++;
  return at + 2 <= npdu.length ? { apdu: npdu.subarray(at), remote, priority: control & PRIORITY } : undefined;
}

function joined(header: readonly number[], apdu: ArrayLike<number>): Uint8Array {
  const npdu = new Uint8Array(header.length + apdu.length);
  npdu.set(header);
  npdu.set(apdu, header.length);
  return npdu;
}

/** For a station on our own bus, which is not to reply. */
export function wrap(apdu: Uint8Array): Uint8Array {
  return joined([VERSION, 0], apdu);
}

/** A confirmed request for a station on our own bus. */
export function wrapRequest(invokeId: number, service: number, parameters: ArrayLike<number>): Uint8Array {
  return joined([VERSION, EXPECTS_REPLY, CONFIRMED, ACCEPTS_480, invokeId, service], parameters);
}

/** For the sender of a message, wherever it is. */
export function wrapReply(apdu: Uint8Array, { remote, priority }: Omit<Message, "apdu">): Uint8Array {
  const control = (apdu[0] & 0xf0) === CONFIRMED ? EXPECTS_REPLY | priority : priority;
  return joined(remote ? [VERSION, HAS_DESTINATION | control, ...remote, HOP_COUNT] : [VERSION, control], apdu);
}

export function isForAll(npdu: Uint8Array): boolean {
  return (npdu[1] & HAS_DESTINATION) !== 0;
}

/** For every network. */
export function wrapForAll(apdu: Uint8Array): Uint8Array {
  return joined([VERSION, HAS_DESTINATION, 0xff, 0xff, 0, HOP_COUNT], apdu);
}
