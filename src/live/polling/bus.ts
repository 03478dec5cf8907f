import type { BusConfig } from "../../config/config.ts";
import type { Timer } from "../../platform/clock.ts";
import type { Platform } from "../../platform/platform.ts";
import { notifiedValue } from "../../protocols/bacnet/services.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { messageOf } from "../../util/errors.ts";
import type { Meter } from "../readings/meter.ts";
import { Poller } from "./poller.ts";
import type { PulseCounters } from "./pulse-counters.ts";
import { Reader } from "./reader.ts";

/** Work that goes before polls, in steps. Polls run between the steps where they fit. */
export interface Job {
  /** When the next step may start, and by when it should. */
  readonly earliestMs: number;
  readonly latestMs: number;
  step(): Promise<unknown>;
  /** Takes what a step came to, and gives false once the job is done. A `then` would cost XS 35 slots while it waits. */
  endStep(outcome: unknown): boolean;
  /** Hears of every turn of the bus, its own steps and the polls between them. */
  seeTurn(startMs: number, endMs: number): void;
}

export interface Command {
  readonly takesMs: number;
  run(reader: Reader): Promise<void>;
  refuse(fault: BusFault): void;
}

const MAX_WAITING_COMMANDS = 8;
const LOAD_WINDOW_MS = 60_000;
const MAX_REST_MS = 60_000;
const HELD_REST_MS = 50;
/** A short poll may delay a job to keep its meter from going stale, for this share of the time. */
const INTRUSION_SHARE = 0.25;
const MAX_INTRUSION_MS = 1000;

/** The one owner of a line. */
export class Bus {
  readonly reader: Reader;
  readonly poller: Poller;
  /** While set, the bus begins nothing but the steps of a job. */
  isHeld = false;
  /** When the latest turn ended. The watchdog lives on it. */
  turnedAtMs: number;
  private job: Job | undefined;
  private readonly commands: Command[] = [];
  /** What the running turn does. */
  private work: Job | "command" | "intrusion" | "other" = "other";
  private mayCommandAtMs = 0;
  private mayIntrudeAtMs = 0;
  private intrudedAtBusyMs = 0;
  private isStopped = false;
  private timer: Timer | undefined;
  private windowStartMs: number;
  private windowStartBusyMs = 0;
  private lastWindowLoad: number | undefined;

  constructor(
    readonly config: BusConfig,
    readonly meters: readonly Meter[],
    private readonly platform: Platform,
    pulses?: PulseCounters,
  ) {
    this.reader = new Reader(config, platform, pulses);
    this.poller = new Poller(meters, this.reader, platform);
    this.windowStartMs = this.turnedAtMs = platform.clock.monotonicMs();
  }

  /** The share of the last minute that the line was busy. */
  get load(): number {
    return this.lastWindowLoad ?? this.currentWindowLoad();
  }

  get isBetweenTurns(): boolean {
    return this.timer !== undefined;
  }

  /** `replaced` are the buses of the configuration before. */
  start(replaced: readonly Bus[] = []): void {
    if (this.config.channel)
      this.reader.joinChannel(replaced.find(({ config }) => config.port === this.config.port)?.reader);
    if (this.config.station) this.reader.bacnet.onNotification = (address, apdu) => this.hearChange(address, apdu);
    this.rest(0);
  }

  stop(): void {
    this.isStopped = true;
    this.timer?.cancel();
    this.reader.close();
    for (const command of this.commands.splice(0)) command.refuse(this.stoppedFault());
  }

  /**
   * Gives `work` the bus to itself for one turn, where `takesMs` fits before a freeze needs it. Keep a turn to a
   * second or two, and do long work as many commands: polls that are due get as much time as the last one took.
   */
  command<T>(takesMs: number, work: (reader: Reader) => Promise<T>): Promise<T> {
    return new Promise((resolve, refuse) => {
      const run = (reader: Reader): Promise<void> => Promise.resolve(reader).then(work).then(resolve, refuse);
      this.enqueue({ takesMs, run, refuse });
    });
  }

  /** As `command`, for one that often waits out a freeze: its promises would cost XS a hundred slots. */
  enqueue(command: Command): void {
    if (this.isStopped) command.refuse(this.stoppedFault());
    else if (this.commands.length === MAX_WAITING_COMMANDS) {
      command.refuse(
        new BusFault("port", `${MAX_WAITING_COMMANDS} commands are waiting for bus ${this.config.name}`),
      );
    } else {
      this.commands.push(command);
      if (this.timer) this.rest(0);
    }
  }

  /** Refuses a command that is no longer wanted, if it is still waiting. */
  withdraw(command: Command): void {
    const at = this.commands.indexOf(command);
    if (at >= 0) this.commands.splice(at, 1)[0].refuse(new BusFault("port", "the command was withdrawn"));
  }

  begin(job: Job): void {
    if (this.job) throw new Error(`bus ${this.config.name} has a job already`);
    this.job = job;
    if (this.timer) this.rest(0);
  }

