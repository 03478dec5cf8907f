import type { MqttClient } from "mqtt";
import { messageOf } from "../../util/errors.ts";
import {
  type ConnectMqtt,
  type Delivery,
  MAX_INCOMING_BYTES,
  type MqttConnection,
  type MqttListener,
  type MqttOptions,
} from "../mqtt.ts";

interface Draft {
  readonly topic: string;
  readonly delivery: Delivery;
  readonly payload: Buffer;
  length: number;
}

/** The library takes a payload whole, which a host has the memory for. */
class NodeMqttConnection implements MqttConnection {
  private client: MqttClient | undefined;
  private draft: Draft | undefined;
  private hasRoom = false;
  private isClosed = false;

  constructor(
    options: MqttOptions,
    private readonly listener: MqttListener,
  ) {
    this.open(options).catch((error: unknown) => this.fail(messageOf(error)));
  }

  begin(topic: string, byteLength: number, delivery: Delivery): boolean {
    if (!this.hasRoom) return false;
    this.draft = { topic, delivery, payload: Buffer.alloc(byteLength), length: 0 };
    if (byteLength === 0) this.publish(this.draft);
    return true;
  }

  write(bytes: Uint8Array): number {
    const { draft } = this;
    if (!draft) throw new Error("no MQTT message is begun");
    draft.payload.set(bytes, draft.length);
    draft.length += bytes.length;
    if (draft.length === draft.payload.length) this.publish(draft);
    return bytes.length;
  }

  setSubscribed(filter: string, isSubscribed: boolean): boolean {
    if (!this.hasRoom) return false;
    // A broker may deny it, and publishing goes on all the same.
    if (isSubscribed) this.client?.subscribe(filter, () => {});
    else this.client?.unsubscribe(filter, () => {});
    return true;
  }

  close(): void {
    this.isClosed = true;
    this.hasRoom = false;
    this.client?.end(true);
  }

  private async open({ broker, clientId, keepAliveSeconds, will }: MqttOptions): Promise<void> {
    // Loaded late, so that commands without a broker start without it.
    const { connect } = await import("mqtt");
    if (this.isClosed) return;
    const { host, port, tls, ca, username, password } = broker;
    this.client = connect({
      protocol: tls ? "mqtts" : "mqtt",
      host,
      port,
      ca,
      rejectUnauthorized: true,
      username,
      password,
      clientId,
      protocolVersion: 4,
      keepalive: keepAliveSeconds,
      reconnectPeriod: 0,
      queueQoSZero: false,
      // That cache would hold a buffer for each of 65,536 numbers.
      writeCache: false,
      will: will && { topic: will.topic, payload: Buffer.from(will.payload), qos: 0, retain: true },
    })
      .on("connect", () => this.makeRoom())
      .on("message", (topic, payload) => {
        if (!this.isClosed)
          this.listener.onMessage(topic, payload.length > MAX_INCOMING_BYTES ? Buffer.alloc(0) : payload);
      })
      // A name with several addresses fails with a code and no message.
      .on("error", (error) => this.fail(error.message || String((error as NodeJS.ErrnoException).code)))
      .on("close", () => this.fail("the broker closed the connection"));
  }

  private publish({ topic, delivery, payload }: Draft): void {
    const isConfirmed = delivery === "confirmed";
    this.draft = undefined;
    this.hasRoom = isConfirmed;
    // The callback comes with the acknowledgement, or else once the socket has drained, which may be at once.
    this.client?.publish(topic, payload, { qos: isConfirmed ? 1 : 0, retain: delivery === "retained" }, (error) =>
      queueMicrotask(() => {
        if (error) this.fail(error.message);
        else if (!isConfirmed) this.makeRoom();
        else if (!this.isClosed) this.listener.onAcknowledged();
      }),
    );
  }

  private makeRoom(): void {
    if (this.isClosed) return;
    this.hasRoom = true;
    this.listener.onReady();
  }

  private fail(reason: string): void {
    if (this.isClosed) return;
    this.close();
    this.listener.onClosed(reason);
  }
}

export const connectMqtt: ConnectMqtt = (options, listener) => new NodeMqttConnection(options, listener);
