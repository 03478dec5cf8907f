import type { MqttConfig } from "../../config/mqtt.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Parts } from "../parts.ts";
import { ALARM_ENTITY, discoveryJson, discoveryTopic, ENTITY_COUNT, isEntity } from "./home-assistant.ts";
import type { Outlet } from "./outlet.ts";
import { levelOf } from "./topics.ts";

/** Each meter is looked over this often for values that it did not have before. */
const LOOK_EVERY_MS = 30_000;

/** The meter's first entity from this one on, or ENTITY_COUNT. */
function entityFrom(meter: Meter, first: number): number {
  let entity = first;
  while (entity < ALARM_ENTITY && (Number.isNaN(meter.value(entity)) || !isEntity(entity))) entity++;
  return entity;
}

/** Announces each meter to Home Assistant after its first reading, and again when it has more values than ever. */
export class Discovery {
  /** By row: how many entities the meter had when it was announced. */
  private readonly counts: Uint8Array;
  private row = 0;
  /** The next entity of that row, while it is being announced. */
  private entity: number | undefined;
  private isLooking = false;
  private lookAtMs = 0;

  constructor(
    private readonly site: Parts<"meters" | "platform" | "config">,
    private readonly mqtt: MqttConfig,
  ) {
    this.counts = new Uint8Array(site.meters.length);
  }

  /** Publishes at most one message. False at the end of each round. */
  step(outlet: Outlet): boolean {
    const { meters, platform } = this.site;
    const nowMs = platform.clock.monotonicMs();
    if (this.entity !== undefined) {
      this.announce(outlet, meters[this.row], this.entity);
      return true;
    }
    for (; this.row < meters.length; this.row++) {
      const isWanted = this.isLooking || this.counts[this.row] === 0;
      if (!isWanted || meters[this.row].quality(nowMs) === "waiting") continue;
      this.lookOver(meters[this.row]);
      return true;
    }
    this.row = 0;
    this.isLooking = nowMs >= this.lookAtMs;
    if (this.isLooking) this.lookAtMs = nowMs + LOOK_EVERY_MS;
    return false;
  }

  private lookOver(meter: Meter): void {
    let count = 0;
    for (let entity = entityFrom(meter, 0); entity < ENTITY_COUNT; entity = entityFrom(meter, entity + 1)) count++;
    if (count <= this.counts[this.row]) this.row++;
    else {
      this.counts[this.row] = count;
      this.entity = 0;
    }
  }

  private announce(outlet: Outlet, meter: Meter, first: number): void {
    const { mqtt } = this;
    const entity = entityFrom(meter, first);
    outlet.publish(
      discoveryTopic(mqtt, levelOf(meter.config), entity),
      discoveryJson(mqtt, meter, entity),
      "retained",
    );
    this.entity = entity === ALARM_ENTITY ? undefined : entity + 1;
    if (entity === ALARM_ENTITY) this.row++;
  }
}
