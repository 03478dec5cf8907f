import type { Delivery, MqttConnection } from "../../platform/mqtt.ts";
import type { Platform } from "../../platform/platform.ts";

/** For the login, for room, and for an acknowledgement. */
export const PATIENCE_MS = 60_000;

/** Holds one message, or one piece of a long one, until the connection has room. Nothing else is ever queued. */
export class Outlet {
  /** Undefined once the message is begun. */
  private topic: string | undefined;
  private byteLength = 0;
  private delivery: Delivery = "plain";
  private unsent: Uint8Array | undefined;

  constructor(
    readonly connection: MqttConnection,
    private readonly platform: Platform,
    private readonly counts: { messages: number },
  ) {}

  get isBusy(): boolean {
    return this.topic !== undefined || this.unsent !== undefined;
  }

  /** An empty retained payload takes the topic's message off the broker. */
  publish(topic: string, payload: string, delivery: Delivery): void {
    const bytes = this.platform.encode(payload);
    this.begin(topic, bytes.length, delivery);
    this.add(bytes);
  }

  /** For a payload that `add` takes in pieces. */
  begin(topic: string, byteLength: number, delivery: Delivery): void {
    this.topic = topic;
    this.byteLength = byteLength;
    this.delivery = delivery;
    this.counts.messages++;
  }

  add(bytes: Uint8Array): void {
    if (bytes.length > 0) this.unsent = bytes;
  }

  /** False if it needs more room. */
  flush(): boolean {
    if (this.topic !== undefined && !this.connection.begin(this.topic, this.byteLength, this.delivery))
      return false;
    this.topic = undefined;
    while (this.unsent) {
      const taken = this.connection.write(this.unsent);
      if (taken === 0) return false;
      this.unsent = taken < this.unsent.length ? this.unsent.subarray(taken) : undefined;
    }
    return true;
  }
}
