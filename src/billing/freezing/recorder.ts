import type { Meter } from "../../live/readings/meter.ts";
import type { Clock } from "../../platform/clock.ts";
import { MONTH_MS, nextFreezeTime, nextStart } from "../../util/time/schedule.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS, type Zone } from "../../util/time/zone.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { stepSlip } from "../ledger/note.ts";
import { atOnce, inTurns, type Steps } from "../ledger/steps.ts";
import { fileNote } from "../reports/filing.ts";
import { ClockWatch, type NoticedStep } from "./clock-watch.ts";
import { Freeze } from "./freeze.ts";
import { SETTLE_MS } from "./meter-visits.ts";
import { nameThePast } from "./naming.ts";
import type { Batch } from "./posting.ts";
import { Scribe } from "./scribe.ts";
import { isReadAlike } from "./source.ts";
import { lastPoll, Watch } from "./watch.ts";

/** On a schedule of over an hour, the latest polls are stored this often, to bound what a power cut hides. */
const CHECKPOINT_MS = 15 * MINUTE_MS;
/** And once more in the last minutes before a day's or month's end. */
const LAST_CHECKPOINT_MS = 2 * MINUTE_MS;
/** Nothing is written between freezes more often than this, nor so shortly before one. */
const PAUSE_MS = MINUTE_MS;
const CLEARANCE_MS = 45_000;
/** How long meters are waited for after a start or a change. */
const GRACE_MS = MINUTE_MS;
/** Of a longer gap, only the month ends are closed; and of one over a year, which a wrong clock makes, nothing. */
const MAX_DAYS_GAP_MS = 35 * DAY_MS;
const MAX_GAP_MS = 370 * DAY_MS;
/** No two time zones' midnights are further apart. */
const ZONES_APART_MS = 26 * HOUR_MS;
const SMALL_STEP_MS = 10 * MINUTE_MS;

/**
 * All that is written to the ledger goes through here, one thing at a time: freezes, what the polls find out between
 * them, steps of the clock, and the ends of days and months that were missed. It outlasts changes of the configuration.
 */
export class Recorder {
  readonly watch: Watch;
  private readonly clockWatch: ClockWatch;
  private scribe: Scribe;
  private meters: readonly Meter[] = [];
  private leaving: Meter[] = [];
  private configuredAtMs = 0;
  /** The ledger's head was stored under another schedule or time zone. */
  private isRescheduled = false;
  private writing: Steps | undefined;
  private triedAtMs = -Infinity;
  private isStopped = false;
  /** The freeze that is being taken, and the steps that were waiting when it began. */
  private expected: { readonly freeze: Freeze; readonly steps: readonly NoticedStep[] } | undefined;
  /** Monotonic: when the ledger's head was taken, if since the start; and the instant of the latest freeze. */
  private storedAtMs: number | undefined;
  private lastInstantMs = -Infinity;
  /** By how much the clock has been stepped since that head was taken. */
  private steppedMs = 0;
  /** The first freeze since the start; and since the last step, the first and the first that was not closed late. */
  private readonly run: number;
  private stretch: { readonly from: number; readonly measuredFrom: number };

  constructor(
    readonly ledger: Ledger,
    private readonly clock: Clock,
    logStep: (text: string) => void,
  ) {
    this.watch = new Watch(ledger, clock);
    this.clockWatch = new ClockWatch(clock, logStep);
    this.scribe = new Scribe(ledger, undefined, undefined);
    this.run = ledger.nextSequence;
    this.stretch = { from: this.run, measuredFrom: this.run };
  }

