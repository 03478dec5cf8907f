import { brokerUrl, type MqttConfig } from "../../config/mqtt.ts";
import type { Timer } from "../../platform/clock.ts";
import { crc32 } from "../../util/crc.ts";
import { messageOf } from "../../util/errors.ts";
import type { Parts } from "../parts.ts";
import type { MqttStatus } from "../replies/admin.ts";
import { Bookmark } from "./bookmark.ts";
import { FreezeFeed } from "./freeze-feed.ts";
import { Lookout, type LookoutOwner, type Verdict } from "./lookout.ts";
import { Session, type SessionOwner } from "./session.ts";
import { baseTopic } from "./topics.ts";

type Site = Parts<"config" | "meters" | "freezer" | "platform" | "flash" | "events" | "safeMode">;

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 60_000;
/** A shorter connection does not end the back-off: two gateways with one id would throw each other out for ever. */
const STEADY_MS = 60_000;
/** A TLS handshake can hold a board up for seconds, so it keeps away from freezes, though not for ever. */
const HANDSHAKE_QUIET_MS = 15_000;
const MAX_POSTPONEMENTS = 120;
const EVENT_EVERY_MS = 3_600_000;

/** Keeps a connection to the broker, for as long as the configuration stands. */
export class MqttService implements SessionOwner, LookoutOwner {
  readonly freezes: FreezeFeed;
  messages = 0;
  stance: LookoutOwner["stance"] = "new";
  private connections = 0;
  private failures = 0;
  private connectedAtMs: number | undefined;
  private error: string | undefined;
  private mayLogAtMs = 0;
  private session: Session | Lookout | undefined;
  private retry: Timer | undefined;

  /** `before` is the service of the configuration before, whose findings still hold for the same topics. */
  constructor(
    readonly site: Site,
    readonly mqtt: MqttConfig,
    before?: MqttService,
  ) {
    this.freezes = new FreezeFeed(site, new Bookmark(site));
    const isSame =
      before && brokerUrl(before.mqtt) === brokerUrl(mqtt) && baseTopic(before.mqtt) === baseTopic(mqtt);
    if (isSame) this.stance = before.stance;
    this.connectAfter(0, isSame && before.connectedAtMs !== undefined);
  }

  get key(): number {
    return this.freezes.bookmark.key;
  }

  status(): MqttStatus {
    const { mqtt, connections, messages, freezes } = this;
    return {
      url: brokerUrl(mqtt),
      topic: baseTopic(mqtt),
      connected: this.connectedAtMs !== undefined,
      error: this.error ?? null,
      connections,
      messages,
      freezesSent: freezes.sent,
      freezesWaiting: freezes.waiting,
    };
  }

  stop(): void {
    this.retry?.cancel();
    this.session?.close();
    this.freezes.bookmark.save();
  }

  onVerdict(verdict: Verdict): void {
    this.session = undefined;
    if (verdict === "free") {
      this.connectAfter(0, true);
      return;
    }
    const topic = baseTopic(this.mqtt);
    const error =
      verdict === "live"
        ? `another gateway publishes under ${topic}, so this one does not; give one of them another mqtt.id`
        : `${topic} is that of a gateway with other meters, so this one does not publish; give it another mqtt.id, or if the other has gone for good, clear the retained ${topic}/owner`;
    if (this.stance !== "wary") this.site.events.add(`MQTT: ${error}`);
    this.error = error;
    this.stance = "wary";
    this.connectAfter(LAST_RETRY_MS);
  }

  onConnected(): void {
    this.stance = "new";
    this.connectedAtMs = this.site.platform.clock.monotonicMs();
    this.connections++;
    this.error = undefined;
  }

  onClosed(reason: string): void {
    const { platform, events } = this.site;
    const nowMs = platform.clock.monotonicMs();
    const wasBrief = this.connectedAtMs !== undefined && nowMs - this.connectedAtMs < STEADY_MS;
    if (this.connectedAtMs !== undefined && !wasBrief) {
      this.failures = 0;
      this.stance = "resuming";
    }
    const hint = wasBrief && this.failures > 1 ? "; check that no other gateway has the same mqtt.id" : "";
    // One outage is one event, and a flapping broker cannot push all others out of the log.
    if (this.error === undefined && nowMs >= this.mayLogAtMs) {
      this.mayLogAtMs = nowMs + EVENT_EVERY_MS;
      events.add(`MQTT: ${brokerUrl(this.mqtt)}: ${reason}`);
    }
    this.error = reason + hint;
    this.session = this.connectedAtMs = undefined;
    // From a half to the whole, by the id, so that a fleet does not come back in one instant.
    const share = 0.5 + (crc32(platform.encode(this.mqtt.id), this.failures) & 0xff) / 512;
    this.connectAfter(share * Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** this.failures++));
  }

  private connectAfter(delayMs: number, areTopicsFree = false, postponements = 0): void {
    const { clock, connectMqtt } = this.site.platform;
    this.retry = clock.after(delayMs, () => {
      this.retry = undefined;
      const isFreezeNear = this.mqtt.tls && this.site.freezer.quietForMs < HANDSHAKE_QUIET_MS;
      if (isFreezeNear && postponements < MAX_POSTPONEMENTS)
        return this.connectAfter(FIRST_RETRY_MS, areTopicsFree, postponements + 1);
      try {
        if (!connectMqtt) throw new Error("this platform has no MQTT client");
        this.session = areTopicsFree ? new Session(this, connectMqtt) : new Lookout(this, connectMqtt);
      } catch (error) {
        this.onClosed(messageOf(error));
      }
    });
  }
}

export function startMqtt(site: Site & { readonly mqtt?: MqttService }): MqttService | undefined {
  const { mqtt } = site.config;
  return mqtt && !site.safeMode ? new MqttService(site, mqtt, site.mqtt) : undefined;
}
