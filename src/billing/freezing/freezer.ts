import type { Bus } from "../../live/polling/bus.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Clock, Timer } from "../../platform/clock.ts";
import { MemoryFlash } from "../../platform/memory-flash.ts";
import type { Zone } from "../../util/time/zone.ts";
import { Ledger } from "../ledger/ledger.ts";
import { atOnce, inTurns, type Steps } from "../ledger/steps.ts";
import { Freeze } from "./freeze.ts";
import { FreezeJob, leadMs } from "./freeze-job.ts";
import { History } from "./history.ts";

/** A freeze cannot be taken now. The message says why. */
export class FreezeRefused extends Error {}

export interface FreezerOptions {
  /** Without one, freezes last as long as the freezer. */
  readonly ledger?: Ledger;
  readonly zone?: Zone;
}

/** The wall clock is looked at this often, because it may be set or stepped at any time. */
const TICK_MS = 1000;
/** With less time than this, no bus could send a countdown or read anything. */
const MIN_LEAD_MS = 1500;
const SMALL_STEP_MS = 600_000;
const SCRUB_PAUSE_MS = 3_600_000;
const UNSTORED_BYTES = 1024 * 1024;

/** Places freezes on the wall clock, and runs one at a time, so that none overwrites another's latch. */
export class Freezer {
  readonly history: History;
  /** Scheduled freezes whose time passed while an earlier one was being collected. */
  skipped = 0;
  /** Until this monotonic time, the meters' latches belong to a broadcast test. */
  testedUntilMs = -Infinity;
  private running: { readonly freeze: Freeze; readonly instantMs: number; storing?: Steps } | undefined;
  private timer: Timer | undefined;
  private scrubAtMs = 0;
  private storedAtMs = -Infinity;
  private readonly buses: readonly Bus[];
  private readonly leadMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly meters: readonly Meter[],
    buses: readonly Bus[],
    readonly everyMs: number | undefined,
    { ledger = new Ledger(new MemoryFlash(UNSTORED_BYTES)), zone }: FreezerOptions = {},
  ) {
    this.history = new History(ledger, meters, everyMs, zone);
    this.buses = buses.filter((bus) => bus.meters.length > 0);
    this.leadMs = Math.max(MIN_LEAD_MS, ...this.buses.map(leadMs));
  }

  /** A freeze runs until it is stored. */
  get runningTimeMs(): number | undefined {
    return this.running?.freeze.timeMs;
  }

  get isStoring(): boolean {
    return this.running?.storing !== undefined;
  }

  /** The next scheduled instant that has not begun; undefined with no schedule or an unset clock. */
  get nextTimeMs(): number | undefined {
    const wallMs = this.clock.wallMs();
    let timeMs = wallMs === undefined ? undefined : this.history.nextDueMs(wallMs + MIN_LEAD_MS - 1);
    if (timeMs !== undefined && timeMs === this.runningTimeMs) timeMs = this.history.nextDueMs(timeMs);
    return timeMs;
  }

  /** How long until a scheduled freeze takes the buses: 0 while one runs, Infinity with none in sight. */
  get quietForMs(): number {
    if (this.running) return 0;
    return Math.max(0, (this.nextTimeMs ?? Infinity) - (this.clock.wallMs() ?? 0) - this.leadMs - TICK_MS);
  }

  start(): void {
    this.timer = this.clock.after(TICK_MS, () => this.start());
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
    const timeMs = Math.ceil((wallMs + this.leadMs) / 1000) * 1000;
    // Collecting takes about as long as the lead, and the scheduled freeze then needs its own.
    const scheduledMs = this.nextTimeMs ?? Infinity;
    if (scheduledMs < timeMs + 2 * this.leadMs) return scheduledMs;
    this.begin(timeMs, wallMs);
    return timeMs;
  }

  private beginIfDue(): void {
    const timeMs = this.nextTimeMs;
    const wallMs = this.clock.wallMs();
    if (this.running || this.buses.length === 0 || timeMs === undefined || wallMs === undefined) return;
    if (timeMs - wallMs <= this.leadMs + TICK_MS && !this.wasJustTaken(timeMs)) this.begin(timeMs, wallMs);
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

  private begin(timeMs: number, wallMs: number): void {
    const freeze = new Freeze(timeMs, this.meters);
    const instantMs = this.clock.monotonicMs() + timeMs - wallMs;
    this.running = { freeze, instantMs };
    let busesLeft = this.buses.length;
    const onBusDone = (): void => {
      if (--busesLeft > 0) return;
      const storing = this.store(freeze, instantMs);
      this.running = { freeze, instantMs, storing };
      inTurns(storing, this.clock);
    };
    for (const bus of this.buses) bus.begin(new FreezeJob(bus, freeze, instantMs, onBusDone));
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
    const endMs = freeze.timeMs + this.clock.monotonicMs() - instantMs + MIN_LEAD_MS;
    for (let dueMs = history.nextDueMs(freeze.timeMs); dueMs && dueMs <= endMs; dueMs = history.nextDueMs(dueMs)) {
      this.skipped++;
    }
  }
}
