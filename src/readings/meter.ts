import type { MeterConfig } from "../config/config.ts";
import { ALARM_KINDS, type Alarm, raisedAlarms } from "../meters/alarms.ts";
import type { Memo } from "../meters/model.ts";
import { QUANTITIES } from "../meters/quantities.ts";
import { LIVE, type Reading, SLOW } from "../meters/reading.ts";
import type { Clock } from "../platform/clock.ts";
import { tidyFloat32 } from "../util/numbers.ts";
import { type Layout, layoutFor } from "./layout.ts";

export type Quality = "good" | "stale" | "waiting";

const STALE_AFTER_PERIODS = 3;
const REPLACEMENT_ALARM_MS = 24 * 3_600_000;

/** One meter in the live store: its latest reading, and what is known of it. */
export class Meter implements Memo {
  splits = "";
  setup = "";
  serial: string | undefined;
  /** The model name and firmware that the meter gives. */
  identity: string | undefined;
  /** Why the latest poll failed. */
  error: string | undefined;
  /** Monotonic times of the latest reading, and of the latest that included the slow-changing data. */
  readAtMs = -Infinity;
  private fullyReadAtMs = -Infinity;
  private readAtWallMs: number | undefined;
  private replaced: { readonly serial: string; readonly atMs: number } | undefined;
  private layout: Layout | undefined;
  private cells: DataView | undefined;

  constructor(readonly config: MeterConfig) {}

  quality(nowMs: number): Quality {
    if (!this.cells) return "waiting";
    return nowMs - this.readAtMs > STALE_AFTER_PERIODS * this.config.everyMs ? "stale" : "good";
  }

  /** Of the latest reading, and of its slow-changing part; Infinity before the first. */
  ageMs(nowMs: number, tier: typeof LIVE | typeof SLOW = LIVE): number {
    return nowMs - (tier === SLOW ? this.fullyReadAtMs : this.readAtMs);
  }

  /** The wall time of the latest reading. One taken before the clock was set is dated back from now. */
  timeMs(clock: Clock): number | undefined {
    if (!this.cells || this.readAtWallMs !== undefined) return this.readAtWallMs;
    const wallMs = clock.wallMs();
    return wallMs === undefined ? undefined : wallMs - this.ageMs(clock.monotonicMs());
  }

  /** NaN where the meter has no such value. */
  value(id: number): number {
    return this.layout && this.cells ? this.layout.get(this.cells, id) : Number.NaN;
  }

  /** As `value`, without the stray digits of a float32. */
  shownValue(id: number): number {
    return QUANTITIES[id].kind === "gauge" ? tidyFloat32(this.value(id)) : this.value(id);
  }

  isSlow(id: number): boolean {
    return this.layout?.tiers[id] === SLOW;
  }

  alarms(nowMs: number): Pick<Alarm, "kind" | "text">[] {
    const raised: Pick<Alarm, "kind" | "text">[] = raisedAlarms(this.config.model.alarms, (id) => this.value(id));
    if (this.replaced && nowMs - this.replaced.atMs < REPLACEMENT_ALARM_MS) {
      const text = `A different meter answers: serial ${this.serial} has replaced ${this.replaced.serial}`;
      raised.push({ kind: "replaced", text });
    }
    return raised;
  }

  alarmBits(nowMs: number): number {
    return this.alarms(nowMs).reduce((bits, { kind }) => bits | (1 << ALARM_KINDS.indexOf(kind)), 0);
  }

  isAnother({ serial }: Reading): boolean {
    return serial !== undefined && this.serial !== undefined && serial !== this.serial;
  }

  /** Takes a reading of the scope "all", which replaces everything. */
  publishAll(reading: Reading, atMs: number, clock: Clock, layouts: Layout[]): void {
    if (this.serial && this.isAnother(reading)) this.replaced = { serial: this.serial, atMs };
    this.serial = reading.serial;
    this.identity = [reading.product, reading.firmware].join(" ").trim() || undefined;
    const layout = layoutFor(reading.tiers, layouts);
    if (layout !== this.layout) this.cells = new DataView(new ArrayBuffer(layout.byteLength));
    this.layout = layout;
    this.fullyReadAtMs = atMs;
    this.publishLive(reading, atMs, clock);
  }

  /** A live value that the reading lacks becomes absent, so that nothing old passes for new. */
  publishLive(reading: Reading, atMs: number, clock: Clock): void {
    const { layout, cells } = this;
    if (!layout || !cells) throw new Error("a meter's first reading must be a full one");
    const withSlow = atMs === this.fullyReadAtMs;
    for (let id = 0; id < QUANTITIES.length; id++) {
      if (layout.tiers[id] === LIVE || (withSlow && layout.tiers[id] === SLOW))
        layout.set(cells, id, reading.values[id]);
    }
    const wallMs = clock.wallMs();
    this.readAtWallMs = wallMs === undefined ? undefined : wallMs - (clock.monotonicMs() - atMs);
    this.readAtMs = atMs;
    this.error = undefined;
  }
}
