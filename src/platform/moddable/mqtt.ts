import { messageOf } from "../../util/errors.ts";
import { joined } from "../../util/joined.ts";
import { textOf } from "../../util/text-reader.ts";
import type { Clock, Timer } from "../clock.ts";
import {
  type Broker,
  type ConnectMqtt,
  type Delivery,
  MAX_INCOMING_BYTES,
  type MqttConnection,
  type MqttListener,
  type MqttOptions,
} from "../mqtt.ts";
import type { Connect, Socket, SocketListener } from "../network.ts";
import type { Platform } from "../platform.ts";
import {
  CONNACK,
  loginPacket,
  PacketReader,
  PUBACK,
  PUBLISH,
  pingPacket,
  publishHead,
  subscriptionPacket,
} from "./mqtt-packets.ts";

type Host = Pick<Platform, "clock" | "encode"> & { readonly connect: Connect };
/** Puts TLS on a socket. The result has no room until the handshake is done, and its methods throw what is wrong. */
export type Secure = (socket: Socket) => Socket;
/** Throws if it cannot serve this broker. */
export type OpenTls = (broker: Broker, clock: Clock) => Secure;

const READ_BYTES = 256;
/** No topic of ours is as long. */
const MAX_TOPIC_BYTES = 400;
/** With less room, wait for more: each write costs a segment, and with TLS a record. */
const MIN_WRITE_BYTES = 64;
const BAD_LOGIN = 4;

class BoardMqttConnection implements MqttConnection, SocketListener {
  private socket: Socket | undefined;
  /** The start of a message, which goes out with its payload, to save a segment. */
  private head: Uint8Array | undefined;
  private payloadLeft = 0;
  private isLoggedIn = false;
  private packetId = 0;
  private ping: "answered" | "due" | "sent" = "answered";
  /** Until the next ping, or until a failure is told. */
  private timer: Timer | undefined;
  private login: Uint8Array | undefined;
  private readonly pingEveryMs: number;
  private readonly reader = new PacketReader(2 + MAX_TOPIC_BYTES + MAX_INCOMING_BYTES, this);

  constructor(
    private readonly host: Host,
    options: MqttOptions,
    secure: Secure | undefined,
    /** Undefined once it is closed. */
    private listener: MqttListener | undefined,
  ) {
    this.login = loginPacket(options, host.encode);
    this.pingEveryMs = 500 * options.keepAliveSeconds;
    const accept = (socket: Socket): SocketListener => {
      if (this.listener) this.socket = secure?.(socket) ?? socket;
      else socket.close();
      return this;
    };
    host.connect(options.broker, accept).catch((error: unknown) => this.fail(messageOf(error)));
  }

  begin(topic: string, byteLength: number, delivery: Delivery): boolean {
    const head = publishHead(this.host.encode(topic), byteLength, delivery, this.nextId());
    if (byteLength === 0) return this.sendWhole(head);
    this.head = head;
    this.payloadLeft = byteLength;
    return true;
  }

  write(bytes: Uint8Array): number {
    const { head } = this;
    const { length } = bytes;
    const count = Math.min(length, this.room - (head?.length ?? 0));
    if (count < Math.min(length, MIN_WRITE_BYTES)) return 0;
    const part = count < length ? bytes.subarray(0, count) : bytes;
    this.head = undefined;
    this.payloadLeft -= count;
    this.send(head ? joined([head, part]) : part);
    this.sendDuePing();
    return count;
  }

  setSubscribed(filter: string, isSubscribed: boolean): boolean {
    return this.sendWhole(subscriptionPacket(this.host.encode(filter), isSubscribed, this.nextId()));
  }

  close(): void {
    this.timer?.cancel();
    this.socket?.close();
    this.listener = this.socket = undefined;
  }

  onReady(): void {
    try {
      const bytes = this.socket?.read(READ_BYTES);
      if (bytes) this.reader.feed(bytes);
    } catch (error) {
      this.fail(messageOf(error));
    }
    const { login, socket } = this;
    if (login && socket && socket.room > 0) {
      const count = Math.min(login.length, socket.room);
      this.login = count < login.length ? login.subarray(count) : undefined;
      this.send(login.subarray(0, count));
    }
    this.sendDuePing();
    if (this.room > 0) this.listener?.onReady();
  }

  onEnded(): void {
    this.onClosed();
  }

  onClosed(): void {
    this.fail("the broker closed the connection");
  }

  takePacket(type: number, start: Uint8Array, length: number): void {
    if (!this.socket) return;
    if (this.ping === "sent") this.ping = "answered";
    if (!this.isLoggedIn) this.takeLoginReply(type, start[1]);
    else if (type === PUBACK) this.listener?.onAcknowledged();
    else if (type === PUBLISH) {
      // What is subscribed at QoS 0 comes with no id.
      const payloadAt = 2 + ((start[0] << 8) | start[1]);
      if (payloadAt > Math.min(length, 2 + MAX_TOPIC_BYTES)) return;
      const payload = start.subarray(length - payloadAt > MAX_INCOMING_BYTES ? start.length : payloadAt);
      this.listener?.onMessage(textOf(start.subarray(2, payloadAt)), payload);
    }
  }

  private takeLoginReply(type: number, code: number): void {
    if (type !== CONNACK) throw new Error("what the broker sends is not MQTT");
    if (code !== 0)
      throw new Error(`the broker refused the ${code >= BAD_LOGIN ? "login" : `connection (code ${code})`}`);
    this.isLoggedIn = true;
    this.keepAlive();
  }

  private keepAlive(): void {
    this.timer = this.host.clock.after(this.pingEveryMs, () => {
      if (this.ping === "sent") return this.fail("the broker stopped answering");
      this.ping = "due";
      this.keepAlive();
      this.sendDuePing();
    });
  }

  private sendDuePing(): void {
    if (this.ping === "due" && this.payloadLeft === 0 && this.sendWhole(pingPacket())) this.ping = "sent";
  }

  private get room(): number {
    return this.isLoggedIn ? (this.socket?.room ?? 0) : 0;
  }

  private nextId(): number {
    this.packetId = (this.packetId % 0xffff) + 1;
    return this.packetId;
  }

  private sendWhole(packet: Uint8Array): boolean {
    const hasRoom = this.room >= packet.length;
    if (hasRoom) this.send(packet);
    return hasRoom;
  }

  private send(bytes: Uint8Array): void {
    try {
      this.socket?.write(bytes);
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  /** The listener is told in a later turn, as it may be in the middle of a call. */
  private fail(reason: string): void {
    const { listener } = this;
    if (!listener) return;
    this.close();
    this.timer = this.host.clock.after(0, () => listener.onClosed(reason));
  }
}

/** Without `openTls`, an mqtts:// broker is refused: no password ever goes out unprotected in its place. */
export function mqttConnector(host: Host, openTls?: OpenTls): ConnectMqtt {
  return (options, listener) => {
    const { broker } = options;
    if (broker.tls && !openTls)
      throw new Error("this board has too little memory for TLS; use mqtt://, or a board with PSRAM");
    return new BoardMqttConnection(host, options, broker.tls ? openTls?.(broker, host.clock) : undefined, listener);
  };
}
