import type { MeterConfig } from "../../config/config.ts";
import type { MqttConfig } from "../../config/mqtt.ts";
import { printable } from "../../util/bytes.ts";
import type { Parts } from "../parts.ts";
import { discoveryTopic, ENTITY_COUNT, isEntity } from "./home-assistant.ts";
import type { Outlet } from "./outlet.ts";
import { idAt, levelOf, meterTopic } from "./topics.ts";

/** The broker has sent all its retained messages once it has been quiet for so long. */
const QUIET_MS = 2000;
const MAX_SURVEY_MS = 30_000;
const LEVELS_PER_SURVEY = 16;
/** Enough for a full panel, and an end where a broker does not let messages go. */
const MAX_SURVEYS = 16;

/** All that decides which retained messages a meter has. */
function infoJson({ homeAssistant }: MqttConfig, { model }: MeterConfig): string {
  return JSON.stringify({ model: model.id, homeAssistant });
}

/**
 * Takes the retained messages of meters that have gone, or changed their model, off the broker. The broker's own
 * `info` messages say which those are, so it works however long ago the configuration changed.
 */
export class Leftovers {
  private readonly levels: string[] = [];
  private readonly steps = this.work();
  private startMs = 0;
  /** Undefined while not subscribed. */
  private endMs: number | undefined;

  constructor(
    private readonly site: Parts<"config" | "platform">,
    private readonly mqtt: MqttConfig,
    private readonly outlet: Outlet,
  ) {}

  onMessage(topic: string, payload: Uint8Array): void {
    const { levels, mqtt, site } = this;
    const level = topic.split("/").at(-2) ?? "";
    if (this.endMs === undefined || topic !== meterTopic(mqtt, level, "info")) return;
    this.endMs = Math.min(site.platform.clock.monotonicMs() + QUIET_MS, this.startMs + MAX_SURVEY_MS);
    const meter = this.meterAt(level);
    const isCurrent = meter && printable(payload) === infoJson(mqtt, meter);
    if (!isCurrent && levels.length < LEVELS_PER_SURVEY && !levels.includes(level)) levels.push(level);
  }

  /** Publishes at most one message. "done" once the broker is clean, and knows every meter. */
  step(): "busy" | "waiting" | "done" {
    return this.steps.next().value ?? "done";
  }

  private *work(): Generator<"busy" | "waiting", undefined> {
    const { levels, mqtt, outlet, site } = this;
    const filter = meterTopic(mqtt, "+", "info");
    for (let surveys = 0, mayBeMore = true; mayBeMore && surveys < MAX_SURVEYS; surveys++) {
      while (!outlet.connection.setSubscribed(filter, true)) yield "waiting";
      this.startMs = site.platform.clock.monotonicMs();
      this.endMs = this.startMs + QUIET_MS;
      while (site.platform.clock.monotonicMs() < this.endMs) yield "waiting";
      this.endMs = undefined;
      // First, or our own empty messages would come back.
      while (!outlet.connection.setSubscribed(filter, false)) yield "waiting";
      mayBeMore = levels.length === LEVELS_PER_SURVEY;
      for (const level of levels.splice(0)) yield* this.clear(level);
    }
    for (const meter of site.config.meters) {
      outlet.publish(meterTopic(mqtt, levelOf(meter), "info"), infoJson(mqtt, meter), "retained");
      yield "busy";
    }
  }

  /** `info` goes last, so that a broken connection leaves it to show that work is left. */
  private *clear(level: string): Generator<"busy"> {
    const { mqtt, outlet } = this;
    for (let entity = 0; entity < ENTITY_COUNT; entity++) {
      if (isEntity(entity)) outlet.publish(discoveryTopic(mqtt, level, entity), "", "retained");
      yield "busy";
    }
    for (const name of this.meterAt(level) ? (["info"] as const) : (["availability", "alarms", "info"] as const)) {
      outlet.publish(meterTopic(mqtt, level, name), "", "retained");
      yield "busy";
    }
  }

  private meterAt(level: string): MeterConfig | undefined {
    const id = idAt(level);
    return this.site.config.meters.find((meter) => meter.id === id);
  }
}