  /** A change that a meter announces brings its poll forward, so that a reading is still published whole. */
  private hearChange(address: number, apdu: Uint8Array): void {
    const index = this.meters.findIndex(({ config }) => config.address === address);
    const meter = this.meters[index];
    if (meter?.config.model.protocol !== "bacnet") return;
    const { object, value } = notifiedValue(apdu);
    const watched = meter.config.model.watched.find((each) => each.object === object);
    if (!watched || Number.isNaN(meter.value(watched.id)) || meter.value(watched.id) === value) return;
    this.poller.hasten(index);
    if (this.timer) this.rest(0);
  }

  private stoppedFault(): BusFault {
    return new BusFault("port", `bus ${this.config.name} was stopped by a change of the configuration; try again`);
  }

  private currentWindowLoad(): number {
    const elapsedMs = this.platform.clock.monotonicMs() - this.windowStartMs;
    return Math.min(1, (this.reader.line.busyMs - this.windowStartBusyMs) / Math.max(1, elapsedMs));
  }

  /** Every turn starts from a timer, so a bus whose port fails at once cannot hog the event loop. */
  private rest(delayMs: number): void {
    this.timer?.cancel();
    this.turnedAtMs = this.platform.clock.monotonicMs();
    if (this.isStopped) return;
    this.timer = this.platform.clock.after(Math.min(MAX_REST_MS, delayMs), () => this.turn());
  }

  /** Not async, since a suspended function costs XS 33 slots for as long as the work takes. */
  private turn(): void {
    const startMs = this.platform.clock.monotonicMs();
    this.timer = undefined;
    if (startMs - this.windowStartMs >= LOAD_WINDOW_MS) {
      this.lastWindowLoad = this.currentWindowLoad();
      this.windowStartMs = startMs;
      this.windowStartBusyMs = this.reader.line.busyMs;
    }
    try {
      const work = this.beginWork(startMs);
      if (typeof work === "number") this.rest(work);
      else {
        work.then(
          (outcome) => this.endWork(startMs, outcome),
          (error: unknown) => this.reportBug(error),
        );
      }
    } catch (error) {
      this.reportBug(error);
    }
  }

  /** Begins the most urgent thing. With nothing to do, it gives the time until there is. */
  private beginWork(nowMs: number): Promise<unknown> | number {
    const { job, poller, commands } = this;
    const { appointment } = this.reader.line;
    if (this.isHeld && !job) return HELD_REST_MS;
    const isPollDue = poller.nextAtMs <= nowMs;
    const fits = (takesMs: number): boolean => !job || nowMs + takesMs <= job.latestMs;
    this.work = "other";
    if (appointment && appointment.atMs <= nowMs) return appointment.keep();
    if (commands.length > 0 && (!isPollDue || nowMs >= this.mayCommandAtMs) && fits(commands[0].takesMs)) {
      this.work = "command";
      return commands.splice(0, 1)[0].run(this.reader);
    }
    if (isPollDue && (!job || fits(poller.nextTakesMs))) return poller.pollNext();
    const urgent = job && nowMs >= this.mayIntrudeAtMs ? poller.nearlyStale(MAX_INTRUSION_MS) : undefined;
    if (urgent !== undefined) {
      this.work = "intrusion";
      this.intrudedAtBusyMs = this.reader.line.busyMs;
      return poller.pollOutOfTurn(urgent);
    }
    if (job && job.earliestMs <= nowMs) {
      this.work = job;
      return job.step();
    }
    const pollAtMs = isPollDue ? Infinity : poller.nextAtMs;
    return Math.min(appointment?.atMs ?? Infinity, job?.earliestMs ?? Infinity, pollAtMs) - nowMs;
  }

  private endWork(startMs: number, outcome: unknown): void {
    const nowMs = this.platform.clock.monotonicMs();
    const tookMs = nowMs - startMs;
    // With nothing but polls to do, a turn to find that out would only cost processor time.
    const onlyPolls = this.work === "other" && !this.job && this.commands.length === 0 && !this.isHeld;
    this.job?.seeTurn(startMs, nowMs);
    if (this.work === "command") this.mayCommandAtMs = startMs + 2 * tookMs;
    else if (this.work === "intrusion") {
      // Its waits for the frames of a countdown do not count: the job would have had them too.
      this.mayIntrudeAtMs = startMs + (this.reader.line.busyMs - this.intrudedAtBusyMs) / INTRUSION_SHARE;
    } else if (this.job && this.work === this.job) {
      try {
        if (!this.job.endStep(outcome)) this.job = undefined;
      } catch (error) {
        this.reportBug(error);
        return;
      }
    }
    this.work = "other";
    this.rest(onlyPolls ? Math.max(0, this.poller.nextAtMs - nowMs) : 0);
  }

  private reportBug(error: unknown): void {
    this.platform.log(`bug on bus ${this.config.name}: ${messageOf(error)}`);
    this.rest(1000);
  }
}
