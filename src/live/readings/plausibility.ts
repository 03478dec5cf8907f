import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import type { Reading } from "../../meters/shared/reading.ts";
import { constant } from "../../util/constant.ts";
import { HOUR_MS, MINUTE_MS } from "../../util/time/zone.ts";
import type { Meter } from "./meter.ts";
import {
  ceilingW,
  coarsestStep,
  gainAt,
  HEADROOM,
  hasFallen,
  isJudged,
  LAG_MS,
  loadW,
  ratedW,
  UNITS_PER_WH,
} from "./rating.ts";

/** The load accounts for the change. */
export const EXPLAINED = 0;
/** A load between the two readings could account for it. One more reading that agrees is enough. */
export const LIKELY = 1;
/** It must last for seconds before it is believed. */
export const DOUBTFUL = 2;
export type Grade = typeof EXPLAINED | typeof LIKELY | typeof DOUBTFUL;

const LIKELY_HEADROOM = 10;
const LEAST_PACE_W = 100;
const LIKELY_W = 10_000;
/** What is left of a meter's pace after each reading. */
const PACE_KEPT = 0.98;
/** With no rating, a higher power than this explains nothing by itself: it may be as garbled as the counter. */
const BELIEVED_W = 100_000;
/** Ten pulses a second. */
const INPUT_PACE_W = 100_000;
/** A meter that shows no load may refresh its counters this seldom. */
const SLOWEST_REFRESH_MS = 900_000;
/** Below this, a meter may show a power that it does not count. */
export const LEAST_COUNTED_W = 30;
const STUCK_AFTER_MS = 120_000;
const STUCK_AFTER_STEPS = 10;
const STUCK_AFTER_WH = 20;

const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
const POWER = quantityId("power");
const LEAD_NAMES = constant(
  "energy_import energy_export energy_total heat_energy cooling_energy volume mass".split(" "),
);
/** By quantity id: whether it is a total that moves with the load that the meter shows. */
const LEADS = constant(QUANTITIES.map(({ name }) => LEAD_NAMES.includes(name)));

// A meter's cells.
/** The highest load of late, as measured or as counted. */
const PACE_W = 0;
/** The load at the latest reading. */
const LOAD_W = 1;
/** What the load has used since the counters last moved, and how long ago that was. */
const OWED_WH = 2;
const STILL_MS = 3;
/** The time between the two readings that last showed them moving. */
const MOVE_MS = 4;
const CELLS = 5;

/** Holds the counters of a bus's meters against their loads and ratings. */
export class Plausibility {
  private readonly cells: Float32Array;
  // What the latest call of `grade` found.
  private hasMoved = false;
  private countedW = 0;
  /** The first counter with the worst grade. */
  worstId = 0;

  constructor(private readonly meters: readonly Meter[]) {
    this.cells = new Float32Array(CELLS * meters.length);
  }

  paceW(index: number): number {
    return Math.max(LEAST_PACE_W, this.cells[CELLS * index + PACE_W]);
  }

  /** Compares a reading with the meter's latest. Only the counters that changed cost anything. */
  grade(index: number, values: Float64Array, atMs: number): Grade {
    const meter = this.meters[index];
    const usualWh = 1 + (HEADROOM * this.cells[CELLS * index + PACE_W] * (atMs - meter.readAtMs)) / HOUR_MS;
    let worst: Grade = EXPLAINED;
    this.hasMoved = false;
    this.countedW = 0;
    for (let id = -1; ; ) {
      id = meter.nextChangedCounter(values, id + 1);
      if (id < 0) return worst;
      const rise = values[id] - meter.value(id);
      if (LEADS[id]) this.hasMoved = true;
      if (rise > 0 && rise <= usualWh * UNITS_PER_WH[id]) continue;
      const grade = this.gradeChange(index, id, meter.value(id), values, meter.ageOf(id, atMs));
      if (grade <= worst) continue;
      worst = grade;
      this.worstId = id;
    }
  }

  /** For one counter, which read `from` at `spanMs` before `values`. */
  gradeChange(index: number, id: number, from: number, values: Float64Array, spanMs: number): Grade {
    const { config, identity } = this.meters[index];
    const to = values[id];
    if (!isJudged(id) || to === from || config.pulse) return EXPLAINED;
    if (Number.isNaN(from)) return LIKELY;
    const isInput = QUANTITIES[id].unit === "1";
    const shownW = Math.min(loadW(values) || 0, ratedW(config, identity) ?? BELIEVED_W);
    const usualW = isInput ? INPUT_PACE_W : Math.max(this.paceW(index), shownW);
    if (hasFallen(id, from, to)) {
      // The reading before may have been too high, by too little to be doubted.
      const isSlight = Math.abs(from - to) <= Math.min(from / 10, gainAt(HEADROOM * usualW, id, config.everyMs));
      return isSlight ? LIKELY : DOUBTFUL;
    }
    const rise = Math.abs(to - from) - this.slack(index, id, from, to);
    const usual = gainAt(usualW, id, spanMs + LAG_MS);
    if (!isInput) this.countedW = Math.max(this.countedW, (usualW * rise) / usual);
    if (rise <= HEADROOM * usual) return EXPLAINED;
    const likely = Math.max(LIKELY_HEADROOM * usual, gainAt(LIKELY_W, id, spanMs + LAG_MS));
    return rise <= likely && rise <= gainAt(ceilingW(config, id, identity), id, spanMs + LAG_MS)
      ? LIKELY
      : DOUBTFUL;
  }

