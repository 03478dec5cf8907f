import type { Bus } from "../../live/polling/bus.ts";
import { freezeScopeOf } from "../../live/polling/load.ts";
import { latchCheck, latchOf } from "../../live/polling/own-latch.ts";
import { checkReading } from "../../live/polling/reader.ts";
import { hasNewCounter } from "../../live/readings/judge.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { DOUBTFUL, EXPLAINED, LEAST_COUNTED_W, LIKELY } from "../../live/readings/plausibility.ts";
import { coarsestStep, gainAt, LAG_MS, mostGain } from "../../live/readings/rating.ts";
import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { billedIds } from "../../meters/shared/counters.ts";
import type { LatchCheck } from "../../meters/shared/model.ts";
import type { Clock } from "../../platform/clock.ts";
import { messageOf } from "../../util/errors.ts";
import { closedEntry, openEntry, reckonedEntry, type Sample } from "./entries.ts";
import { type Freeze, type FreezeEntry, NO_ENTRY } from "./freeze.ts";

/** Meters refresh their registers up to a second late, and a reading after the instant must include it. */
export const SETTLE_MS = 1000;
/** The reason of an entry that the ledger works out from the meter's first readings. */
export const FIRST_READ_LATE = "its first reading came too late";
const STANDS_STILL = "the counter stands still although the meter shows a load";
/** A counter that has not moved is read again, if the power should move it this soon. */
const LONGEST_WAIT_FOR_COUNT_MS = 12_000;
const SOON_MS = 60_000;
const COUNTS_AWAITED = 2;
const IMPORT = quantityId("energy_import");
const POWER = quantityId("power");
const PULSE_GAPS = quantityId("pulse_gaps");

/** What a visit after the instant leaves to do: nothing, the same again after a failure, or a poll at this time. */
export type Outcome = "done" | "failed" | number;

/**
 * The reads of a bus's meters for one freeze, and the entries that they give. A reading goes into an entry only where
 * the load explains it; any other is left to the poller, which settles it.
 *
 * A visit adds one link to its read's promise. Each link or async function keeps half a kilobyte of XS's heap while it waits.
 */
export class MeterVisits {
  /** The start of the bus's turn that ended after the instant. Retries can make a poll last that long. */
  crossingFromMs = Infinity;
  private readonly clock: Clock;
  /** Meters whose reading before the instant is only likely. It counts if the one after agrees. */
  private readonly unconfirmed: number[] = [];
  /** Meters that `readFirst` has polled. */
  private readonly late: number[] = [];

  constructor(
    private readonly bus: Bus,
    private readonly freeze: Freeze,
    private readonly instantMs: number,
  ) {
    this.clock = bus.reader.line.clock;
  }

  /** The latest poll is a bound too, however old, should the reading just before the instant fail. */
  openFromPoll(index: number): void {
    const meter = this.bus.meters[index];
    const { readAtMs } = meter;
    const isBefore =
      readAtMs > -Infinity &&
      readAtMs < this.crossingFromMs &&
      readAtMs + this.bus.poller.times.ofFullRead(index) <= this.instantMs;
    if (isBefore) this.open(meter, meter.serial, this.polled(meter));
    else if (this.entryOf(meter).method === "none") {
      this.put(meter, { serial: meter.serial, method: "missed", reason: undefined, counters: [] });
    }
  }

  /** Gives true if it fails or leaves a doubt: trying again must wait until the other meters have been read. */
  readBefore(index: number): Promise<unknown> {
    const { meters, poller } = this.bus;
    const meter = meters[index];
    if (meter.readAtMs === -Infinity) return this.pollBefore(index);
    if (meter.doubt) return Promise.resolve(true);
    // One try, as a meter that has fallen silent must not keep the others from being read in time. Only on
    // Modbus, whose waits are long, and where a late reply cannot pass for that of the next read.
    const isOneTry = meter.config.model.protocol === "modbus";
    const fail = (error: unknown): boolean => {
      this.noteFailure(meter, messageOf(error));
      return isOneTry && !poller.isDead(index);
    };
    return this.read(index, isOneTry).then(() => {
      const fault = this.faultOfRead(index, true);
      return fault ? fail(fault) : this.takeBefore(index);
    }, fail);
  }

