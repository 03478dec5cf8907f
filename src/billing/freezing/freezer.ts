import type { Bus } from "../../live/polling/bus.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Clock, Timer } from "../../platform/clock.ts";
import { MemoryFlash } from "../../platform/memory-flash.ts";
import type { Zone } from "../../util/time/zone.ts";
import { Ledger } from "../ledger/ledger.ts";
import { atOnce, inTurns, type Steps } from "../ledger/steps.ts";
import { Freeze } from "./freeze.ts";
import { FreezeJob } from "./freeze-job.ts";
import { History } from "./history.ts";
import type { Recorder } from "./recorder.ts";
import { MIN_LEAD_MS, Timetable } from "./timetable.ts";

/** A freeze cannot be taken now. The message says why. */
export class FreezeRefused extends Error {}

export interface FreezerOptions {
  /** Without one, freezes last as long as the freezer. */
  readonly recorder?: Recorder;
  readonly zone?: Zone;
  /** Takes a line for the event log. */
  readonly log?: (text: string) => void;
}

/** The wall clock is looked at this often, because it may be set or stepped at any time. */
const TICK_MS = 1000;
const MAX_EXPORT_WAIT_MS = 10_000;
const EXPORT_CHECK_MS = 100;
const SMALL_STEP_MS = 600_000;
const SCRUB_PAUSE_MS = 3_600_000;
const UNSTORED_BYTES = 1024 * 1024;

/** Places freezes on the wall clock, and runs one at a time, so that none overwrites another's latch. */
export class Freezer {
  readonly history: History;
  /** Scheduled freezes that the buses had no time for. */
  skipped = 0;
  /** Until this monotonic time, the meters' latches belong to a broadcast test. */
  testedUntilMs = -Infinity;
  private running: { readonly freeze: Freeze; readonly instantMs: number; storing?: Steps } | undefined;
  private timer: Timer | undefined;
  private scrubAtMs = 0;
  private storedAtMs = -Infinity;
  private readonly buses: readonly Bus[];
  private readonly timetable: Timetable;
  /** Until it has been told once that the schedule cannot be met. */
  private log: FreezerOptions["log"];

  constructor(
    private readonly clock: Clock,
    private readonly meters: readonly Meter[],
    buses: readonly Bus[],
    readonly everyMs: number | undefined,
    { recorder, zone, log }: FreezerOptions = {},
  ) {
    const ledger = recorder?.ledger ?? new Ledger(new MemoryFlash(UNSTORED_BYTES));
    this.history = new History(ledger, meters, everyMs, zone, recorder);
    this.buses = buses.filter((bus) => bus.meters.length > 0);
    this.timetable = new Timetable(clock, this.buses, everyMs, zone);
    this.log = log;
  }

  /** A freeze runs until it is stored. */
  get runningTimeMs(): number | undefined {
    return this.running?.freeze.timeMs;
  }

  get isStoring(): boolean {
    return this.running?.storing !== undefined || this.history.isWriting;
  }

  /** Says so while the schedule is too quick for a bus. */
  get shortfall(): string | undefined {
    return this.timetable.shortfall;
  }

  /** The next scheduled instant that has not begun; undefined with no schedule or an unset clock. */
  get nextTimeMs(): number | undefined {
    const wallMs = this.clock.wallMs();
    if (wallMs === undefined) return undefined;
    const timeMs = this.timetable.nextMs(wallMs + MIN_LEAD_MS - 1, wallMs);
    return timeMs !== undefined && timeMs === this.runningTimeMs ? this.timetable.nextMs(timeMs, wallMs) : timeMs;
  }

  /** How long until a scheduled freeze takes the buses: 0 while one runs, Infinity with none in sight. */
  get quietForMs(): number {
    if (this.running) return 0;
    return Math.max(
      0,
      (this.nextTimeMs ?? Infinity) - (this.clock.wallMs() ?? 0) - this.timetable.leadMs - TICK_MS,
    );
  }

  start(): void {
    this.timer = this.clock.after(TICK_MS, () => this.start());
    this.history.tick();
    this.beginIfDue();
    this.scrubIfDue();
  }

  /** A freeze that has been collected is stored first. */
  stop(): void {
    this.timer?.cancel();
    if (this.running?.storing) atOnce(this.running.storing);
  }

