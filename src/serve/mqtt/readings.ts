import type { MqttConfig } from "../../config/mqtt.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { crc32 } from "../../util/crc.ts";
import { MeterJson } from "../formats/meter-json.ts";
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
const ROWS_PER_STEP = 32;

/** Sweeps over the meters, and publishes their readings, alarms and availability. */
export class Readings {
  private readonly cells: Int32Array;
  private row = 0;
  /** What is next for that row. "online" comes last, or the values from before an outage would pass for good. */
  private stage: "reading" | "alarms" | "online" = "reading";
  /** The row's reading while it is being written, a piece a step, and its text so far. */
  private json: MeterJson | undefined;
  private text = "";
  private isReadingDue = false;

  constructor(
    private readonly site: Parts<"meters" | "platform">,
    private readonly mqtt: MqttConfig,
  ) {
    this.cells = new Int32Array(CELLS * site.meters.length);
  }

  get isWriting(): boolean {
    return this.json !== undefined;
  }

  beginSweep(isReadingDue: boolean): void {
    this.row = 0;
    this.isReadingDue = isReadingDue;
  }

  /** Publishes at most one message. False once the sweep has ended. */
  step(outlet: Outlet): boolean {
    const { meters } = this.site;
    if (this.row === meters.length) return false;
    if (this.json) this.writeReading(outlet, meters[this.row], this.json);
    else if (this.stage === "alarms") this.publishAlarms(outlet, meters[this.row]);
    else if (this.stage === "online") this.conclude(outlet, meters[this.row], SAID_ONLINE);
    else {
      const end = Math.min(meters.length, this.row + ROWS_PER_STEP);
      while (this.row < end && !this.beginRow(outlet, meters[this.row])) this.row++;
    }
    return true;
  }

  /** False if there is nothing to say of the meter. */
  private beginRow(outlet: Outlet, meter: Meter): boolean {
    const { clock } = this.site.platform;
    const cell = this.cells[CELLS * this.row + READ_AT];
    if (meter.quality(clock.monotonicMs()) !== "good") {
      if (cell & SAID_OFFLINE) return false;
      this.conclude(outlet, meter, SAID_OFFLINE);
      return true;
    }
    if (this.isReadingDue || !(cell & SAID_ONLINE)) {
      this.json = new MeterJson(meter, clock);
    } else if (((cell ^ meter.readAtMs) & ~SAID) === 0) return false;
    this.stage = "alarms";
    return true;
  }

  private writeReading(outlet: Outlet, meter: Meter, json: MeterJson): void {
    const { done, value = "" } = json.next();
    this.text += value;
    if (!done) return;
    // Never retained: the broker would hand it out as good long after the gateway has gone.
    outlet.publish(this.topicOf(meter, "reading"), this.text, "plain");
    this.json = undefined;
    this.text = "";
  }

  private publishAlarms(outlet: Outlet, meter: Meter): void {
    const { platform } = this.site;
    const { cells } = this;
    const at = CELLS * this.row;
    const alarms = meter.alarms(platform.clock.monotonicMs()).map(({ kind, text }) => ({ kind, text }));
    const payload = JSON.stringify({ alarms });
    const crc = crc32(platform.encode(payload)) | 0;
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