  private takeBefore(index: number): boolean {
    const meter = this.bus.meters[index];
    const { reading } = this.bus.reader;
    const sample = this.justRead();
    const grade = meter.isOtherSource(reading) ? DOUBTFUL : this.gradeBilled(index, sample);
    if (grade === DOUBTFUL || (grade === LIKELY && hasNewCounter(meter, reading.values))) return true;
    if (this.clock.monotonicMs() > this.instantMs) return false;
    this.open(meter, reading.serial, sample);
    if (grade === LIKELY) this.unconfirmed.push(index);
    return false;
  }

  readAfter(index: number): Promise<Outcome> {
    const { reader, meters, poller } = this.bus;
    const meter = meters[index];
    const before = this.entryOf(meter);
    if (before.counters.length === 0) return this.readFirst(index);
    if (poller.isDead(index) && before.reason) return Promise.resolve(this.miss(index, before.reason));
    if (this.isBroken(meter)) return Promise.resolve(this.miss(index, brokenText(meter, before)));
    const latch = latchOf(meter);
    const idsEnd = before.counters.reduce((end, { id }) => Math.max(end, id + 1), 0);
    const check = latch && latchCheck(before.counters, this.instantMs, idsEnd);
    const read = latch && check ? reader.collect(meter, latch, check) : this.read(index);
    const fail = (error: unknown): Outcome => this.noteFailure(meter, messageOf(error));
    return read.then((doubt) => {
      const fault = this.faultOfRead(index, !check);
      return fault ? fail(fault) : this.takeAfter(index, check, doubt || undefined);
    }, fail);
  }

  /** Settles what the reading after the instant left in doubt, and then takes that reading again. */
  pollAfter(index: number): Promise<Outcome> {
    const { meters, poller } = this.bus;
    const meter = meters[index];
    const startMs = this.clock.monotonicMs();
    const poll = meter.readAtMs > startMs - SETTLE_MS ? Promise.resolve() : poller.pollNow(index);
    return poll.then(() => {
      if (meter.readAtMs > startMs - SETTLE_MS) return this.readAfter(index);
      this.noteFailure(meter, meter.error);
      return meter.doubt && !poller.isDead(index) ? poller.dueAtMsOf(index) : "failed";
    });
  }

  /** A battery meter's one read is its poll. */
  pollOnce(index: number): Promise<Outcome> {
    const { meters, poller } = this.bus;
    const meter = meters[index];
    const isRead = (): boolean => meter.readAtMs >= this.instantMs + SETTLE_MS;
    return (isRead() ? Promise.resolve() : poller.pollNow(index)).then(() => {
      if (!isRead()) {
        this.noteFailure(meter, meter.error);
        return meter.doubt && !poller.isDead(index) ? poller.dueAtMsOf(index) : "failed";
      }
      const before = this.entryOf(meter);
      if (this.isBroken(meter)) return this.miss(index, brokenText(meter, before));
      if (before.counters.length === 0) return this.readFirst(index);
      if (poller.judge.standstills.holds(index)) return this.miss(index, STANDS_STILL);
      const lateMs = meter.readAtMs + poller.times.ofFullRead(index) - this.instantMs;
      const gain = (id: number): number => mostGain(meter.config, id, lateMs, meter.identity);
      this.close(index, reckonedEntry(meter.config, before, this.polled(meter), this.instantMs, gain), 0);
      return "done";
    });
  }

  /** The entry keeps the reading before the instant, and the next poll gives the ledger the one after. */
  miss(index: number, reason?: string): "done" {
    const { meters, poller } = this.bus;
    const meter = meters[index];
    const cause = reason ?? this.entryOf(meter).reason ?? "no time to read it";
    if (this.unconfirmed.includes(index)) {
      this.put(meter, NO_ENTRY);
      this.openFromPoll(index);
    }
    this.put(meter, { ...this.entryOf(meter), reason: cause });
    if (hasNoCounter(meter)) return "done";
    meter.awaitedFromMs = this.instantMs + SETTLE_MS;
    const soonMs = this.clock.monotonicMs() + (meter.error ? Math.min(SOON_MS, meter.config.everyMs) : 0);
    poller.pollAt(index, Math.max(meter.awaitedFromMs, Math.min(poller.dueAtMsOf(index), soonMs)));
    return "done";
  }

