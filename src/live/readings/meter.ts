import type { MeterConfig } from "../../config/config.ts";
import { quantityId } from "../../meters/quantities.ts";
import { ALARM_KINDS, type Alarm, raisedAlarms } from "../../meters/shared/alarms.ts";
import type { Memo } from "../../meters/shared/model.ts";
import { LIVE, type Reading, SLOW } from "../../meters/shared/reading.ts";
import type { Clock } from "../../platform/clock.ts";
import type { Doubt } from "./doubt.ts";
import { type Layout, layoutFor } from "./layout.ts";
import type { Noticed } from "./notices.ts";
import { COUNTERS_END } from "./rating.ts";

export type Quality = "good" | "stale" | "waiting";

const STALE_AFTER_PERIODS = 3;
const REPLACEMENT_ALARM_MS = 24 * 3_600_000;
const HEAT_COST = quantityId("heat_cost_allocation");

// Places in a meter's row: the monotonic times of the latest reading and of the latest that included the
// slow-changing data, and the latest's wall time.
const READ_AT = 0;
const FULLY_READ_AT = 8;
const WALL_AT = 16;

/** When a meter's counters last failed to go on from the reading before, and what one of them read until then. */
export interface LastBreak {
  readonly atMs: number;
  readonly id: number;
  /** NaN where there is nothing to return to. */
  readonly former: number;
  readonly formerAtMs: number;
}

/** One meter in the live store: its latest reading, and what is known of it. A field that is never set costs no slot. */
export class Meter implements Memo {
  serial: string | undefined;
  /** Why the latest poll failed. */
  error?: string;
  /** While its readings are held back. */
  doubt?: Doubt;
  lastBreak?: LastBreak;
  medium?: Reading["medium"];
  notices?: Noticed["notices"];
  /** While its counters stand still although power flows. */
  stuckSinceMs?: number;
  /** The witness waits for the first full reading from this time on. */
  awaitedFromMs?: number;
  private learntSplits: string | undefined;
  /** Only until a full reading moves it to the layout, which meters share. */
  private learntSetup?: string;
  /** Only where it is not the layout's. */
  private ownScaling?: string | null;
  private replaced: { readonly serial: string; readonly atMs: number } | undefined;
  /** Where its values lie, from its first reading on. Only the meter changes these. */
  layout: Layout | undefined;
  row = 0;

  constructor(readonly config: MeterConfig) {}

  get splits(): string {
    return this.learntSplits ?? "";
  }

  set splits(splits: string) {
    this.learntSplits = splits;
  }

  get setup(): string {
    return this.learntSetup ?? this.layout?.setup ?? "";
  }

  set setup(setup: string) {
    if (setup !== this.setup) this.learntSetup = setup;
  }

  /** The transformer ratio or the like, where the meter gives one. */
  get scaling(): string | undefined {
    return (this.ownScaling === undefined ? this.layout?.scaling : this.ownScaling) ?? undefined;
  }

  /** The model name and firmware that the meter gives. */
  get identity(): string | undefined {
    return this.layout?.identity;
  }

  get readAtMs(): number {
    return this.timeAt(READ_AT);
  }

  get isStuck(): boolean {
    return this.stuckSinceMs !== undefined;
  }

  quality(nowMs: number): Quality {
    if (!this.layout) return "waiting";
    return nowMs - this.readAtMs > STALE_AFTER_PERIODS * this.config.everyMs ? "stale" : "good";
  }

  /** Of the latest reading, and of its slow-changing part; Infinity before the first. */
  ageMs(nowMs: number, tier: typeof LIVE | typeof SLOW = LIVE): number {
    return nowMs - this.timeAt(tier === SLOW ? FULLY_READ_AT : READ_AT);
  }

  /** Of one value, which may be among the slow-changing ones. */
  ageOf(id: number, nowMs: number): number {
    return this.ageMs(nowMs, this.layout?.isSlow(id) ? SLOW : LIVE);
  }

  /** The wall time of the latest reading. One taken before the clock was set is dated back from now. */
  timeMs(clock: Clock): number | undefined {
    if (!this.layout) return undefined;
    if (!Number.isNaN(this.timeAt(WALL_AT))) return this.timeAt(WALL_AT);
    const wallMs = clock.wallMs();
    return wallMs === undefined ? undefined : wallMs - this.ageMs(clock.monotonicMs());
  }