  /** Gives the time of the freeze that serves the request: a new one, or one that is about to be taken anyway. */
  request(): number {
    const wallMs = this.clock.wallMs();
    if (wallMs === undefined) throw new FreezeRefused("the clock is not set, so a freeze would have no time");
    if (this.buses.length === 0) throw new FreezeRefused("no meter is configured");
    if (this.clock.monotonicMs() < this.testedUntilMs) {
      throw new FreezeRefused("a broadcast test has the meters' latches; try again in a minute");
    }
    this.beginIfDue();
    if (this.running) {
      if (this.running.instantMs > this.clock.monotonicMs()) return this.running.freeze.timeMs;
      throw new FreezeRefused("the last freeze is still being collected; try again in a few seconds");
    }
    this.timetable.plan();
    const { leadMs, collectMs } = this.timetable;
    const timeMs = Math.ceil((wallMs + leadMs) / 1000) * 1000;
    const scheduledMs = this.nextTimeMs ?? Infinity;
    if (scheduledMs < timeMs + collectMs + leadMs) return scheduledMs;
    this.begin(timeMs, wallMs, Infinity);
    return timeMs;
  }

  /** A board's heap is tight with both. Only there does an export hold a lease, and no new one begins meanwhile. */
  private storeAfterExport(storing: Steps, latestMs: number): void {
    if (this.clock.monotonicMs() >= Math.min(latestMs, this.history.ledger.leasedUntilMs))
      inTurns(storing, this.clock);
    else this.clock.after(EXPORT_CHECK_MS, () => this.storeAfterExport(storing, latestMs));
  }

  private beginIfDue(): void {
    const timeMs = this.nextTimeMs;
    const wallMs = this.clock.wallMs();
    if (this.running || this.buses.length === 0 || timeMs === undefined || wallMs === undefined) return;
    const { timetable } = this;
    timetable.planIfOld(timeMs - wallMs);
    if (timeMs - wallMs > timetable.leadMs + TICK_MS || timeMs !== this.nextTimeMs || this.wasJustTaken(timeMs))
      return;
    this.begin(timeMs, wallMs, timetable.periodEndingAt(timeMs));
  }

  /** After a small step back, the same time comes round again. One that a clock far ahead took is taken anew. */
  private wasJustTaken(timeMs: number): boolean {
    const { history } = this;
    const isRecent = this.clock.monotonicMs() - this.storedAtMs < SMALL_STEP_MS;
    return isRecent && timeMs <= (history.latest?.timeMs ?? 0) && history.between(timeMs, timeMs).length > 0;
  }

  private scrubIfDue(): void {
    const { ledger } = this.history;
    if (this.running || this.clock.monotonicMs() < this.scrubAtMs) return;
    this.scrubAtMs = this.clock.monotonicMs() + SCRUB_PAUSE_MS;
    inTurns(ledger.scrub.next(), this.clock).then(
      (hasEnded) => {
        if (!hasEnded) this.scrubAtMs = 0;
      },
      (error: unknown) => ledger.noteError(error),
    );
  }

  private begin(timeMs: number, wallMs: number, periodMs: number): void {
    const instantMs = this.clock.monotonicMs() + timeMs - wallMs;
    const freeze = new Freeze(timeMs, this.meters, instantMs);
    const untilEndMs = this.timetable.nextEndMs(timeMs) - timeMs;
    const deadlineMs = instantMs + Math.max(untilEndMs / 2, untilEndMs - this.timetable.leadMs / 2);
    this.history.expect(freeze);
    this.running = { freeze, instantMs };
    let busesLeft = this.buses.length;
    const onDone = (): void => {
      if (--busesLeft > 0) return;
      const storing = this.store(freeze, instantMs);
      this.running = { freeze, instantMs, storing };
      this.storeAfterExport(storing, this.clock.monotonicMs() + MAX_EXPORT_WAIT_MS);
    };
    for (const bus of this.buses)
      bus.begin(new FreezeJob(bus, freeze, instantMs, { periodMs, deadlineMs, onDone }));
  }

  private *store(freeze: Freeze, instantMs: number): Steps {
    const { history } = this;
    try {
      yield* history.record(freeze);
    } catch (error) {
      history.ledger.noteError(error);
    }
    this.running = undefined;
    this.storedAtMs = this.clock.monotonicMs();
    this.timetable.rest();
    // By the freeze's own clock, as the wall clock may have stepped since.
    this.countSkipped(freeze.timeMs, freeze.timeMs + this.storedAtMs - instantMs);
  }

  private countSkipped(takenMs: number, wallMs: number): void {
    const { history, shortfall } = this;
    const nextMs = this.timetable.nextMs(wallMs + MIN_LEAD_MS - 1, wallMs) ?? 0;
    for (let dueMs = history.nextDueMs(takenMs); dueMs && dueMs < nextMs; dueMs = history.nextDueMs(dueMs)) {
      this.skipped++;
    }
    if (!shortfall || this.skipped === 0) return;
    this.log?.(shortfall);
    this.log = undefined;
  }
}
