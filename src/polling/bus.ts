import type { BusConfig } from "../config/config.ts";
import type { Timer } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { Meter } from "../readings/meter.ts";
import { messageOf } from "../util/errors.ts";
import { Poller } from "./poller.ts";
import { Reader } from "./reader.ts";

/** Work that goes before polls, in steps. Polls run between the steps where they fit. */
export interface Job {
  /** When the next step may start, and by when it should. */
  readonly earliestMs: number;
  readonly latestMs: number;
  /** False once the job is done. */
  step(): Promise<boolean>;
}

const LOAD_WINDOW_MS = 60_000;
const MAX_REST_MS = 60_000;
/** A short poll may delay a job to keep its meter from going stale, for this share of the time. */
const INTRUSION_SHARE = 0.25;
const MAX_INTRUSION_MS = 1000;

/** The one owner of a line. */
export class Bus {
  readonly reader: Reader;
  readonly poller: Poller;
  private job: Job | undefined;
  private mayIntrudeAtMs = 0;
  private isStopped = false;
  private timer: Timer | undefined;
  private windowStartMs: number;
  private windowStartBusyMs = 0;
  private lastWindowLoad: number | undefined;

  constructor(
    readonly config: BusConfig,
    readonly meters: readonly Meter[],
    private readonly platform: Platform,
  ) {
    this.reader = new Reader(config, platform);
    this.poller = new Poller(meters, this.reader, platform);
    this.windowStartMs = platform.clock.monotonicMs();
  }

  /** The share of the last minute that the line was busy. */
  get load(): number {
    return this.lastWindowLoad ?? this.currentWindowLoad();
  }

  start(): void {
    this.rest(0);
  }

  stop(): void {
    this.isStopped = true;
    this.timer?.cancel();
    this.reader.line.close();
  }

  begin(job: Job): void {
    if (this.job) throw new Error(`bus ${this.config.name} has a job already`);
    this.job = job;
    if (this.timer) this.rest(0);
  }

  private currentWindowLoad(): number {
    const elapsedMs = this.platform.clock.monotonicMs() - this.windowStartMs;
    return Math.min(1, (this.reader.line.busyMs - this.windowStartBusyMs) / Math.max(1, elapsedMs));
  }

  /** Every turn starts from a timer, so a bus whose port fails at once cannot hog the event loop. */
  private rest(delayMs: number): void {
    this.timer?.cancel();
    if (this.isStopped) return;
    this.timer = this.platform.clock.after(Math.min(MAX_REST_MS, delayMs), () => {
      this.timer = undefined;
      const { job } = this;
      this.turn().then(
        (restMs) => this.rest(job === this.job ? restMs : 0),
        (error: unknown) => {
          this.platform.log(`bug on bus ${this.config.name}: ${messageOf(error)}`);
          this.rest(1000);
        },
      );
    });
  }

  /** Does the most urgent thing, and gives the time until the next. */
  private async turn(): Promise<number> {
    const { job, poller } = this;
    const { line } = this.reader;
    const nowMs = this.platform.clock.monotonicMs();
    if (nowMs - this.windowStartMs >= LOAD_WINDOW_MS) {
      this.lastWindowLoad = this.currentWindowLoad();
      this.windowStartMs = nowMs;
      this.windowStartBusyMs = line.busyMs;
    }

    const isPollDue = poller.nextAtMs <= nowMs;
    const appointmentAtMs = line.appointment?.atMs ?? Infinity;
    const urgent = job && nowMs >= this.mayIntrudeAtMs ? poller.nearlyStale(MAX_INTRUSION_MS) : undefined;
    if (appointmentAtMs <= nowMs) {
      await line.appointment?.keep();
    } else if (isPollDue && (!job || nowMs + poller.nextTakesMs <= job.latestMs)) {
      await poller.pollNext();
    } else if (urgent !== undefined) {
      await poller.pollOutOfTurn(urgent);
      this.mayIntrudeAtMs = nowMs + (this.platform.clock.monotonicMs() - nowMs) / INTRUSION_SHARE;
    } else if (job && job.earliestMs <= nowMs) {
      if (!(await job.step()) && this.job === job) this.job = undefined;
    } else {
      return Math.min(appointmentAtMs, job?.earliestMs ?? Infinity, isPollDue ? Infinity : poller.nextAtMs) - nowMs;
    }
    return 0;
  }
}