  /** NaN where the meter has no such value. */
  value(id: number): number {
    return this.layout ? this.layout.get(this.row, id) : Number.NaN;
  }

  /** For the library's users: a copy of the latest reading, whose values `layout.get(0, id)` gives. */
  snapshot(): { readonly layout: Layout; readonly cells: DataView } | undefined {
    const layout = this.layout?.copyOf(this.row);
    return layout && { layout, cells: layout.cells };
  }

  /** The first counter from `fromId` on that `values` has, and that differs from the stored one; or -1. */
  nextChangedCounter(values: Float64Array, fromId: number): number {
    const { layout, row } = this;
    if (!layout) return -1;
    const id = layout.nextChanged(row, values, fromId, COUNTERS_END);
    return id >= 0 || fromId > HEAT_COST ? id : layout.nextChanged(row, values, HEAT_COST, HEAT_COST + 1);
  }

  alarms(nowMs: number): Pick<Alarm, "kind" | "text">[] {
    const raised: Pick<Alarm, "kind" | "text">[] = raisedAlarms(this.config.model.alarms, (id) => this.value(id));
    if (this.replaced && nowMs - this.replaced.atMs < REPLACEMENT_ALARM_MS) {
      const text = `A different meter answers: serial ${this.serial} has replaced ${this.replaced.serial}`;
      raised.push({ kind: "replaced", text });
    }
    if (this.isStuck)
      raised.push({ kind: "fault", text: "A counter stands still although the meter shows a load" });
    const lacking =
      this.layout && this.config.bill?.split(",").filter((name) => Number.isNaN(this.value(quantityId(name))));
    if (lacking?.length) {
      raised.push({ kind: "setup", text: `Not billed, as the meter does not give it: ${lacking.join(", ")}` });
    }
    return this.notices ? raised.concat(this.notices) : raised;
  }

  alarmBits(nowMs: number): number {
    return this.alarms(nowMs).reduce((bits, { kind }) => bits | (1 << ALARM_KINDS.indexOf(kind)), 0);
  }

  isAnother({ serial }: Reading): boolean {
    return serial !== undefined && this.serial !== undefined && serial !== this.serial;
  }

  /** Whether a reading's counters cannot be compared with the stored ones. */
  isOtherSource(reading: Reading): boolean {
    const { scaling } = reading;
    return this.isAnother(reading) || (scaling !== undefined && scaling !== (this.scaling ?? scaling));
  }

  /** Takes a reading of the scope "all", which replaces everything. */
  publishAll(reading: Reading, atMs: number, clock: Clock, layouts: Layout[]): void {
    if (this.serial && this.isAnother(reading)) this.replaced = { serial: this.serial, atMs };
    this.serial = reading.serial;
    if (reading.medium !== this.medium) this.medium = reading.medium;
    const scaling = reading.scaling ?? this.scaling ?? null;
    const layout = layoutFor(reading, this.setup, this.layout, layouts);
    delete this.learntSetup;
    if (layout.scaling === undefined) layout.scaling = scaling;
    if (scaling === layout.scaling) delete this.ownScaling;
    else this.ownScaling = scaling;
    if (layout !== this.layout) {
      this.release();
      this.layout = layout;
      this.row = layout.takeRow();
    }
    layout.cells.setFloat64(this.row + FULLY_READ_AT, atMs);
    this.publishLive(reading, atMs, clock);
  }

  /** A live value that the reading lacks becomes absent, so that nothing old passes for new. */
  publishLive(reading: Reading, atMs: number, clock: Clock): void {
    const { layout, row } = this;
    if (!layout) throw new Error("a meter's first reading must be a full one");
    layout.store(row, reading.values, atMs === this.timeAt(FULLY_READ_AT));
    layout.cells.setFloat64(row + READ_AT, atMs);
    layout.cells.setFloat64(row + WALL_AT, (clock.wallMs() ?? Number.NaN) - (clock.monotonicMs() - atMs));
    if (this.error !== undefined) delete this.error;
  }

  /** Gives its row back, and is "waiting" again. */
  release(): void {
    this.layout?.freeRow(this.row);
    this.layout = undefined;
  }

  /** -Infinity before the first reading. */
  private timeAt(place: number): number {
    return this.layout ? this.layout.cells.getFloat64(this.row + place) : -Infinity;
  }
}
