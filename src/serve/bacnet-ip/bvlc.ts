import { dotted, ipv4Of } from "../../util/addresses.ts";
import { viewOf } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";

// The header of every BACnet/IP datagram (ASHRAE 135, annex J).

const BACNET_IP = 0x81;
export const RESULT = 0;
export const FORWARDED = 4;
export const REGISTER = 5;
export const DISTRIBUTE = 9;
export const UNICAST = 10;
export const BROADCAST = 11;
export const REGISTER_REFUSED = 0x30;
const HEADER_BYTES = 4;
const ADDRESS_BYTES = 6;
const FIRST_MULTICAST = 224;

/** By function: the result with which a device that is no BBMD refuses it. */
export const REFUSALS = constant([0, 0x10, 0x20, 0, 0, REGISTER_REFUSED, 0x40, 0, 0x50, 0x60]);

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Datagram {
  readonly kind: number;
  /** Who sent it first, if a BBMD has forwarded it. */
  readonly from: Address;
  readonly body: Uint8Array;
}

/** Undefined for what is not BACnet/IP, or not whole, or names a sender that cannot be one. */
export function readDatagram(bytes: Uint8Array, from: Address): Datagram | undefined {
  if (bytes[0] !== BACNET_IP || bytes.length < HEADER_BYTES || 256 * bytes[2] + bytes[3] !== bytes.length)
    return undefined;
  const kind = bytes[1];
  if (kind !== FORWARDED) return { kind, from, body: bytes.subarray(HEADER_BYTES) };
  const first = bytes[HEADER_BYTES];
  if (bytes.length < HEADER_BYTES + ADDRESS_BYTES || first === 0 || first >= FIRST_MULTICAST) return undefined;
  const view = viewOf(bytes);
  const origin = { host: dotted(view.getUint32(HEADER_BYTES)), port: view.getUint16(HEADER_BYTES + 4) };
  return { kind, from: origin, body: bytes.subarray(HEADER_BYTES + ADDRESS_BYTES) };
}

export function datagram(kind: number, body: ArrayLike<number>): Uint8Array {
  const length = HEADER_BYTES + body.length;
  const bytes = new Uint8Array(length);
  bytes.set([BACNET_IP, kind, length >> 8, length]);
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

export function addressBytes({ host, port }: Address): Uint8Array {
  const address = ipv4Of(host) ?? 0;
  return Uint8Array.of(address >>> 24, address >>> 16, address >>> 8, address, port >> 8, port);
}
