import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import type { Reading } from "../../meters/shared/reading.ts";
import { DAY_MS } from "../../util/time/zone.ts";
import { CountWatch } from "./count-watch.ts";
import { Doubt } from "./doubt.ts";
import type { Meter } from "./meter.ts";
import { DOUBTFUL, EXPLAINED, type Grade, LIKELY, Plausibility } from "./plausibility.ts";
import {
  COUNTERS_END,
  coarsestStep,
  gainAt,
  hasFallen,
  isJudged,
  JUDGED_IDS,
  LAG_MS,
  loadW,
  ratedW,
} from "./rating.ts";
import { Standstills } from "./standstills.ts";
import type { Break, Witness } from "./witness.ts";

/** A counter that is back within this many times its pace has returned. */
const RETURN_HEADROOM = 10;
const IMPORT = quantityId("energy_import");

/** Decides which readings of a bus's meters may be published, and tells the witness what it finds on the way. */
export class Judge {
  readonly plausibility: Plausibility;
  readonly counts: CountWatch;
  readonly standstills: Standstills;
  /** When the meter whose reading was last taken should be read again, if sooner than its period says. */
  wantedAtMs = Infinity;
  witness: Witness | undefined;

  constructor(private readonly meters: readonly Meter[]) {
    this.plausibility = new Plausibility(meters);
    this.counts = new CountWatch(meters);
    this.standstills = new Standstills(meters);
  }

  /** False for anything odd in a reading of the scope "live": only a full one can settle it. */
  passes(index: number, reading: Reading, atMs: number): boolean {
    const meter = this.meters[index];
    const { plausibility } = this;
    if (meter.isOtherSource(reading) || plausibility.grade(index, reading.values, atMs) !== EXPLAINED) return false;
    if (meter.isStuck && plausibility.sawMovement) return false;
    this.learn(index, reading, atMs);
    return true;
  }

  /** For a full reading. False while it is in doubt; `meter.doubt` then says when to read again. */
  settles(index: number, reading: Reading, atMs: number, isResetExpected: boolean): boolean {
    const meter = this.meters[index];
    const isFirst = meter.readAtMs === -Infinity || meter.isOtherSource(reading);
    const grade = isFirst ? LIKELY : this.plausibility.grade(index, reading.values, atMs);
    // The gateway itself counts a pulse meter's pulses.
    const isBeyondDoubt =
      grade === EXPLAINED ||
      meter.config.pulse ||
      (isResetExpected && !isFirst && this.hasOnlyFallen(index, reading, atMs));
    if (!isBeyondDoubt && !this.isConfirmed(index, reading, atMs, grade, isFirst)) return false;

    const breaks = isFirst || grade === EXPLAINED ? undefined : this.breaksOf(index, reading.values, atMs);
    if (breaks?.length === 0) this.tellDoubt(index, reading, atMs);
    if (meter.doubt) delete meter.doubt;
    const stuckSinceMs = this.standstills.take(index, reading, atMs);
    if (isFirst || breaks?.length) this.restart(index, reading, atMs, breaks ?? []);
    else {
      this.learn(index, reading, atMs);
      if (stuckSinceMs !== undefined && !meter.isStuck) this.declareStuck(index, stuckSinceMs);
    }
    return true;
  }

  private isConfirmed(index: number, { values }: Reading, atMs: number, grade: Grade, isFirst: boolean): boolean {
    const meter = this.meters[index];
    const { config } = meter;
    const { worstId } = this.plausibility;
    const doubt = meter.doubt ?? new Doubt(atMs);
    meter.doubt = doubt;
    const agrees = doubt.add(config, values, atMs, this.plausibility.paceW(index));
    // A meter that is still starting up may give zeros.
    const isBlank = isFirst && doubt.isBlank && hasCounter(values);
    const mustLast = isFirst ? isBlank : grade === DOUBTFUL && !this.hasReturned(index, values, atMs);
    if (agrees && !mustLast) return true;
    const isFalseZero = !isFirst && doubt.isFalseZero(config, values, (id) => meter.value(id));
    if (agrees && doubt.hasLasted && !isFalseZero) return true;
    if (mustLast || doubt.pauseMs(config.everyMs) > 0) {
      const what = isFirst ? firstText(isBlank) : changeText(worstId, meter.value(worstId), values[worstId]);
      meter.error = `${what}; the reading is held back until later ones confirm it`;
    }
    return false;
  }

  private hasOnlyFallen(index: number, { values }: Reading, atMs: number): boolean {
    const meter = this.meters[index];
    return changedIds(meter, values).every(
      (id) =>
        values[id] < meter.value(id) ||
        this.plausibility.gradeChange(index, id, meter.value(id), values, meter.ageOf(id, atMs)) === EXPLAINED,
    );
  }

  private hasReturned(index: number, values: Float64Array, atMs: number): boolean {
    const meter = this.meters[index];
    if (!meter.lastBreak || atMs - meter.lastBreak.atMs > DAY_MS) return false;
    const { id, former, formerAtMs } = meter.lastBreak;
    // A first reading of 0 that proved false is nothing to return to.
    if (former === 0) return false;
    const { plausibility } = this;
    const gain = gainAt(RETURN_HEADROOM * plausibility.paceW(index), id, atMs - formerAtMs + LAG_MS);
    const isOnTrack =
      values[id] >= former && values[id] <= former + gain + coarsestStep(meter.config, id, former, values[id]);
    return (
      isOnTrack && plausibility.gradeChange(index, id, meter.value(id), values, meter.ageOf(id, atMs)) !== EXPLAINED
    );
  }

