import type { Bus, Job } from "../../live/polling/bus.ts";
import { estimateMs } from "../../live/polling/load.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { fallenCounter } from "../../live/readings/plausibility.ts";
import { quantityId } from "../../meters/quantities.ts";
import type { LatchCheck } from "../../meters/shared/model.ts";
import type { Clock } from "../../platform/clock.ts";
import { messageOf } from "../../util/errors.ts";
import { Countdown, countdownSeconds, latchOf } from "./countdown.ts";
import { frozenEntry, interpolatedEntry, latchCheck, mismatch, missedEntry, openEntry } from "./entries.ts";
import type { Freeze, FreezeEntry } from "./freeze.ts";

/** Room for slow meters and retries. What they leave of it goes to polls. */
const SLACK = 1.3;
const MARGIN_MS = 500;
/** The most that a frame of the countdown keeps other requests off the bus. */
const COUNTDOWN_FRAME_MS = 750;
/** Meters refresh their registers up to a second late, and a reading after the instant must include it. */
const SETTLE_MS = 1000;
const TRIES_AFTER = 2;
const PULSE_GAPS = quantityId("pulse_gaps");

function stepMs({ config }: Meter): number {
  return SLACK * estimateMs(config, "billed");
}

/** How long before the instant a bus must be told. It may have just begun its longest poll. */
export function leadMs(bus: Bus): number {
  const readsMs = bus.meters.reduce((totalMs, meter) => totalMs + stepMs(meter), 0);
  const seconds = countdownSeconds(bus);
  const pollMs = bus.meters.reduce((longestMs, { config }) => Math.max(longestMs, estimateMs(config, "all")), 0);
  return MARGIN_MS + pollMs + Math.max(1000 * seconds, readsMs + COUNTDOWN_FRAME_MS * seconds);
}

/** One bus's part in a freeze: read every meter before the instant, count down, and read them all again after it. */
export class FreezeJob implements Job {
  earliestMs = 0;
  latestMs = 0;
  private readonly clock: Clock;
  /** Indexes into the bus's meters. Those that cannot latch are read nearest to the instant, on both sides. */
  private readonly order: Uint8Array;
  /** By index: when the reading before the instant was taken, and what a step should take. */
  private readonly beforeAtMs: Float64Array;
  private readonly stepsMs: Float32Array;
  private readonly countdownFrames: number;
  private opened = 0;
  private position = 0;
  private isAfter = false;
  private triesLeft = TRIES_AFTER;
  private readsLeftMs = 0;

  constructor(
    private readonly bus: Bus,
    private readonly freeze: Freeze,
    private readonly instantMs: number,
    private readonly onDone: () => void,
  ) {
    const { meters, poller, reader } = bus;
    this.clock = reader.line.clock;
    // The rank stands above the index, so that sorting needs no comparing function, which is slow on XS.
    const rank = (meter: Meter, index: number): number => (poller.isDead(index) ? 0 : latchOf(meter) ? 1 : 2);
    this.order = new Uint8Array(
      new Uint16Array(meters.map((meter, index) => (rank(meter, index) << 8) | index)).sort(),
    );
    this.beforeAtMs = Float64Array.from(meters, ({ readAtMs }) => readAtMs);
    this.stepsMs = new Float32Array(meters.length);
    const countdown = new Countdown(bus, instantMs);
    this.countdownFrames = countdown.secondsLeft;
    reader.line.appointment = countdown;
  }

  // Nothing here is an async function, since each that waits for the bus would keep half a kilobyte of XS's heap.
  step(): Promise<boolean> {
    const { order } = this;
    if (this.opened < order.length) {
      this.openFromPoll(this.opened++);
      if (this.opened === order.length) this.planBefore();
      return Promise.resolve(true);
    }
    if (this.isAfter) {
      const index = order[this.position - 1];
      return this.readAfter(index)
        .catch(messageOf)
        .then((failure) => this.endAfter(index, failure));
    }
    const index = order[this.position++];
    this.readsLeftMs -= this.stepsMs[index];
    const read = this.clock.monotonicMs() < this.instantMs ? this.readBefore(index) : Promise.resolve(undefined);
    return read.catch(messageOf).then((failure) => this.endBefore(index, failure));
  }

