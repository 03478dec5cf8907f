import type { Endpoint } from "../../platform/network.ts";
import { dotted, ipv4Of } from "../../util/addresses.ts";
import { viewOf } from "../../util/bytes.ts";
import { bytesOf, type Channel } from "./addresses.ts";

// The bodies of the IP-852 packets that keep a channel together. Each starts with a date, in seconds since 1900.

export const ACCEPTED = 0;
export const DEVICE_REFUSED = 4;
export const NOT_SUPPORTED = 5;
export const MAX_MEMBERS = 256;

const NAME = "metergate";
const ALL_SEGMENTS = 4;
const MEMBERS_AT = 16;
const MEMBER_BYTES = 12;
const SEGMENT_VALID = 0x80;
const SEGMENT_FINAL = 0x40;
const MAX_SEGMENTS = 8;

export function dateOf(wallMs: number): number {
  return (Math.floor(wallMs / 1000) + 2_208_988_800) >>> 0;
}

function word(value: number): number[] {
  return [(value >> 8) & 0xff, value & 0xff];
}

function long(value: number): number[] {
  return [...word(value >>> 16), ...word(value)];
}

function ip(endpoint: Endpoint | undefined): number[] {
  return long((endpoint && ipv4Of(endpoint.host)) ?? 0);
}

function zeros(count: number): number[] {
  return new Array<number>(count).fill(0);
}

/** UDP only; no router; wants all broadcasts, which service pins are, and knows the standard's digest; a node. */
function traits(): number[] {
  return [1, 0, 3, 2];
}

/** A member needs an ID. The gateway has no Neuron chip, so it makes one from its address. */
function uniqueId({ own }: Channel): number[] {
  return [0xfe, ...ip(own), own.port & 0xff];
}

export function registrationBody(channel: Channel, date: number, membersDate: number): Uint8Array {
  const { own, server } = channel;
  const name = Array.from(`${NAME}\0`, (letter) => letter.charCodeAt(0));
  const noMulticastOrTimeout = zeros(4);
  return Uint8Array.from(
    [
      [long(date), traits(), noMulticastOrTimeout, word(6), word(own.port), ip(own)],
      [long(membersDate), long(0), ip(server), zeros(8), word(server?.port ?? 0), zeros(6)],
      [uniqueId(channel), [name.length], name],
    ].flat(2),
  );
}

/** Tells the routers to send us what is for our one address. It claims no subnet or group. */
export function routingBody(channel: Channel, date: number): Uint8Array {
  const { own, address } = channel;
  const domain = [...bytesOf(channel.domain)];
  return Uint8Array.from(
    [
      [long(date), word(0), word(own.port), long(0), ip(own), traits(), word(6), word(0), word(6), word(72)],
      [uniqueId(channel), word(address), word(0), word(0)],
      [zeros(64), [domain.length, 0], domain, zeros(6 - domain.length)],
    ].flat(2),
  );
}

export function requestBody({ own }: Channel, date: number, requestId: number): Uint8Array {
  return Uint8Array.from([long(date), ALL_SEGMENTS, word(requestId), 0, long(0), ip(own)].flat());
}

/** `request` is the body of what is answered, where that is a request. */
export function answerBody(date: number, code: number, request?: Uint8Array): Uint8Array {
  return Uint8Array.from([...long(date), code, request?.[5] ?? 0, request?.[6] ?? 0, 0]);
}

/** Whose routing a request asks for. */
export function hostAskedFor(request: Uint8Array): string | undefined {
  return request.length < 16 ? undefined : dotted(viewOf(request).getUint32(12));
}

/** Undefined for a list that is cut short or too long. */
export function parseMembers(body: Uint8Array): { date: number; members: Endpoint[] } | undefined {
  if (body.length < MEMBERS_AT) return undefined;
  const view = viewOf(body);
  const count = view.getUint16(12);
  if (count > MAX_MEMBERS || body.length < MEMBERS_AT + count * MEMBER_BYTES) return undefined;
  const members = Array.from({ length: count }, (_, index) => {
    const at = MEMBERS_AT + index * MEMBER_BYTES;
    return { host: dotted(view.getUint32(at)), port: view.getUint16(at + 4) };
  });
  return { date: view.getUint32(0), members };
}

/** Puts together a packet that was too long for one datagram: a list of more than 42 members. */
export class Segments {
  private parts: (Uint8Array | undefined)[] = [];
  private count = 0;
  private key = "";

  /** Gives the whole packet with its last missing segment. */
  add(body: Uint8Array): Uint8Array | undefined {
    if (body.length < 8 || !(body[4] & SEGMENT_VALID) || body[7] >= MAX_SEGMENTS) return undefined;
    const key = `${viewOf(body).getUint32(0)} ${viewOf(body).getUint16(5)}`;
    if (key !== this.key) this.begin(key);
    this.parts[body[7]] = body.slice(8);
    if (body[4] & SEGMENT_FINAL) this.count = body[7] + 1;
    const parts = this.parts.slice(0, this.count).filter((part) => part !== undefined);
    if (this.count === 0 || parts.length < this.count) return undefined;
    this.begin("");
    return Uint8Array.from(parts.flatMap((part) => [...part]));
  }

  private begin(key: string): void {
    this.key = key;
    this.parts = [];
    this.count = 0;
  }
}