  /** Meters that are not among these any more are released, once their last polls have been kept. */
  configure(meters: readonly Meter[], everyMs: number | undefined, zone: Zone | undefined): void {
    const former = this.meters;
    for (const meter of former) {
      if (meters.includes(meter)) continue;
      this.leaving.push(meter);
      this.watch.watched[meter.config.unit] = 0;
    }
    this.watch.meterCount = Math.max(meters.length, this.meters.length);
    this.meters = meters;
    this.scribe = new Scribe(this.ledger, everyMs, zone);
    this.configuredAtMs = this.clock.monotonicMs();
    this.noteSchedule();
    this.watch.nextEndMs = this.endAfter(this.coveredMs, DAY_MS);
    if (this.ledger.mayPredateNames && former.length > 0) this.inBackground(nameThePast(this.ledger, former));
    if (this.leaving.length > 0) this.inBackground(this.takeLeaving());
  }

  get isWriting(): boolean {
    return this.writing !== undefined;
  }

  expect(freeze: Freeze): void {
    this.clockWatch.look();
    this.expected = { freeze, steps: [...this.clockWatch.steps] };
    this.watch.expect(freeze.instantMs);
    this.watch.isUnsettled = true;
  }

  /** When it returns, the freeze survives a power cut. */
  record(freeze: Freeze): Steps {
    return this.exclusive(this.storeFreeze(freeze));
  }

  /** Once a second. */
  tick(): void {
    const wallMs = this.clock.wallMs();
    const nowMs = this.clock.monotonicMs();
    this.clockWatch.look();
    if (this.writing || this.expected || wallMs === undefined || nowMs < this.triedAtMs + PAUSE_MS) return;
    if (this.clockWatch.steps.length > 0) this.inBackground(this.storeSteps());
    else if (this.isCheckpointDue(wallMs, nowMs) && this.haveMetersAnswered(nowMs))
      this.inBackground(this.checkpoint());
  }

  /** Stores the last polls, and what there is of a freeze whose instant has passed. */
  stop(): void {
    const freeze = this.expected?.freeze;
    try {
      if (freeze && freeze.instantMs <= this.clock.monotonicMs()) atOnce(this.record(freeze));
      this.expected = undefined;
      this.clockWatch.look();
      atOnce(this.exclusive(this.checkpoint()));
    } catch (error) {
      this.ledger.noteError(error);
    }
    this.isStopped = true;
  }

  /** Whoever has to wait helps the running work along, so that a stop can finish it at once. */
  *exclusive<Result>(work: Steps<Result>): Steps<Result> {
    while (this.writing) yield* this.writing;
    let outcome = (): Result => {
      throw new Error("the work has not ended");
    };
    function* run(recorder: Recorder): Steps {
      try {
        const result = yield* work;
        outcome = () => result;
      } catch (error) {
        outcome = () => {
          throw error;
        };
      }
      recorder.writing = undefined;
      recorder.watch.isUnsettled = recorder.expected !== undefined || recorder.leaving.length > 0;
    }
    this.writing = run(this);
    this.watch.isUnsettled = true;
    yield* this.writing;
    return outcome();
  }

  private inBackground(work: Steps): void {
    inTurns(this.exclusive(work), this.clock).catch((error: unknown) => {
      this.triedAtMs = this.clock.monotonicMs();
      this.ledger.noteError(error);
    });
  }

  /** The ledger has all up to this time, by the present clock. A small step back must not close an end twice. */
  private get coveredMs(): number {
    const { steppedMs } = this;
    const timeMs = this.ledger.head?.freeze.timeMs ?? Infinity;
    return timeMs + (steppedMs > -SMALL_STEP_MS ? Math.max(0, steppedMs) : steppedMs);
  }

  private noteSchedule(): void {
    const { head } = this.ledger;
    this.isRescheduled =
      head !== undefined && 1000 * head.head.nextDue !== (this.scribe.nextDueMs(head.freeze.timeMs) ?? 0);
  }