  private breaksOf(index: number, values: Float64Array, atMs: number): Break[] {
    const meter = this.meters[index];
    const { plausibility } = this;
    const hasReturned = this.hasReturned(index, values, atMs);
    const lastingW = this.lastingW(meter, values);
    const breaks: Break[] = [];
    for (const id of changedIds(meter, values)) {
      const from = meter.value(id);
      const isBroken = hasReturned
        ? plausibility.gradeChange(index, id, from, values, meter.ageOf(id, atMs)) !== EXPLAINED
        : hasFallen(id, from, values[id]) || plausibility.isLeap(index, id, values, atMs, lastingW);
      if (isBroken) breaks.push({ id, kind: hasReturned ? "returned" : values[id] < from ? "fell" : "leapt" });
    }
    return breaks;
  }

  private tellDoubt(index: number, reading: Reading, atMs: number): void {
    const meter = this.meters[index];
    const { values } = reading;
    const lastingW = this.lastingW(meter, values);
    const id = changedIds(meter, values).find((each) =>
      this.plausibility.isSuspect(index, each, values, atMs, lastingW),
    );
    if (id === undefined && !hasNewCounter(meter, values)) return;
    this.witness?.doubted(meter, reading, atMs, id !== undefined);
    // So that no freeze is worked out from readings on either side of it.
    if (id !== undefined) meter.lastBreak = { atMs, id, former: Number.NaN, formerAtMs: atMs };
  }

  /**
   * The load that a reading shows. Of a meter that shows none and has no rating: what its counters did while in doubt,
   * or the pace of a leap at the reading before. A counter that keeps that up has a larger load than was thought.
   */
  private lastingW(meter: Meter, values: Float64Array): number {
    const { config, identity, doubt, lastBreak, readAtMs } = meter;
    if (!Number.isNaN(loadW(values))) return loadW(values);
    if (ratedW(config, identity)) return 0;
    if (lastBreak?.atMs !== readAtMs) return doubt?.countedW ?? 0;
    const { id, former, formerAtMs } = lastBreak;
    return Math.max(doubt?.countedW ?? 0, (meter.value(id) - former) / gainAt(1, id, readAtMs - formerAtMs) || 0);
  }

  private restart(index: number, reading: Reading, atMs: number, breaks: readonly Break[]): void {
    const meter = this.meters[index];
    if (meter.readAtMs > -Infinity) {
      this.witness?.broke(meter, reading, atMs, breaks);
      const id = breaks[0]?.id ?? 0;
      const former = breaks.length === 0 || breaks[0].kind === "returned" ? Number.NaN : meter.value(id);
      meter.lastBreak = { atMs, id, former, formerAtMs: atMs - meter.ageOf(id, atMs) };
    }
    this.plausibility.restart(index, reading);
    this.counts.end(index);
    this.wantedAtMs = Infinity;
    if (meter.isStuck) delete meter.stuckSinceMs;
  }

  private learn(index: number, reading: Reading, atMs: number): void {
    const meter = this.meters[index];
    const { plausibility } = this;
    const spanMs = atMs - meter.readAtMs;
    if (plausibility.learn(index, reading, spanMs))
      this.declareStuck(index, plausibility.followedAtMs(index) + spanMs);
    else if (meter.isStuck && plausibility.sawMovement && !this.standstills.holds(index)) delete meter.stuckSinceMs;
    this.wantedAtMs = this.counts.isWatching(index) ? this.checkCount(index, reading, atMs) : Infinity;
  }

  private checkCount(index: number, { values }: Reading, atMs: number): number {
    const meter = this.meters[index];
    const frozenWh = this.counts.frozenWh(index);
    const stuckAtMs = this.counts.check(index, values, atMs);
    if (stuckAtMs !== undefined && !meter.isStuck) {
      this.declareStuck(index, Math.min(stuckAtMs, meter.readAtMs, this.plausibility.followedAtMs(index)));
      if (values[IMPORT] !== frozenWh) delete meter.stuckSinceMs;
    }
    return this.counts.isWatching(index) ? this.counts.dueAtMs(index) : Infinity;
  }

  declareStuck(index: number, sinceMs: number): void {
    const meter = this.meters[index];
    meter.stuckSinceMs = sinceMs;
    meter.awaitedFromMs ??= 0;
    this.witness?.stuck(meter, sinceMs);
  }
}

/** The counters that both readings have, and that differ. */
function changedIds(meter: Meter, values: Float64Array): number[] {
  const ids: number[] = [];
  for (let id = meter.nextChangedCounter(values, 0); id >= 0; id = meter.nextChangedCounter(values, id + 1)) {
    if (isJudged(id) && !Number.isNaN(meter.value(id))) ids.push(id);
  }
  return ids;
}

/** Whether a reading has a counter that the one before lacked, and that nothing live can be held against. */
export function hasNewCounter(meter: Meter, values: Float64Array): boolean {
  return JUDGED_IDS.some((id) => values[id] >= 0 && Number.isNaN(meter.value(id)));
}

function hasCounter(values: Float64Array): boolean {
  return values.subarray(0, COUNTERS_END).includes(0);
}

function firstText(isBlank: boolean): string {
  return isBlank ? "every counter reads 0" : "the first readings of the counters disagree";
}

function changeText(id: number, from: number, to: number): string {
  const { name } = QUANTITIES[id];
  return Number.isNaN(from) ? `${name} is new` : `${name} ${to < from ? "fell" : "leapt"} from ${from} to ${to}`;
}
