import type { Bus, Job } from "../../live/polling/bus.ts";
import { latchOf } from "../../live/polling/own-latch.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Clock } from "../../platform/clock.ts";
import { sorted } from "../../util/sorted.ts";
import { afterMs, beforeMs, COUNTDOWN_FRAME_MS, MARGIN_MS } from "./bus-plan.ts";
import { Countdown } from "./countdown.ts";
import type { Freeze } from "./freeze.ts";
import { MeterVisits, type Outcome, SETTLE_MS } from "./meter-visits.ts";

const TRIES_AFTER = 2;
/** How long the freeze waits, once every meter has been read, for doubts to be settled. */
const SETTLING_MS = 15_000;
/** A daily poll of a meter that is frozen daily is put off by this much, so that the next freeze's read takes its place. */
const BATTERY_GRACE_MS = 600_000;

// A meter's place in the order of reading before the instant. After it, the order is the reverse.
const DEAD = 0;
const LATCHING = 1;
const OTHER = 2;
const BATTERY = 3;
const LEFT_OUT = 4;

export interface FreezeTerms {
  /** The longest period that ends at the instant. Meters that are frozen less often are left out. */
  readonly periodMs: number;
  /** Meters that have not been read by this time are given up, as a day's end needs the bus. */
  readonly deadlineMs: number;
  onDone(): void;
}

/** One bus's part in a freeze: read every meter before the instant, count down, and read them all again after it. */
export class FreezeJob implements Job {
  earliestMs = 0;
  latestMs = 0;
  private readonly clock: Clock;
  private readonly visits: MeterVisits;
  /** Indexes into the bus's meters. Those that cannot latch are read nearest to the instant, on both sides. */
  private readonly order: Uint8Array;
  /** By place in `order`: what the read before the instant should take; later, when a doubt is due, or 0. */
  private readonly timesMs: Float64Array;
  private readonly countdownFrames: number;
  private phase: "open" | "before" | "recheck" | "after" | "settle" = "open";
  /** The meters whose reading before the instant was doubted. */
  private readonly doubted: number[] = [];
  private position = 0;
  private triesLeft = TRIES_AFTER;
  private readsLeftMs = 0;
  private giveUpAtMs: number;

  constructor(
    private readonly bus: Bus,
    freeze: Freeze,
    private readonly instantMs: number,
    private readonly terms: FreezeTerms,
  ) {
    const { meters, poller, reader } = bus;
    this.clock = reader.line.clock;
    this.visits = new MeterVisits(bus, freeze, instantMs);
    this.giveUpAtMs = terms.deadlineMs;
    const rank = (meter: Meter, index: number): number => {
      const { freezeEveryMs } = meter.config;
      if (freezeEveryMs) return freezeEveryMs > terms.periodMs ? LEFT_OUT : BATTERY;
      return poller.isDead(index) ? DEAD : latchOf(meter) ? LATCHING : OTHER;
    };
    // The rank stands above the index, so that sorting needs no comparing function, which is slow on XS.
    const ranked = sorted(new Uint16Array(meters.map((meter, index) => (rank(meter, index) << 8) | index)));
    this.order = new Uint8Array(ranked.filter((each) => each >> 8 !== LEFT_OUT));
    this.timesMs = new Float64Array(this.order.length);
    const countdown = new Countdown(bus, instantMs);
    this.countdownFrames = countdown.secondsLeft;
    if (this.order.length > 0) reader.line.appointment = countdown;
    // A freeze that was stored before its instant would be taken again after a change or a restart.
    else [this.earliestMs, this.latestMs] = [instantMs, instantMs + SETTLE_MS];
  }

  step(): Promise<unknown> {
    if (this.order.length === 0 || this.phase === "open") return Promise.resolve();
    if (this.phase === "before") return this.readBefore();
    if (this.phase === "recheck") return this.recheck();
    const isSettling = this.phase === "settle";
    return this.visit(this.order[isSettling ? this.position : this.position - 1], isSettling);
  }

