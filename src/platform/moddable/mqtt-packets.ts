import { joined } from "../../util/joined.ts";
import type { Delivery, MqttOptions } from "../mqtt.ts";

// The packets of MQTT 3.1.1 that a publisher needs. The SDK's client throws from its timers, and its parser stops for
// good at a message with no payload.

export const CONNACK = 2;
export const PUBLISH = 3;
export const PUBACK = 4;
const CONNECT = 1;
const SUBSCRIBE = 8;
const UNSUBSCRIBE = 10;
const PINGREQ = 12;
const QOS_1 = 2;
const RETAIN = 1;
const CLEAN_SESSION = 0x02;
const RETAINED_WILL = 0x24;
const HAS_USER = 0x80;
const HAS_PASSWORD = 0x40;
const MAX_LENGTH_BYTES = 4;

type Encode = (text: string) => Uint8Array;

/** The first byte, and the length of the rest in groups of seven bits. */
function fixedHead(first: number, length: number): number[] {
  const head = [first];
  for (let left = length; left > 0 || head.length === 1; left >>= 7)
    head.push((left & 127) | (left > 127 ? 128 : 0));
  return head;
}

function counted(bytes: Uint8Array): Uint8Array {
  return joined([Uint8Array.of(bytes.length >> 8, bytes.length), bytes]);
}

function packet(first: number, start: readonly number[], texts: readonly Uint8Array[], end = 0): Uint8Array {
  const body = joined([Uint8Array.from(start), ...texts.map(counted), new Uint8Array(end)]);
  return joined([Uint8Array.from(fixedHead(first, body.length)), body]);
}

export function loginPacket({ broker, clientId, keepAliveSeconds, will }: MqttOptions, encode: Encode): Uint8Array {
  const { password, username = password === undefined ? undefined : "" } = broker;
  const flags =
    CLEAN_SESSION |
    (will ? RETAINED_WILL : 0) |
    (username === undefined ? 0 : HAS_USER) |
    (password === undefined ? 0 : HAS_PASSWORD);
  const start = [0, 4, ...encode("MQTT"), 4, flags, keepAliveSeconds >> 8, keepAliveSeconds];
  const texts = [clientId, will?.topic, will?.payload, username, password];
  return packet(
    CONNECT << 4,
    start,
    texts.flatMap((text) => (text === undefined ? [] : [encode(text)])),
  );
}

/** All of a message but its payload. */
export function publishHead(topic: Uint8Array, payloadBytes: number, delivery: Delivery, id: number): Uint8Array {
  const idBytes = delivery === "confirmed" ? 2 : 0;
  const flags = idBytes > 0 ? QOS_1 : delivery === "retained" ? RETAIN : 0;
  const topicBytes = topic.length;
  const start = fixedHead((PUBLISH << 4) | flags, 2 + topicBytes + idBytes + payloadBytes);
  const topicAt = start.push(topicBytes >> 8, topicBytes);
  const head = new Uint8Array(topicAt + topicBytes + idBytes);
  head.set(start);
  head.set(topic, topicAt);
  if (idBytes > 0) head.set([id >> 8, id], topicAt + topicBytes);
  return head;
}

/** A subscription ends in its QoS, which is 0. */
export function subscriptionPacket(filter: Uint8Array, isSubscribed: boolean, id: number): Uint8Array {
  return packet(
    ((isSubscribed ? SUBSCRIBE : UNSUBSCRIBE) << 4) | QOS_1,
    [id >> 8, id],
    [filter],
    Number(isSubscribed),
  );
}

export function pingPacket(): Uint8Array {
  return Uint8Array.of(PINGREQ << 4, 0);
}

/** Finds the packets in a stream. Of a long one it keeps only the start. */
export class PacketReader {
  /** Undefined between packets. */
  private first: number | undefined;
  private length = 0;
  private lengthBytes = 0;
  private body: Uint8Array | undefined;
  private received = 0;

  constructor(
    private readonly keptBytes: number,
    private readonly taker: { takePacket(type: number, start: Uint8Array, length: number): void },
  ) {}

  feed(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.body) at += this.takeBody(this.body, bytes.subarray(at));
      else this.takeHead(bytes[at++]);
      const { first = 0, body, length } = this;
      if (!body || this.received < length) continue;
      this.first = this.body = undefined;
      this.length = this.lengthBytes = this.received = 0;
      this.taker.takePacket(first >> 4, body, length);
    }
  }

  private takeHead(byte: number): void {
    if (this.first === undefined) {
      this.first = byte;
      return;
    }
    this.length |= (byte & 127) << (7 * this.lengthBytes++);
    if (byte < 128) this.body = new Uint8Array(Math.min(this.length, this.keptBytes));
    else if (this.lengthBytes === MAX_LENGTH_BYTES) throw new Error("what the broker sends is not MQTT");
  }

  private takeBody(body: Uint8Array, bytes: Uint8Array): number {
    const count = Math.min(bytes.length, this.length - this.received);
    if (this.received < body.length) body.set(bytes.subarray(0, body.length - this.received), this.received);
    this.received += count;
    return count;
  }
}
