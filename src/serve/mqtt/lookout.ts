import type { MqttConfig } from "../../config/mqtt.ts";
import type { Timer } from "../../platform/clock.ts";
import { type ConnectMqtt, isLoginRefusal, type MqttListener } from "../../platform/mqtt.ts";
import { printable } from "../../util/bytes.ts";
import { clamp } from "../../util/numbers.ts";
import type { Parts } from "../parts.ts";
import { Outlet, PATIENCE_MS } from "./outlet.ts";
import { HEARTBEAT_MS, keyText, mayReplace, type Owner, ownerIn, ownerJson } from "./ownership.ts";
import { gatewayTopic, meterTopic, ONLINE } from "./topics.ts";

/** The broker has sent its retained messages within twice the time that the login took, but within these bounds. */
const LEAST_SETTLING_MS = 200;
const MOST_SETTLING_MS = 10_000;
/** A gateway that is alive has published by then: a heartbeat, or in version 0.1.0 a reading at the usual period. */
const SILENCE_MS = 2 * HEARTBEAT_MS + 5000;
/** One that has only just claimed the topics is not `online` yet, but sends its first heartbeat by then. */
const HANDOVER_MS = 3000;
/** Longer than the pause between the other gateway's tries, as it has the first right to a broker that lost everything. */
const WARY_SILENCE_MS = 90_000;

/** "live": another gateway publishes there. "absent": one with other meters did, and may come back. */
export type Verdict = "free" | "live" | "absent";

export interface LookoutOwner {
  readonly site: Parts<"meters" | "platform">;
  readonly mqtt: MqttConfig;
  readonly key: number;
  messages: number;
  /** "resuming": its own steady connection has just been lost. "wary": it has found another gateway before. */
  readonly stance: "new" | "resuming" | "wary";
  onVerdict(verdict: Verdict): void;
  onClosed(reason: string): void;
}

/**
 * Finds out whether the topics are free. It has a connection of its own, with another client id and no will: the
 * session's would throw the other gateway out, and mark it offline.
 */
export class Lookout implements MqttListener {
  private readonly outlet: Outlet;
  private readonly filters: string[];
  private timer: Timer;
  /** When the present stage began: logging in, listening, or waiting for a rival's claim. */
  private sinceMs: number;
  private settlingMs = 0;
  private isOnline = false;
  private hasClaimed = false;
  private holder: Owner | undefined;

  constructor(
    private readonly owner: LookoutOwner,
    connect: ConnectMqtt,
  ) {
    const { site, mqtt } = owner;
    const clientId = `metergate-${mqtt.id}-${Math.floor(Math.random() * 2 ** 24).toString(16)}`;
    const connection = connect({ broker: mqtt, clientId, keepAliveSeconds: PATIENCE_MS / 1000 }, this);
    this.outlet = new Outlet(connection, site.platform, owner);
    this.filters = [
      gatewayTopic(mqtt, "owner"),
      gatewayTopic(mqtt, "availability"),
      meterTopic(mqtt, "+", "reading"),
    ];
    this.sinceMs = this.nowMs;
    this.timer = site.platform.clock.after(PATIENCE_MS, () => this.onClosed("the broker does not answer"));
  }

  close(): void {
    this.timer.cancel();
    this.outlet.connection.close();
  }

  onReady(): void {
    const { filters, outlet } = this;
    outlet.flush();
    if (filters.length === 0) return;
    while (filters.length > 0 && outlet.connection.setSubscribed(filters[0], true)) filters.shift();
    if (filters.length > 0) return;
    this.settlingMs = clamp(2 * (this.nowMs - this.sinceMs), LEAST_SETTLING_MS, MOST_SETTLING_MS);
    this.sinceMs = this.nowMs;
    this.judgeAfter(this.settlingMs);
  }

  onAcknowledged(): void {}

  onMessage(topic: string, payload: Uint8Array): void {
    const { mqtt } = this.owner;
    if (topic === gatewayTopic(mqtt, "availability")) this.isOnline = printable(payload) === ONLINE;
    // A reading is never retained, and only the first `owner` message can be.
    else if (topic !== gatewayTopic(mqtt, "owner")) this.conclude("live");
    else {
      const holder = ownerIn(printable(payload));
      if (holder && this.holder && !this.hasClaimed && this.nowMs - this.sinceMs > this.settlingMs)
        this.conclude("live");
      this.holder = holder;
    }
  }

  onClosed(reason: string): void {
    this.close();
    // A broker that knows its clients by their ids lets only the session in. A wrong password fails there too.
    if (isLoginRefusal(reason) && this.owner.stance !== "wary") this.owner.onVerdict("free");
    else this.owner.onClosed(reason);
  }

  private get nowMs(): number {
    return this.owner.site.platform.clock.monotonicMs();
  }

  private conclude(verdict: Verdict): void {
    this.close();
    this.owner.onVerdict(verdict);
  }

  private judgeAfter(delayMs: number): void {
    this.timer.cancel();
    this.timer = this.owner.site.platform.clock.after(delayMs, () => this.judge());
  }

  private judge(): void {
    const { holder, owner } = this;
    const isOurs = holder?.key === keyText(owner.key);
    // Of two gateways that claim at once, the broker keeps the later one's message.
    if (this.hasClaimed) this.conclude(holder && !isOurs ? "live" : "free");
    else if (this.nowMs - this.sinceMs < this.silenceNeededMs(isOurs)) this.judgeAfter(1000);
    else if (isOurs) this.conclude("free");
    else if (holder && !mayReplace(holder, owner.site)) this.conclude("absent");
    else {
      this.hasClaimed = true;
      this.holder = undefined;
      this.outlet.publish(gatewayTopic(owner.mqtt, "owner"), ownerJson(owner.site, owner.key), "retained");
      this.outlet.flush();
      this.judgeAfter(this.settlingMs);
    }
  }

  /** A retained `online` proves nothing: the broker may not have noticed that its gateway has gone. */
  private silenceNeededMs(isOurs: boolean): number {
    const { stance } = this.owner;
    if (this.holder && !isOurs) {
      const hasHandedOver = !this.isOnline && mayReplace(this.holder, this.owner.site);
      return hasHandedOver ? HANDOVER_MS : SILENCE_MS;
    }
    if (stance === "wary") return WARY_SILENCE_MS;
    return this.isOnline && !(isOurs && stance === "resuming") ? SILENCE_MS : 0;
  }
}