  endStep(outcome: unknown): boolean {
    if (this.order.length === 0) return this.end();
    if (this.phase === "open") return this.open();
    if (this.phase === "after") return this.takeAfter(outcome as Outcome);
    if (this.phase === "settle") {
      this.conclude(this.position, outcome as Outcome);
      return this.planSettling();
    }
    if (this.phase === "before" && outcome === true) this.doubted.push(this.order[this.position - 1]);
    return this.planBefore();
  }

  seeTurn(startMs: number, endMs: number): void {
    if (startMs <= this.instantMs && endMs > this.instantMs) this.visits.crossingFromMs = startMs;
  }

  private open(): boolean {
    const index = this.order[this.position];
    this.visits.openFromPoll(index);
    this.timesMs[this.position] = beforeMs(this.bus, index);
    this.readsLeftMs += this.timesMs[this.position];
    if (++this.position < this.order.length) return true;
    this.position = 0;
    this.phase = "before";
    return this.planBefore();
  }

  private readBefore(): Promise<unknown> {
    const index = this.order[this.position];
    const takesMs = this.timesMs[this.position];
    this.readsLeftMs -= takesMs;
    this.timesMs[this.position++] = 0;
    this.visits.openFromPoll(index);
    const isWanted = takesMs > 0 && this.clock.monotonicMs() < this.instantMs;
    return isWanted ? this.visits.readBefore(index) : Promise.resolve();
  }

  private recheck(): Promise<void> {
    const index = this.doubted.pop() ?? 0;
    const isInTime = this.clock.monotonicMs() < this.instantMs;
    return isInTime ? this.visits.pollBefore(index) : Promise.resolve();
  }

  private planBefore(): boolean {
    if (this.position === this.order.length) this.phase = this.doubted.length > 0 ? "recheck" : "after";
    const countdownMs = COUNTDOWN_FRAME_MS * Math.min(this.countdownFrames, Math.ceil(this.readsLeftMs / 250));
    this.earliestMs = this.latestMs =
      this.phase === "after"
        ? this.instantMs + SETTLE_MS
        : this.instantMs - MARGIN_MS - this.readsLeftMs - countdownMs;
    return true;
  }

  private takeAfter(outcome: Outcome): boolean {
    const place = this.position - 1;
    const index = this.order[place];
    if (outcome === "failed" && --this.triesLeft > 0) return true;
    this.conclude(place, outcome);
    this.triesLeft = TRIES_AFTER;
    this.latestMs += afterMs(this.bus, index);
    if (--this.position > 0) return true;
    this.phase = "settle";
    this.giveUpAtMs = Math.min(this.giveUpAtMs, this.clock.monotonicMs() + SETTLING_MS);
    return this.planSettling();
  }

  private planSettling(): boolean {
    const { timesMs } = this;
    let dueAtMs = Infinity;
    for (let place = 0; place < timesMs.length; place++) {
      if (timesMs[place] === 0 || timesMs[place] >= dueAtMs) continue;
      dueAtMs = timesMs[place];
      this.position = place;
    }
    if (dueAtMs === Infinity) return this.end();
    this.earliestMs = this.latestMs = Math.min(dueAtMs, this.giveUpAtMs);
    return true;
  }

  private visit(index: number, isSettling: boolean): Promise<Outcome> {
    const { visits } = this;
    if (this.clock.monotonicMs() >= this.giveUpAtMs) return Promise.resolve(visits.miss(index));
    if (this.bus.meters[index].config.freezeEveryMs) return visits.pollOnce(index);
    return isSettling ? visits.pollAfter(index) : visits.readAfter(index);
  }

  private conclude(place: number, outcome: Outcome): void {
    const index = this.order[place];
    const { config, readAtMs, awaitedFromMs } = this.bus.meters[index];
    this.timesMs[place] = typeof outcome === "number" ? outcome : 0;
    if (outcome === "failed") this.visits.miss(index);
    else if (outcome === "done" && config.freezeEveryMs === config.everyMs && awaitedFromMs === undefined) {
      this.bus.poller.pollAt(index, readAtMs + config.everyMs + BATTERY_GRACE_MS);
    }
  }

  private end(): boolean {
    this.bus.reader.line.appointment = undefined;
    this.terms.onDone();
    return false;
  }
}