  /** The next end of a day, or at least a month, that both the schedule of then and that of now have a freeze for. */
  private endAfter(timeMs: number, leastMs: number): number {
    const { everyMs, zone } = this.scribe;
    const nextDue = this.ledger.head?.head.nextDue;
    if (everyMs === undefined || !nextDue) return Infinity;
    if (this.isRescheduled) {
      // A new time zone may end the month earlier than the old one would have, even before the head's time.
      const endMs = nextStart(MONTH_MS, zone, 1000 * nextDue - ZONES_APART_MS);
      const isLacking = endMs < 1000 * nextDue && endMs > (this.ledger.latest?.freeze.timeMs ?? Infinity);
      if (isLacking) return Math.max(endMs, timeMs + 1000);
    }
    const afterMs = Math.max(timeMs, 1000 * nextDue - 1 + Math.min(0, this.steppedMs));
    return leastMs === MONTH_MS
      ? nextStart(MONTH_MS, zone, afterMs)
      : nextFreezeTime(Math.max(everyMs, DAY_MS), zone, afterMs);
  }

  private missedEndMs(beforeMs: number): number | undefined {
    const gapMs = beforeMs - this.coveredMs;
    if (this.watch.nextEndMs >= beforeMs || gapMs > MAX_GAP_MS) return undefined;
    const monthEndMs = gapMs > MAX_DAYS_GAP_MS ? this.endAfter(this.coveredMs, MONTH_MS) : this.watch.nextEndMs;
    return monthEndMs < beforeMs ? monthEndMs : undefined;
  }

  private isCheckpointDue(wallMs: number, nowMs: number): boolean {
    if (this.meters.length === 0) return false;
    if (this.watch.nextEndMs < wallMs - 2 * SETTLE_MS) return true;
    const untilDueMs = 1000 * (this.ledger.head?.head.nextDue ?? 0) - wallMs;
    if (untilDueMs > -2 * SETTLE_MS && untilDueMs < CLEARANCE_MS) return false;
    if (this.isRescheduled || (this.watch.pending.length > 0 && this.watch.hasNews)) return true;
    const { everyMs = 0 } = this.scribe;
    // The next start closes the ends that have passed since the head's time, so that must be by the present clock.
    if (everyMs > 0 && Math.abs(this.steppedMs) >= SMALL_STEP_MS) return true;
    const ageMs = nowMs - (this.storedAtMs ?? this.configuredAtMs);
    // The polls of the last checkpoint are up to a minute older than its instant.
    const isNew = ({ readAtMs }: Meter): boolean => readAtMs > nowMs - ageMs - MINUTE_MS;
    if (everyMs > HOUR_MS && ageMs >= CHECKPOINT_MS && this.meters.some(isNew)) return true;
    return (
      everyMs > CHECKPOINT_MS && ageMs >= LAST_CHECKPOINT_MS && this.watch.nextEndMs - wallMs < LAST_CHECKPOINT_MS
    );
  }

  /** Their first readings tell a renamed meter from a new one, and close what was missed. */
  private haveMetersAnswered(nowMs: number): boolean {
    if (nowMs >= this.configuredAtMs + GRACE_MS) return true;
    return this.meters.every((meter) => meter.error !== undefined || meter.quality(nowMs) !== "waiting");
  }

  private *takeLeaving(): Steps {
    for (let meter = this.leaving.pop(); meter; meter = this.leaving.pop()) {
      const { config } = meter;
      if (!this.meters.some((other) => isReadAlike(other.config, config))) this.watch.leave(meter);
      meter.release();
      yield "";
    }
  }

  /** All that wait, or of them `only` these, some of which may have been stored meanwhile. */
  private *storeSteps(only?: readonly NoticedStep[]): Steps {
    const { ledger } = this;
    const { steps } = this.clockWatch;
    while (steps.length > 0 && (only?.includes(steps[0]) ?? true)) {
      const to = ledger.nextSequence;
      yield* fileNote(ledger, stepSlip({ ...steps[0], ...this.stretch, run: this.run, to }));
      if (this.storedAtMs !== undefined) this.steppedMs += 1000 * steps[0].seconds;
      this.stretch = { from: to, measuredFrom: to };
      this.watch.nextEndMs = this.endAfter(this.coveredMs, DAY_MS);
      steps.shift();
    }
  }