  /** For a meter with no reading before the instant. The poll that this settles gives the ledger one after it. */
  private readFirst(index: number): Promise<Outcome> {
    const { meters, poller } = this.bus;
    const meter = meters[index];
    const fromMs = this.instantMs + SETTLE_MS;
    const { reason } = this.entryOf(meter);
    const isSilent = meter.readAtMs === -Infinity && !meter.doubt && (reason || poller.isDead(index));
    if (isSilent) return Promise.resolve(this.miss(index, reason ?? meter.error));
    const conclude = (): Outcome => {
      if (hasNoCounter(meter)) return this.miss(index, "the meter has no counter to freeze");
      const isRead = meter.readAtMs >= fromMs && meter.awaitedFromMs === undefined;
      this.noteFailure(meter, isRead ? FIRST_READ_LATE : meter.error);
      if (isRead) return "done";
      return meter.doubt && !poller.isDead(index) ? poller.dueAtMsOf(index) : "failed";
    };
    const isTold = meter.readAtMs >= fromMs && this.late.includes(index);
    if (isTold || hasNoCounter(meter)) return Promise.resolve(conclude());
    this.late.push(index);
    meter.awaitedFromMs ??= fromMs;
    return this.pollTwice(index).then(conclude);
  }

  /** A first reading, or a change that is likely, is settled by two polls in a row. */
  private pollTwice(index: number): Promise<void> {
    const { meters, poller } = this.bus;
    const isDue = (): boolean =>
      meters[index].doubt !== undefined && poller.dueAtMsOf(index) <= this.clock.monotonicMs();
    return poller.pollNow(index).then(() => (isDue() ? poller.pollNow(index) : undefined));
  }

  private read(index: number, isOneTry = false): Promise<void> {
    const { reader, meters, poller } = this.bus;
    const meter = meters[index];
    poller.times.start(reader.line);
    return reader.read(meter, freezeScopeOf(meter.config), isOneTry || poller.isDead(index), true);
  }

  /** Why the reading just taken is of no use, if it is not. `isTimed` says that `read` took it. */
  private faultOfRead(index: number, isTimed: boolean): unknown {
    const { reader, meters, poller } = this.bus;
    try {
      checkReading(meters[index], reader.reading);
    } catch (error) {
      return error;
    }
    if (isTimed) poller.times.noteFreezeRead(index, reader.line);
    return undefined;
  }

  pollBefore(index: number): Promise<void> {
    const meter = this.bus.meters[index];
    return this.pollTwice(index).then(() => {
      if (meter.error || meter.doubt) this.noteFailure(meter, meter.error);
      else if (this.clock.monotonicMs() <= this.instantMs) this.openFromPoll(index);
    });
  }

  /** The reading just taken against the latest poll. A doubt of a counter that is not billed is the poller's affair. */
  private gradeBilled(index: number, { atMs, read }: Sample): number {
    const meter = this.bus.meters[index];
    const { values } = this.bus.reader.reading;
    const { plausibility } = this.bus.poller.judge;
    if (plausibility.grade(index, values, atMs) === EXPLAINED) return EXPLAINED;
    const gradeOf = (id: number): number =>
      plausibility.gradeChange(index, id, meter.value(id), values, meter.ageOf(id, atMs));
    return Math.max(EXPLAINED, ...billedIds(meter.config, read).map(gradeOf));
  }

  private takeAfter(index: number, check: LatchCheck | undefined, doubt: string | undefined): Outcome {
    const { reader, meters } = this.bus;
    const { reading } = reader;
    const meter = meters[index];
    const before = this.entryOf(meter);
    const after = this.justRead();
    const isSettled =
      meter.readAtMs >= this.instantMs + SETTLE_MS &&
      after.atMs - meter.readAtMs < 2 * this.bus.poller.times.ofFullRead(index) + LAG_MS;
    if (meter.isOtherSource(reading) || !this.goesOn(index, before, after, isSettled)) {
      this.noteFailure(meter, "its readings disagreed until the freeze ended");
      return after.atMs;
    }
    if (before.counters.some(({ id, value }) => after.read(id) < value && !isNet(id))) {
      // The reading after is settled, so it is the one before that was wrong.
      this.put(meter, { ...before, counters: [] });
      return this.miss(index, "a counter fell during the freeze");
    }
    const countsAtMs = this.countsAtMs(meter, before, after);
    if (countsAtMs > after.atMs) return countsAtMs;
    if (countsAtMs <= after.atMs) {
      // The power may have fallen since the last poll.
      if (!isSettled) return after.atMs;
      if (!meter.isStuck)
        this.bus.poller.judge.declareStuck(index, this.bus.poller.judge.plausibility.followedAtMs(index));
    }
    const isCountingAgain =
      after.read(IMPORT) > meter.value(IMPORT) && !this.bus.poller.judge.standstills.holds(index);
    if (meter.isStuck && !isCountingAgain) return this.miss(index, STANDS_STILL);
    // A poll gives the counters that a latch's read lacks.
    const read = (id: number): number => {
      const value = after.read(id);
      return Number.isNaN(value) && meter.readAtMs >= this.instantMs ? meter.value(id) : value;
    };
    const entry = closedEntry(before, { atMs: after.atMs, read }, this.instantMs, check, doubt);
    if (entry.counters.length === 0) return this.miss(index, "the meter gave no counter");
    this.close(index, entry, reading.values[PULSE_GAPS]);
    if (this.isStill(meter, before, after)) this.watchCount(index, after.read(IMPORT));
    return "done";
  }

