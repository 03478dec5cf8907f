import type { Clock } from "../../platform/clock.ts";
import type { Platform } from "../../platform/platform.ts";
import { BusFault, isUnanswered } from "../../protocols/line/fault.ts";
import { messageOf } from "../../util/errors.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import { Judge } from "../readings/judge.ts";
import type { Layout } from "../readings/layout.ts";
import type { Meter } from "../readings/meter.ts";
import type { Witness } from "../readings/witness.ts";
import { DueQueue } from "./due-queue.ts";
import { pollsPerFullRead } from "./load.ts";
import { tellOwnLatch } from "./own-latch.ts";
import { ReadTimes } from "./read-times.ts";
import { checkReading, type Reader } from "./reader.ts";
import { explainWrongModel, suggestsWrongModel } from "./wrong-model.ts";

const FAILURES_UNTIL_DEAD = 2;
const MAX_BACK_OFF_MS = 60_000;
/** Dead meters get at most one part in twenty of a bus that live ones are waiting for. */
const LIVE_TIME_PER_DEAD_TIME = 19;
/** A failed poll of a meter with a long period is repeated early, once. */
const EARLY_RETRY_MS = 10_000;
const PORT_RETRY_MS = 1000;
const MIN_HASTENED_MS = 1000;

/** Decides which meter of a bus is polled next, polls it, and publishes what can be trusted. */
export class Poller {
  private readonly clock: Clock;
  readonly judge: Judge;
  readonly times: ReadTimes;
  private readonly layouts: Layout[] = [];
  // By meter index. Columns, because an object for each meter would cost XS's scarce slots.
  private readonly dueAtMs: Float64Array;
  private readonly tookMs: Float32Array;
  private readonly failures: Uint8Array;
  private readonly pollsUntilFull: Uint8Array;
  private readonly live: DueQueue;
  private readonly dead: DueQueue;
  /** Meters whose readings are held back. They go first, so that a full bus does not keep a doubt open. */
  private readonly doubted: DueQueue;
  private deadMayCompeteAtMs = 0;

  constructor(
    private readonly meters: readonly Meter[],
    private readonly reader: Reader,
    private readonly platform: Platform,
  ) {
    this.clock = platform.clock;
    this.judge = new Judge(meters);
    this.times = new ReadTimes(meters);
    const { length } = meters;
    const bytes = [Uint8Array, length] as const;
    const [dueAtMs, tookMs, failures, pollsUntilFull, live, dead, doubted] = inOneBuffer(
      [Float64Array, length],
      [Float32Array, length],
      bytes,
      bytes,
      bytes,
      bytes,
      bytes,
    );
    this.dueAtMs = dueAtMs.fill(this.clock.monotonicMs());
    this.tookMs = tookMs;
    this.failures = failures;
    this.pollsUntilFull = pollsUntilFull;
    this.live = new DueQueue(dueAtMs, live);
    this.dead = new DueQueue(dueAtMs, dead);
    this.doubted = new DueQueue(dueAtMs, doubted);
    for (let index = 0; index < meters.length; index++) this.live.add(index);
  }

  set witness(witness: Witness | undefined) {
    this.judge.witness = witness;
  }

  get nextAtMs(): number {
    return Math.min(this.live.firstDueAtMs, this.dead.firstDueAtMs, this.doubted.firstDueAtMs);
  }

  /** How long the poll that is due should take. */
  get nextTakesMs(): number {
    const index = this.nextQueue().first;
    return this.tookMs[index] || this.times.ofFullRead(index);
  }

  /** A good meter that is half way to stale, and whose poll takes no longer than this. */
  nearlyStale(maxTakesMs: number): number | undefined {
    const nowMs = this.clock.monotonicMs();
    return this.live.findDue(nowMs, (index) => {
      const meter = this.meters[index];
      const isLate = meter.ageMs(nowMs) > 1.5 * meter.config.everyMs;
      return isLate && meter.quality(nowMs) === "good" && this.tookMs[index] <= maxTakesMs;
    });
  }

  isDead(index: number): boolean {
    return this.failures[index] >= FAILURES_UNTIL_DEAD;
  }

  requireFullRead(index: number): void {
    this.pollsUntilFull[index] = 0;
  }

  pollNext(): Promise<void> {
    const queue = this.nextQueue();
    return this.poll(queue, queue.first);
  }

  pollOutOfTurn(index: number): Promise<void> {
    return this.poll(this.live, index);
  }

  /** Makes a live meter due now, though never twice within a second. */
  hasten(index: number): void {
    if (!this.live.has(index)) return;
    this.live.remove(index);
    const soonestMs = Math.max(this.clock.monotonicMs(), this.meters[index].readAtMs + MIN_HASTENED_MS);
    this.dueAtMs[index] = Math.min(this.dueAtMs[index], soonestMs);
    this.live.add(index);
  }

  /** When the meter is to be polled next. */
  dueAtMsOf(index: number): number {
    return this.dueAtMs[index];
  }

  /** Moves a meter's next poll to this time, and makes it a full one. */
  pollAt(index: number, atMs: number): void {
    const queue = this.queueOf(index);
    queue.remove(index);
    this.requireFullRead(index);
    this.dueAtMs[index] = atMs;
    queue.add(index);
  }

  /** A full read at once. Its reading may be held back, which `doubt` of the meter then shows. */
  pollNow(index: number, isResetExpected = false): Promise<void> {
    this.requireFullRead(index);
    return this.poll(this.queueOf(index), index, isResetExpected);
  }

  /** After a reset that we sent: a counter that has fallen needs no confirming. */
  pollAfterReset(index: number): Promise<void> {
    return this.pollNow(index, true);
  }

  private queueOf(index: number): DueQueue {
    return this.isDead(index) ? this.dead : this.doubted.has(index) ? this.doubted : this.live;
  }