  /** Whether a rise that has lasted is more than the meter can have counted. `lastingW` is a load that has lasted too. */
  isLeap(index: number, id: number, values: Float64Array, atMs: number, lastingW: number): boolean {
    const meter = this.meters[index];
    const from = meter.value(id);
    const stillMs = this.cells[CELLS * index + STILL_MS];
    const isLoadShown = !Number.isNaN(loadW(values));
    const unseenMs = meter.isStuck ? stillMs : isLoadShown ? 0 : Math.min(stillMs, SLOWEST_REFRESH_MS);
    const mostW = Math.max(
      ceilingW(meter.config, id, meter.identity),
      HEADROOM * Math.max(lastingW, this.paceW(index)),
    );
    const rise = Math.abs(values[id] - from) - this.slack(index, id, from, values[id]);
    return rise > gainAt(mostW, id, meter.ageOf(id, atMs) + unseenMs + LAG_MS);
  }

  /**
   * Whether a rise that has lasted, and is no leap, may yet be of another meter or a wrong value. A load that comes and
   * goes between the polls must not pass for that.
   */
  isSuspect(index: number, id: number, values: Float64Array, atMs: number, lastingW: number): boolean {
    const meter = this.meters[index];
    const [from, spanMs] = [meter.value(id), meter.ageOf(id, atMs)];
    if (this.gradeChange(index, id, from, values, spanMs) !== DOUBTFUL) return false;
    const wasSilent = atMs - meter.readAtMs > 2 * meter.config.everyMs + MINUTE_MS;
    const mostW = Math.max(HEADROOM * lastingW, wasSilent || from === 0 ? 0 : BELIEVED_W);
    return values[id] - from > gainAt(mostW, id, spanMs + LAG_MS);
  }

  /** Takes in the reading that was graded last, before it is published. True if the counters have become stuck. */
  learn(index: number, { values }: Reading, spanMs: number): boolean {
    const { cells } = this;
    const at = CELLS * index;
    const shownW = loadW(values) || 0;
    const lastW = cells[at + LOAD_W];
    // A power counts in full only once two readings have shown it.
    const believedW = shownW <= BELIEVED_W ? shownW : Math.min(shownW, lastW);
    cells[at + PACE_W] = Math.max(PACE_KEPT * cells[at + PACE_W], believedW, this.countedW);
    cells[at + LOAD_W] = shownW;
    if (this.hasMoved) {
      cells[at + OWED_WH] = cells[at + STILL_MS] = 0;
      cells[at + MOVE_MS] = spanMs;
      return false;
    }
    const leastW = Math.min(shownW, lastW);
    cells[at + STILL_MS] += spanMs;
    if (leastW < LEAST_COUNTED_W) return false;
    cells[at + OWED_WH] += (leastW * spanMs) / HOUR_MS;
    return cells[at + STILL_MS] >= STUCK_AFTER_MS && this.isOverdue(index, values, cells[at + OWED_WH]);
  }

  /** After a break or a first reading, what went before says nothing. */
  restart(index: number, { values }: Reading): void {
    const at = CELLS * index;
    const shownW = loadW(values) || 0;
    this.cells.fill(0, at + LOAD_W, at + CELLS);
    this.cells[at + LOAD_W] = shownW;
    this.cells[at + PACE_W] = Math.max(this.cells[at + PACE_W], shownW);
  }

  /** Whether the reading that was graded last showed the counters moving. */
  get sawMovement(): boolean {
    return this.hasMoved;
  }

  /** The latest time at which the meter's counters are known to have followed its load. */
  followedAtMs(index: number): number {
    const at = CELLS * index;
    return this.meters[index].readAtMs - this.cells[at + STILL_MS] - this.cells[at + MOVE_MS];
  }

  /** Other media's meters refresh seldom and count coarsely, so `Standstills` follows them. */
  private isOverdue(index: number, values: Float64Array, owedWh: number): boolean {
    const { config, isStuck, setup } = this.meters[index];
    const id = values[POWER] > 0 ? IMPORT : EXPORT;
    if (isStuck || config.pulse || owedWh < STUCK_AFTER_WH || Number.isNaN(values[POWER] + values[id]))
      return false;
    return owedWh > STUCK_AFTER_WH + STUCK_AFTER_STEPS * coarsestStep(config, id, values[id], values[id], setup);
  }

  /** What a counter may gain at once: a count, and what it had not yet shown of the load. */
  private slack(index: number, id: number, from: number, to: number): number {
    const owed = HEADROOM * this.cells[CELLS * index + OWED_WH] * UNITS_PER_WH[id];
    const { config, setup } = this.meters[index];
    return owed + coarsestStep(config, id, from, to, setup);
  }
}