  /** The latest poll is a bound too, if a wider one, should the reading just before the instant fail. */
  private openFromPoll(index: number): void {
    const meter = this.bus.meters[index];
    const nowMs = this.clock.monotonicMs();
    const isBefore = nowMs < this.instantMs || meter.readAtMs === this.beforeAtMs[index];
    this.beforeAtMs[index] = meter.readAtMs;
    this.stepsMs[index] = stepMs(meter);
    this.readsLeftMs += this.stepsMs[index];
    this.put(
      meter,
      isBefore && meter.quality(nowMs) === "good"
        ? openEntry(meter.serial, (id) => meter.value(id))
        : missedEntry(meter.serial, "no time to read it"),
    );
  }

  private planBefore(): void {
    this.isAfter = this.position === this.order.length;
    const countdownMs = COUNTDOWN_FRAME_MS * Math.min(this.countdownFrames, Math.ceil(this.readsLeftMs / 250));
    this.earliestMs = this.latestMs = this.isAfter
      ? this.instantMs + SETTLE_MS
      : this.instantMs - MARGIN_MS - this.readsLeftMs - countdownMs;
  }

  /** Gives the reason if it fails. */
  private readBefore(index: number): Promise<string | undefined> {
    const { reader, meters, poller } = this.bus;
    const meter = meters[index];
    return reader.read(meter, "billed", poller.isDead(index)).then(() => {
      if (!meter.isAnother(reader.reading)) return this.takeBefore(index);
      // What the driver knows of the counters belongs to the old meter.
      poller.requireFullRead(index);
      return reader.read(meter, "all", false).then(() => this.takeBefore(index));
    });
  }

  private takeBefore(index: number): string | undefined {
    const { reading } = this.bus.reader;
    const meter = this.bus.meters[index];
    if (this.clock.monotonicMs() > this.instantMs) return undefined;
    const fall = meter.isAnother(reading) ? undefined : fallenCounter(meter, reading);
    if (fall) return fall;
    this.beforeAtMs[index] = reading.countedAtMs ?? this.clock.monotonicMs();
    this.put(
      meter,
      openEntry(reading.serial, (id) => reading.values[id]),
    );
    return undefined;
  }

  private endBefore(index: number, failure: string | undefined): boolean {
    const meter = this.bus.meters[index];
    if (failure && this.entryOf(meter).counters.length === 0) this.put(meter, missedEntry(meter.serial, failure));
    this.planBefore();
    return true;
  }

  /** Gives the reason if it fails. */
  private readAfter(index: number): Promise<string | undefined> {
    const { reader, meters } = this.bus;
    const meter = meters[index];
    const before = this.entryOf(meter);
    if (before.counters.length === 0) return Promise.resolve(before.reason ?? "the meter has no counter to freeze");
    const latch = latchOf(meter);
    if (!latch) return reader.read(meter, "billed", false).then(() => this.takeAfter(index));
    const check = latchCheck(before, this.instantMs);
    return reader.collect(meter, latch, check).then((doubt) => this.takeAfter(index, check, doubt));
  }

  private takeAfter(index: number, check?: LatchCheck, doubt?: string): string | undefined {
    const { reading } = this.bus.reader;
    const meter = this.bus.meters[index];
    const before = this.entryOf(meter);
    const failure = mismatch(before, reading);
    if (failure) return failure;
    const beforeAtMs = this.beforeAtMs[index];
    const share = (this.instantMs - beforeAtMs) / ((reading.countedAtMs ?? this.clock.monotonicMs()) - beforeAtMs);
    const entry =
      check && !doubt ? frozenEntry(before, reading, check) : interpolatedEntry(before, reading, share, doubt);
    this.put(meter, { ...entry, gaps: reading.values[PULSE_GAPS] || 0 });
    return undefined;
  }

  /** False once the last meter is done. */
  private endAfter(index: number, failure: string | undefined): boolean {
    const meter = this.bus.meters[index];
    if (failure) {
      const { serial, counters } = this.entryOf(meter);
      if (counters.length > 0 && --this.triesLeft > 0) return true;
      this.put(meter, missedEntry(serial, failure));
    }
    this.position--;
    this.triesLeft = TRIES_AFTER;
    this.latestMs += this.stepsMs[index];
    if (this.position > 0) return true;
    this.bus.reader.line.appointment = undefined;
    this.onDone();
    return false;
  }

  private entryOf(meter: Meter): FreezeEntry {
    return this.freeze.get(this.freeze.rowOf(meter));
  }

  private put(meter: Meter, entry: FreezeEntry): void {
    this.freeze.set(this.freeze.rowOf(meter), entry);
  }
}