  /** Whether the load explains a reading, from the one before the instant or from a poll that has settled it. */
  private goesOn(index: number, before: FreezeEntry, after: Sample, isSettled: boolean): boolean {
    const { values } = this.bus.reader.reading;
    const { plausibility } = this.bus.poller.judge;
    if (isSettled) return plausibility.grade(index, values, after.atMs) === EXPLAINED;
    const spanMs = after.atMs - (before.readAtMs ?? after.atMs);
    return before.counters.every(
      ({ id, value }) =>
        Number.isNaN(values[id]) || plausibility.gradeChange(index, id, value, values, spanMs) === EXPLAINED,
    );
  }

  /** Whether no counter has moved since before the instant, although the last poll showed power being drawn. */
  private isStill(meter: Meter, before: FreezeEntry, after: Sample): boolean {
    const isDrawing = !meter.config.pulse && meter.value(POWER) > LEAST_COUNTED_W && after.read(IMPORT) >= 0;
    return isDrawing && before.counters.every(({ id, value }) => after.read(id) === value);
  }

  /** A meter that is seldom polled is polled now, for its power. */
  private watchCount(index: number, frozenWh: number): void {
    const { poller } = this.bus;
    const nowMs = this.clock.monotonicMs();
    poller.judge.counts.begin(index, frozenWh, this.instantMs);
    if (poller.dueAtMsOf(index) > nowMs + SOON_MS) poller.pollAt(index, nowMs);
  }

  /** When a counter that has not moved since before the instant must have done so. NaN if it has, or need not soon. */
  private countsAtMs(meter: Meter, before: FreezeEntry, after: Sample): number {
    if (!this.isStill(meter, before, after)) return Number.NaN;
    const from = after.read(IMPORT);
    const countMs =
      coarsestStep(meter.config, IMPORT, from, from, meter.setup) / gainAt(meter.value(POWER), IMPORT, 1);
    const atMs = (before.readAtMs ?? this.instantMs) + LAG_MS + COUNTS_AWAITED * countMs;
    return atMs <= this.instantMs + LONGEST_WAIT_FOR_COUNT_MS ? atMs : Number.NaN;
  }

  private isBroken(meter: Meter): boolean {
    return (meter.lastBreak?.atMs ?? -Infinity) > (this.entryOf(meter).readAtMs ?? Infinity) + 1;
  }

  private justRead(): Sample {
    const { countedAtMs, values } = this.bus.reader.reading;
    return { atMs: countedAtMs ?? this.clock.monotonicMs(), read: (id) => values[id] };
  }

  private polled(meter: Meter): Sample {
    return { atMs: meter.readAtMs, read: (id) => meter.value(id) };
  }

  private open(meter: Meter, serial: string | undefined, sample: Sample): void {
    this.put(meter, openEntry(meter.config, serial, sample));
  }

  private close(index: number, entry: FreezeEntry, gaps: number): void {
    this.put(this.bus.meters[index], { ...entry, gaps: gaps || 0 });
  }

  private noteFailure(meter: Meter, reason: string | undefined): "failed" {
    this.put(meter, { ...this.entryOf(meter), reason });
    return "failed";
  }

  private entryOf(meter: Meter): FreezeEntry {
    return this.freeze.get(this.freeze.rowOf(meter));
  }

  private put(meter: Meter, entry: FreezeEntry): void {
    this.freeze.set(this.freeze.rowOf(meter), entry);
  }
}

function hasNoCounter(meter: Meter): boolean {
  return meter.readAtMs > -Infinity && billedIds(meter.config, (id) => meter.value(id)).length === 0;
}

function isNet(id: number): boolean {
  return QUANTITIES[id].kind === "exact";
}

function brokenText({ serial }: Meter, before: FreezeEntry): string {
  return serial === before.serial
    ? "a counter fell or leapt during the freeze"
    : "the meter was replaced during the freeze";
}
