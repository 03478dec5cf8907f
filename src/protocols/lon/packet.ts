import { matchLength, viewOf } from "../../util/bytes.ts";
import { md5 } from "../../util/md5.ts";

// The envelope of IP-852 (ISO/IEC 14908-4): a header, a body and, on a channel with a secret, a digest.

export const DATA = 0x01;
export const REGISTRATION = 0x03;
export const MEMBERS = 0x04;
export const ANSWER = 0x07;
export const ROUTING = 0x08;
export const ASK_CONFIGURATION = 0x63;
export const ASK_MEMBERS = 0x64;
export const ASK_ROUTING = 0x68;
export const CONFIGURATION = 0x71;
export const SEGMENT = 0x7f;

export interface Packet {
  readonly type: number;
  readonly session: number;
  readonly sequence: number;
  readonly body: Uint8Array;
}

export type PacketFault = "damaged" | "no secret" | "wrong secret";

export const MAX_DATAGRAM_BYTES = 1500;
const HEADER_BYTES = 20;
const DIGEST_BYTES = 16;
const VERSION = 1;
const SECURED = 0x20;

function digestOf(packet: Uint8Array, secret: Uint8Array): Uint8Array {
  return md5(packet, new Uint8Array(DIGEST_BYTES), secret);
}

/** Its time stamp is 0, which no member takes for stale, whatever its clock shows. */
export function buildPacket({ type, session, sequence, body }: Packet, secret?: Uint8Array): Uint8Array {
  const length = HEADER_BYTES + body.length;
  const bytes = new Uint8Array(length + (secret ? DIGEST_BYTES : 0));
  const view = viewOf(bytes);
  view.setUint16(0, length);
  bytes[2] = VERSION;
  bytes[3] = type;
  bytes[5] = secret ? SECURED : 0;
  view.setUint32(8, session);
  view.setUint32(12, sequence);
  bytes.set(body, HEADER_BYTES);
  if (secret) bytes.set(digestOf(bytes.subarray(0, length), secret), length);
  return bytes;
}

/** The standard packets of a datagram, up to the first fault. Makers' own packets are passed over. */
export function parsePackets(
  datagram: Uint8Array,
  secret?: Uint8Array,
): { packets: Packet[]; fault?: PacketFault } {
  const packets: Packet[] = [];
  if (datagram.length > MAX_DATAGRAM_BYTES) return { packets, fault: "damaged" };
  for (let rest = datagram; rest.length > 0; ) {
    const length = 256 * rest[0] + rest[1];
    const bodyAt = HEADER_BYTES + 4 * rest[4];
    if (!(bodyAt <= length && length <= rest.length)) return { packets, fault: "damaged" };
    if (secret && matchLength(rest, length, digestOf(rest.subarray(0, length), secret)) < DIGEST_BYTES)
      return { packets, fault: "wrong secret" };
    if (!secret && rest[5] & SECURED) return { packets, fault: "no secret" };
    const view = viewOf(rest);
    const isStandard = rest[2] <= VERSION && (rest[5] & 0x1f) === 0 && rest[3] < 0x80;
    if (isStandard) {
      const body = rest.subarray(bodyAt, length);
      packets.push({ type: rest[3], session: view.getUint32(8), sequence: view.getUint32(12), body });
    }
    rest = rest.subarray(length + (secret ? DIGEST_BYTES : 0));
  }
  return { packets };
}

/** The body of a packet that came in segments. Those had the digests. */
export function innerBody(packet: Uint8Array, type: number): Uint8Array | undefined {
  return packet[3] === type ? packet.subarray(HEADER_BYTES + 4 * packet[4]) : undefined;
}
