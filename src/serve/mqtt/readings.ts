import type { MqttConfig } from "../../config/mqtt.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { crc32 } from "../../util/crc.ts";
import { meterJsonText } from "../formats/meter-json.ts";
import type { Parts } from "../parts.ts";
import type { Outlet } from "./outlet.ts";
import { levelOf, type MeterTopic, meterTopic, OFFLINE, ONLINE } from "./topics.ts";

// A meter's cells: what the broker was last told of it. The availability is in the time's low bits.
const READ_AT = 0;
const ALARMS_CRC = 1;
const CELLS = 2;
const SAID_ONLINE = 1;
const SAID_OFFLINE = 2;
const SAID = SAID_ONLINE | SAID_OFFLINE;
const STAGES_PER_STEP = 32;
const NO_ALARMS = '{"alarms":[]}';
/** In place of a CRC. */
const SAID_NO_ALARMS = 1;

/** Sweeps over the meters, and publishes their readings, alarms and availability. */
export class Readings {
  private readonly cells: Int32Array;
  private row = 0;
  /** What is next for that row. "online" comes last, or the values from before an outage would pass for good. */
  private stage: "reading" | "alarms" | "online" = "reading";
  private isReadingDue = false;

  constructor(
    private readonly site: Parts<"meters" | "platform">,
    private readonly mqtt: MqttConfig,
  ) {
    this.cells = new Int32Array(CELLS * site.meters.length);
  }

  beginSweep(isReadingDue: boolean): void {
    this.row = 0;
    this.isReadingDue = isReadingDue;
  }

  /** Publishes at most one message. False once the sweep has ended. */
  step(outlet: Outlet): boolean {
    const { meters, platform } = this.site;
    if (this.row === meters.length) return false;
    const nowMs = platform.clock.monotonicMs();
    for (let left = STAGES_PER_STEP; left > 0 && this.row < meters.length && !outlet.isBusy; left--) {
      const meter = meters[this.row];
      if (this.stage === "reading") this.beginRow(outlet, meter, nowMs);
      else if (this.stage === "alarms") this.publishAlarms(outlet, meter, nowMs);
      else this.conclude(outlet, meter, SAID_ONLINE);
    }
    return true;
  }

  private beginRow(outlet: Outlet, meter: Meter, nowMs: number): void {
    const cell = this.cells[CELLS * this.row + READ_AT];
    if (meter.quality(nowMs) !== "good") this.conclude(outlet, meter, SAID_OFFLINE);
    else if (this.isReadingDue || !(cell & SAID_ONLINE)) {
      // Never retained: the broker would hand it out as good long after the gateway has gone.
      outlet.publish(this.topicOf(meter, "reading"), meterJsonText(meter, this.site.platform.clock), "plain");
      this.stage = "alarms";
    } else if (((cell ^ meter.readAtMs) & ~SAID) === 0) this.row++;
    else this.stage = "alarms";
  }

  private publishAlarms(outlet: Outlet, meter: Meter, nowMs: number): void {
    const { cells } = this;
    const at = CELLS * this.row;
    const alarms = meter.alarms(nowMs).map(({ kind, text }) => ({ kind, text }));
    const payload = alarms.length === 0 ? NO_ALARMS : JSON.stringify({ alarms });
    const crc = alarms.length === 0 ? SAID_NO_ALARMS : crc32(this.site.platform.encode(payload)) | 0;
    if (crc !== cells[at + ALARMS_CRC]) outlet.publish(this.topicOf(meter, "alarms"), payload, "retained");
    cells[at + ALARMS_CRC] = crc;
    cells[at + READ_AT] = (meter.readAtMs & ~SAID) | (cells[at + READ_AT] & SAID);
    this.stage = "online";
  }

  private conclude(outlet: Outlet, meter: Meter, saying: number): void {
    const at = CELLS * this.row++ + READ_AT;
    this.stage = "reading";
    if (this.cells[at] & saying) return;
    this.cells[at] = (this.cells[at] & ~SAID) | saying;
    outlet.publish(this.topicOf(meter, "availability"), saying === SAID_ONLINE ? ONLINE : OFFLINE, "retained");
  }

  private topicOf({ config }: Meter, name: MeterTopic): string {
    return meterTopic(this.mqtt, levelOf(config), name);
  }
}