  /** The one async function of a poll above the driver: each costs XS 33 slots while it waits. */
  private async poll(queue: DueQueue, index: number, isResetExpected = false): Promise<void> {
    const { clock, reader } = this;
    const meter = this.meters[index];
    const startMs = clock.monotonicMs();
    const busyBeforeMs = reader.line.busyMs;
    let isDoubted = false;
    let atMs = startMs;
    queue.remove(index);
    try {
      const triesLive = this.pollsUntilFull[index] > 0;
      if (triesLive) await reader.read(meter, "live", false, true);
      if (!triesLive || !this.takeLive(index, startMs)) {
        atMs = clock.monotonicMs();
        this.times.start(reader.line);
        await reader.read(meter, "all", this.isDead(index), true);
        this.times.noteFullRead(index, reader.line);
        const lastAtMs = meter.readAtMs;
        isDoubted = !this.takeAll(index, atMs, isResetExpected);
        if (!isDoubted && atMs >= (meter.awaitedFromMs ?? Infinity))
          await this.tellBeginning(meter, atMs, lastAtMs);
      }
      // A late poll moves its meter's turn back, so an overloaded bus goes round fairly.
      const turnMs = queue === this.live ? Math.min(this.dueAtMs[index], startMs) : startMs;
      const { everyMs } = meter.config;
      this.dueAtMs[index] = meter.doubt
        ? atMs + meter.doubt.pauseMs(everyMs)
        : Math.max(Math.min(turnMs + everyMs, this.judge.wantedAtMs), startMs);
      this.failures[index] = 0;
    } catch (error) {
      const isOdd = suggestsWrongModel(error, meter);
      this.fail(index, isOdd ? await explainWrongModel(error, meter, reader) : error);
    }
    this.requeue(index, reader.line.busyMs - busyBeforeMs, isDoubted && meter.doubt?.isUrgent === true);
  }

  /** False for anything odd: it may be another meter, which only a full read can tell. */
  private takeLive(index: number, atMs: number): boolean {
    const meter = this.meters[index];
    const { reading } = this.reader;
    checkReading(meter, reading);
    if (!this.judge.passes(index, reading, atMs)) return false;
    this.pollsUntilFull[index]--;
    meter.publishLive(reading, atMs, this.clock);
    return true;
  }

  /** False if the reading is held back. */
  private takeAll(index: number, atMs: number, isResetExpected: boolean): boolean {
    const meter = this.meters[index];
    const { reading } = this.reader;
    const isFirst = meter.readAtMs === -Infinity;
    checkReading(meter, reading);
    this.requireFullRead(index);
    if (!this.judge.settles(index, reading, atMs, isResetExpected)) return false;
    if (isFirst) meter.awaitedFromMs ??= 0;
    // The first round is uneven, so that the meters' full reads do not all fall into the same cycle.
    const polls = pollsPerFullRead(meter.config);
    this.pollsUntilFull[index] = polls - 1 - (isFirst ? index % polls : 0);
    meter.publishAll(reading, atMs, this.clock, this.layouts);
    return true;
  }

  private async tellBeginning(meter: Meter, atMs: number, lastAtMs: number): Promise<void> {
    const { witness } = this.judge;
    if (meter.isStuck) return;
    delete meter.awaitedFromMs;
    if (!witness) return;
    // Nobody knows on which side of a break a latch lies.
    if (meter.lastBreak?.atMs !== atMs) await tellOwnLatch(meter, this.reader, lastAtMs, witness);
    witness.began(meter, this.reader.reading, atMs);
  }

  private fail(index: number, error: unknown): void {
    const meter = this.meters[index];
    const message = messageOf(error);
    if (!(error instanceof BusFault)) this.platform.log(`bug in polling ${meter.config.id}: ${message}`);
    // A cut cable gives every meter the same message, which the heap then holds once.
    meter.error = this.meters.find((other) => other.error === message)?.error ?? message;
    meter.awaitedFromMs ??= 0;
    this.requireFullRead(index);
    this.dueAtMs[index] = this.clock.monotonicMs() + this.retryDelayMs(index, error);
  }

  private requeue(index: number, tookMs: number, isDoubted: boolean): void {
    // Leans to the longer, full reads, so that a poll is not begun just before a freeze needs the bus.
    this.tookMs[index] = Math.max(tookMs, 0.95 * this.tookMs[index]);
    if (this.isDead(index)) this.deadMayCompeteAtMs = this.clock.monotonicMs() + LIVE_TIME_PER_DEAD_TIME * tookMs;
    (this.isDead(index) ? this.dead : isDoubted ? this.doubted : this.live).add(index);
  }

  private nextQueue(): DueQueue {
    const nowMs = this.clock.monotonicMs();
    if (this.doubted.firstDueAtMs <= nowMs) return this.doubted;
    const mayGo = this.live.firstDueAtMs > nowMs || this.deadMayCompeteAtMs <= nowMs;
    return this.dead.firstDueAtMs <= nowMs && mayGo ? this.dead : this.live;
  }

  private retryDelayMs(index: number, error: unknown): number {
    const { everyMs } = this.meters[index].config;
    if (error instanceof BusFault && error.kind === "port") return PORT_RETRY_MS;
    const failures = Math.min(20, this.failures[index] + 1);
    this.failures[index] = failures;
    const isUrgent = isUnanswered(error) || this.meters[index].doubt;
    if (failures < FAILURES_UNTIL_DEAD) return isUrgent ? Math.min(everyMs, EARLY_RETRY_MS) : everyMs;
    return Math.max(everyMs, Math.min(MAX_BACK_OFF_MS, everyMs * 2 ** (failures - FAILURES_UNTIL_DEAD)));
  }
}