  private *storeFreeze(freeze: Freeze): Steps {
    // A stop breaks off the last read, which ends the freeze. It has been stored by then.
    if (this.isStopped) return;
    try {
      yield* this.takeLeaving();
      yield* this.storeSteps(this.expected?.steps ?? []);
      yield* this.closeMissedEnds(freeze, freeze.timeMs);
      yield* this.store("freeze", freeze.timeMs, freeze);
    } finally {
      this.expected = undefined;
    }
  }

  /** The latest polls become the ledger's head, after any end that they close. */
  private *checkpoint(): Steps {
    const { meters, clock, scribe } = this;
    yield* this.takeLeaving();
    if (meters.length === 0 || clock.wallMs() === undefined) return;
    this.triedAtMs = clock.monotonicMs();
    yield* this.storeSteps();
    const [timeMs = 0, startMs] = [clock.wallMs(), clock.monotonicMs()];
    // Polls go on meanwhile, so its instant is put a little ahead.
    const polls = new Freeze(timeMs + MINUTE_MS, meters, startMs + MINUTE_MS);
    const keep = (row: number): void => {
      // Its first reading is still to be told, and only that says how the meter is set.
      if (!this.watch.watched[meters[row].config.unit]) return;
      // After a start, a board's heap has no room for every meter's first reading and its latest poll too.
      if (this.watch.hasBegunSince(meters[row], startMs - GRACE_MS - PAUSE_MS)) return;
      const { serial, gaps, counters, atMs, lagMs } = lastPoll(meters[row]);
      if (counters.length > 0)
        polls.set(row, { serial, method: "missed", reason: undefined, counters, gaps, readAtMs: atMs - lagMs });
    };
    for (let row = 0; row < meters.length; yield "") keep(row++);
    const nowMs = timeMs + clock.monotonicMs() - startMs;
    if (scribe !== this.scribe) return;
    yield* this.closeMissedEnds(polls, nowMs);
    // What is still to come of an instant is the freeze's to take.
    if (this.expected && this.expected.freeze.instantMs <= clock.monotonicMs()) return;
    yield* this.store("checkpoint", nowMs, polls);
  }

  private *closeMissedEnds(later: Freeze, beforeMs: number): Steps {
    const ownMs = this.expected?.freeze.timeMs ?? Infinity;
    const next = (): number | undefined => this.missedEndMs(Math.min(beforeMs, ownMs));
    for (let endMs = next(); endMs !== undefined; endMs = next()) {
      const isFirst = this.stretch.measuredFrom === this.ledger.nextSequence;
      this.watch.expect(later.instantMs + endMs - later.timeMs);
      yield* this.store("missed", endMs, later);
      if (isFirst) this.stretch = { ...this.stretch, measuredFrom: this.ledger.nextSequence };
    }
  }

  private *store(kind: Batch["kind"], timeMs: number, readings: Freeze): Steps {
    const { watch, lastInstantMs } = this;
    const instantMs = readings.instantMs + timeMs - readings.timeMs;
    watch.pending.sort((a, b) => a.atMs - b.atMs);
    const sightings = watch.pending.filter(({ atMs }) => atMs <= instantMs);
    const later = kind === "checkpoint" ? [] : watch.pending.slice(sightings.length);
    const watched = watch.watched.slice();
    yield* this.scribe.store({ kind, timeMs, instantMs, lastInstantMs, readings, sightings, later, watched });
    watch.forget(sightings);
    if (kind !== "checkpoint") this.lastInstantMs = instantMs;
    this.storedAtMs = instantMs;
    this.steppedMs = 0;
    this.noteSchedule();
    this.watch.nextEndMs = this.endAfter(timeMs, DAY_MS);
  }
}
