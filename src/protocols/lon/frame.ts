import { bytesOf, hexOf, type Target } from "./addresses.ts";

// LonTalk frames (ISO/IEC 14908-1), as an IP-852 data packet carries them: with their CRC.

// A frame's kind is its layer in the high digit, and that layer's type in the low one.
export const ACKNOWLEDGED = 0x00;
export const ACKNOWLEDGEMENT = 0x02;
export const REQUEST = 0x10;
export const RESPONSE = 0x12;
export const CHALLENGE = 0x20;
export const UNACKNOWLEDGED = 0x30;

export interface LonFrame {
  readonly kind: number;
  readonly domain: string;
  /** 0 from a node that has no address in the domain. */
  readonly source: number;
  /** Undefined for a broadcast, and for a group's traffic. */
  readonly target?: Target;
  readonly transaction: number;
  /** The message code and its data. */
  readonly message: Uint8Array;
}

const BROADCAST = 0;
const BY_NODE = 2;
const BY_NEURON_ID = 3;
const SELECT = 0x80;
const MAX_FRAME_BYTES = 256;

function domainLength(code: number): number {
  return (code * (code + 1)) / 2;
}

/** Polynomial 1021, from FFFF, inverted. */
export function lonCrc(bytes: Uint8Array, end: number): number {
  let crc = 0xffff;
  for (let at = 0; at < end; at++) {
    let folded = (crc >> 8) ^ bytes[at];
    folded ^= folded >> 4;
    crc = ((crc << 8) ^ (folded << 12) ^ (folded << 5) ^ folded) & 0xffff;
  }
  return crc ^ 0xffff;
}

function destinationOf(target: Target | undefined): number[] {
  if (!target) return [0];
  // Subnet 0 passes every router.
  return target.secondary
    ? [0, ...bytesOf(target.secondary)]
    : [target.address >> 8, SELECT | (target.address & 0x7f)];
}

export function buildFrame({ kind, domain, source, target, transaction, message }: LonFrame): Uint8Array {
  const format = !target ? BROADCAST : target.secondary ? BY_NEURON_ID : BY_NODE;
  const repliesDue = kind === REQUEST || kind === ACKNOWLEDGED ? 1 : 0;
  const head = [
    repliesDue,
    (kind & 0x30) | (format << 2) | [0, 2, 6, 12].indexOf(domain.length),
    source >> 8,
    SELECT | (source & 0x7f),
    ...destinationOf(target),
    ...bytesOf(domain),
  ];
  if (kind !== UNACKNOWLEDGED) head.push(((kind & 7) << 4) | transaction);
  const end = head.length + message.length;
  const frame = new Uint8Array(end + 2);
  frame.set(head);
  frame.set(message, head.length);
  const crc = lonCrc(frame, end);
  frame[end] = crc >> 8;
  frame[end + 1] = crc;
  return frame;
}

/** Undefined for a frame that is damaged, or of another version of the protocol. */
export function parseFrame(bytes: Uint8Array): LonFrame | undefined {
  const end = bytes.length - 2;
  if (end < 6 || bytes.length > MAX_FRAME_BYTES || bytes[1] >> 6 !== 0) return undefined;
  if (lonCrc(bytes, end) !== 256 * bytes[end] + bytes[end + 1]) return undefined;
  const layer = bytes[1] & 0x30;
  const format = (bytes[1] >> 2) & 3;
  const isToNode = format === BY_NODE && bytes[3] >= SELECT;
  // A group member's acknowledgement adds the group and its number in it.
  const domainAt = format === BY_NEURON_ID ? 11 : isToNode ? 6 : format === BY_NODE ? 8 : 5;
  const at = domainAt + domainLength(bytes[1] & 3);
  if (at >= end) return undefined;
  let target: Target | undefined;
  if (isToNode) target = { address: 256 * bytes[4] + (bytes[5] & 0x7f) };
  else if (format === BY_NEURON_ID) target = { address: 0, secondary: hexOf(bytes.subarray(5, 11)) };
  const isBare = layer === UNACKNOWLEDGED;
  return {
    kind: isBare ? layer : layer | ((bytes[at] >> 4) & (layer === CHALLENGE ? 3 : 7)),
    domain: hexOf(bytes.subarray(domainAt, at)),
    source: 256 * bytes[2] + (bytes[3] & 0x7f),
    target,
    transaction: isBare ? 0 : bytes[at] & 0x0f,
    message: bytes.subarray(isBare ? at : at + 1, end),
  };
}
