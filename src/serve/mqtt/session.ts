import { FreezeLost } from "../../billing/ledger/stored-freeze.ts";
import type { MqttConfig } from "../../config/mqtt.ts";
import type { Timer } from "../../platform/clock.ts";
import type { ConnectMqtt, MqttListener } from "../../platform/mqtt.ts";
import { messageOf } from "../../util/errors.ts";
import type { Parts } from "../parts.ts";
import { Discovery } from "./discovery.ts";
import type { FreezeFeed } from "./freeze-feed.ts";
import { FreezeMessage } from "./freeze-message.ts";
import { Leftovers } from "./leftovers.ts";
import { Outlet, PATIENCE_MS } from "./outlet.ts";
import { HEARTBEAT_MS, ownerJson } from "./ownership.ts";
import { Readings } from "./readings.ts";
import { gatewayTopic, OFFLINE, ONLINE } from "./topics.ts";

const KEEP_ALIVE_SECONDS = 60;
const SWEEP_MS = 1000;
const STORING_PAUSE_MS = 100;

export interface SessionOwner {
  readonly site: Parts<"config" | "meters" | "freezer" | "platform">;
  readonly mqtt: MqttConfig;
  readonly freezes: FreezeFeed;
  readonly key: number;
  messages: number;
  onConnected(): void;
  onClosed(reason: string): void;
}

/**
 * One connection's work, a small step at a time. It looks at the live store when it has room, so nothing else ever
 * waits for it. The steps are methods, as suspended generators would cost a board more memory than the messages.
 */
export class Session implements MqttListener {
  private readonly outlet: Outlet;
  private readonly readings: Readings;
  private readonly discovery: Discovery | undefined;
  private leftovers: Leftovers | undefined;
  private state: "connecting" | "working" | "needs room" = "connecting";
  private timer: Timer | undefined;
  private hasSaidOnline = false;
  private heartbeatAtMs = 0;
  private sweepAtMs = 0;
  private isSweeping = false;
  private readingsAtMs = 0;
  /** From its first step until it is acknowledged. */
  private message: FreezeMessage | undefined;
  private acknowledgeByMs = 0;

  constructor(
    private readonly owner: SessionOwner,
    connect: ConnectMqtt,
  ) {
    const { site, mqtt } = owner;
    const will = { topic: gatewayTopic(mqtt, "availability"), payload: OFFLINE };
    const clientId = `metergate-${mqtt.id}`;
    const connection = connect({ broker: mqtt, clientId, keepAliveSeconds: KEEP_ALIVE_SECONDS, will }, this);
    this.outlet = new Outlet(connection, site.platform, owner);
    this.readings = new Readings(site, mqtt);
    this.leftovers = new Leftovers(site, mqtt, this.outlet);
    if (mqtt.homeAssistant) this.discovery = new Discovery(site, mqtt);
    this.after(PATIENCE_MS, () => this.onClosed("the broker does not answer"));
  }

  close(): void {
    this.timer?.cancel();
    this.outlet.connection.close();
  }

  onReady(): void {
    if (this.state === "working") return;
    if (this.state === "connecting") this.owner.onConnected();
    this.state = "working";
    this.stepAfter(0);
  }

  onAcknowledged(): void {
    if (this.message?.state !== "sent") return;
    this.owner.freezes.acknowledge(this.message.freeze);
    this.message = undefined;
    if (this.state === "working") this.stepAfter(0);
  }

  onMessage(topic: string, payload: Uint8Array): void {
    this.leftovers?.onMessage(topic, payload);
  }

  onClosed(reason: string): void {
    this.close();
    this.owner.onClosed(reason);
  }

  private get nowMs(): number {
    return this.owner.site.platform.clock.monotonicMs();
  }

  private after(delayMs: number, callback: () => void): void {
    this.timer?.cancel();
    this.timer = this.owner.site.platform.clock.after(delayMs, callback);
  }

  private stepAfter(delayMs: number): void {
    this.after(delayMs, () => {
      try {
        this.step();
      } catch (error) {
        // Half a message may have gone out, and only a new connection mends that.
        this.onClosed(messageOf(error));
      }
    });
  }

  private step(): void {
    const { freezer, platform } = this.owner.site;
    const { outlet } = this;
    // A board's heap has no room for a message beside the storing of a freeze and an export.
    const mustPause = platform.board && freezer.isStoring && !outlet.isBusy;
    const hasWorked =
      !mustPause &&
      (outlet.isBusy || this.stepHeartbeat() || this.stepFreeze() || this.stepSweep() || this.stepRetained());
    if (outlet.flush()) this.stepAfter(hasWorked ? 0 : mustPause ? STORING_PAUSE_MS : this.sweepAtMs - this.nowMs);
    else {
      this.state = "needs room";
      this.after(PATIENCE_MS, () => this.onClosed("the broker takes no more data"));
    }
  }

  private stepHeartbeat(): boolean {
    const { mqtt, site, key } = this.owner;
    if (this.nowMs < this.heartbeatAtMs || this.message?.state === "sending") return false;
    this.heartbeatAtMs = this.nowMs + HEARTBEAT_MS;
    this.outlet.publish(gatewayTopic(mqtt, "owner"), ownerJson(site, key), "retained");
    return true;
  }

  private stepFreeze(): boolean {
    const { freezes, mqtt, site } = this.owner;
    const freeze = !this.message && freezes.hasMore ? freezes.next() : undefined;
    if (freeze) this.message = new FreezeMessage(freeze, site.platform);
    const { message } = this;
    if (!message) return false;
    if (message.state === "sent") {
      if (this.nowMs > this.acknowledgeByMs) throw new Error("the broker does not acknowledge a freeze");
      return false;
    }
    try {
      message.step(this.outlet, gatewayTopic(mqtt, "freezes"));
    } catch (error) {
      if (!(error instanceof FreezeLost) || message.state !== "measuring") throw error;
      freezes.passOver(message.freeze, error.message);
      this.message = undefined;
    }
    this.acknowledgeByMs = this.nowMs + PATIENCE_MS;
    return true;
  }

  private stepSweep(): boolean {
    const { mqtt } = this.owner;
    if (!this.isSweeping) {
      if (this.nowMs < this.sweepAtMs) return false;
      const isReadingDue = this.nowMs >= this.readingsAtMs;
      // Half a sweep early, or every period would be one sweep too long.
      if (isReadingDue) this.readingsAtMs = this.nowMs + mqtt.everyMs - SWEEP_MS / 2;
      this.readings.beginSweep(isReadingDue);
    }
    this.isSweeping = this.readings.step(this.outlet);
    if (this.isSweeping) return true;
    this.sweepAtMs = this.nowMs + SWEEP_MS;
    // Only now is every meter's retained availability true again.
    if (!this.hasSaidOnline) this.outlet.publish(gatewayTopic(mqtt, "availability"), ONLINE, "retained");
    this.hasSaidOnline = true;
    return true;
  }

  /** The clean-up, and then the announcements, in the time between sweeps. */
  private stepRetained(): boolean {
    const progress = this.leftovers?.step() ?? "done";
    if (progress !== "done") return progress === "busy";
    this.leftovers = undefined;
    return this.discovery?.step(this.outlet) ?? false;
  }
}
