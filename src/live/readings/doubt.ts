import type { MeterConfig } from "../../config/config.ts";
import { quantityId } from "../../meters/quantities.ts";
import { HOUR_MS } from "../../util/time/zone.ts";
import { coarsestStep, HEADROOM, JUDGED_IDS, LAG_MS, loadW, UNITS_PER_WH } from "./rating.ts";

/** A doubtful change is believed once readings have agreed on it for this long. */
const LASTING_MS = 8500;
const FIRST_PAUSE_MS = 3000;
const MOST_CHANGES_FOLLOWED = 3;
const URGENT_MS = 30_000;
const CONTRADICTED_AFTER_STEPS = 3;
const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
const POWER = quantityId("power");

/**
 * Full readings of a meter that are held back, one after the other. It keeps the sum of their counters and not each:
 * a bus's meters are all in doubt at a start.
 */
export class Doubt {
  /** How often a reading has not agreed with the one before. */
  private changes = 0;
  /** The first and the latest of the readings that agree. */
  private sinceMs = 0;
  private latestMs = 0;
  private sumWh = Number.NaN;
  private firstSumWh = 0;
  /** How fast the sum rose between the latest two readings. */
  private sumW = 0;

  constructor(private readonly openedAtMs: number) {}

  /** True if the reading goes on from the one before. If not, it is the first of a new run. */
  add(config: MeterConfig, values: Float64Array, atMs: number, paceW: number): boolean {
    const usualWh = (HEADROOM * Math.max(paceW, loadW(values) || 0) * (atMs - this.latestMs + LAG_MS)) / HOUR_MS;
    let sumWh = 0;
    let allowedWh = (HEADROOM * this.sumW * (atMs - this.latestMs)) / HOUR_MS;
    for (let at = 0; at < JUDGED_IDS.length; at++) {
      const id = JUDGED_IDS[at];
      // Most are absent or 0.
      if (!values[id]) continue;
      sumWh += values[id] / UNITS_PER_WH[id];
      allowedWh += usualWh;
    }
    const riseWh = sumWh - this.sumWh;
    const agrees = Math.abs(riseWh) <= allowedWh || Math.abs(riseWh) <= allowedWh + stepsWh(config, values);
    // A load that nothing measures shows as a sum that keeps rising.
    this.sumW = riseWh > 0 ? (riseWh * HOUR_MS) / Math.max(1, atMs - this.latestMs) : 0;
    if (!agrees) {
      this.changes++;
      this.sinceMs = atMs;
      this.firstSumWh = sumWh;
    }
    this.sumWh = sumWh;
    this.latestMs = atMs;
    return agrees;
  }

  get hasLasted(): boolean {
    return this.latestMs - this.sinceMs >= LASTING_MS;
  }

  /** Whether every counter reads 0. */
  get isBlank(): boolean {
    return this.sumWh === 0;
  }

  /** The load that the readings which agree have counted. */
  get countedW(): number {
    return ((this.sumWh - this.firstSumWh) * HOUR_MS) / Math.max(LAG_MS, this.latestMs - this.sinceMs);
  }

  /** A doubt that has dragged on no longer goes before other polls. */
  get isUrgent(): boolean {
    return this.latestMs - this.openedAtMs < URGENT_MS;
  }

  /** A new value is read again at once, after 3 s and when it has lasted; then ever less often, up to `everyMs`. */
  pauseMs(everyMs: number): number {
    if (this.sinceMs === this.latestMs && this.changes <= MOST_CHANGES_FOLLOWED) return 0;
    const pauseMs = Math.min(everyMs, Math.max(FIRST_PAUSE_MS, 2 * (this.latestMs - this.openedAtMs)));
    return this.hasLasted || this.sinceMs === this.latestMs
      ? pauseMs
      : Math.min(pauseMs, this.sinceMs + LASTING_MS + 1 - this.latestMs);
  }

  /** A counter that was reset counts on. One that stays at 0 while power flows is not telling the truth. */
  isFalseZero(config: MeterConfig, values: Float64Array, before: (id: number) => number): boolean {
    const id = values[POWER] > 0 ? IMPORT : EXPORT;
    if (values[id] !== 0 || !(before(id) > 0)) return false;
    const usedWh = (Math.abs(values[POWER]) * (this.latestMs - this.sinceMs - LAG_MS)) / HOUR_MS;
    return usedWh > CONTRADICTED_AFTER_STEPS * coarsestStep(config, id, before(id), 0);
  }
}

function stepsWh(config: MeterConfig, values: Float64Array): number {
  const stepWh = (id: number): number => coarsestStep(config, id, values[id], values[id]) / UNITS_PER_WH[id];
  return JUDGED_IDS.reduce((sum, id) => (values[id] ? sum + stepWh(id) : sum), 0);
}
