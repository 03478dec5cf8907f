import { quantityId } from "../../meters/quantities.ts";
import { isReversed, type Reading, SLOW } from "../../meters/shared/reading.ts";
import { HOUR_MS, MINUTE_MS } from "../../util/time/zone.ts";
import type { Meter } from "./meter.ts";
import { coarsestStep, UNITS_PER_WH } from "./rating.ts";

const POWER = quantityId("power");
const HEAT_POWER = quantityId("heat_power");
const FLOW = quantityId("volume_flow");
const FLOW_TEMPERATURE = quantityId("temperature_flow");
const RETURN_TEMPERATURE = quantityId("temperature_return");
const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
const HEAT = quantityId("heat_energy");
const COOLING = quantityId("cooling_energy");
const VOLUME = quantityId("volume");

/** Below this, a meter may show a load that it does not count: 100 W, or 10 litres an hour. */
const LEAST_COUNTED_W = 100;
const COUNTS_AWAITED = 4;
/** A load that changes shows that the meter takes new values. One that does not may be as old as the counter. */
const LEAST_STILL_MS = 2 * HOUR_MS;
const SLOWEST_REFRESH_MS = 25 * HOUR_MS;
/** Two readings say nothing of the load for longer than this. */
const LONGEST_SPAN_MS = 15 * MINUTE_MS;

// The cells of one counter: its reading, and the last time before it got there; the load, and what that has used since,
// and for how long; and 1 once the load has changed.
const VALUE = 0;
const FOLLOWED_AT_MS = 1;
const LOAD = 2;
const OWED = 3;
const LOADED_MS = 4;
const IS_FRESH = 5;
const CELLS = 6;
const COUNTERS = 2;

/**
 * Follows two counters of a meter, each against its own load, over hours: heat and volume. Or import and export, where
 * it is not known which of them counts what is drawn. Other electricity meters are the affair of `Plausibility`.
 */
export class Standstills {
  /** Only on a bus that has such a meter. */
  private cells: Float64Array | undefined;

  constructor(private readonly meters: readonly Meter[]) {}

  /** Takes a settled full reading, before it is published. If a counter is stuck, gives when it last followed its load. */
  take(index: number, reading: Reading, atMs: number): number | undefined {
    const { values } = reading;
    const heatW = values[HEAT_POWER];
    let sinceMs = Infinity;
    if (isReversed(reading)) {
      sinceMs = Math.min(
        this.follow(index, 0, reading, atMs, IMPORT, values[IMPORT], values[POWER]),
        this.follow(index, 1, reading, atMs, EXPORT, values[EXPORT], -values[POWER]),
      );
    } else if (this.cells || heatW > 0 || values[FLOW] > 0) {
      // Some meters show cooling as a positive power, and may count it in a record that has no name.
      const isCooling = heatW < 0 || values[FLOW_TEMPERATURE] < values[RETURN_TEMPERATURE];
      const id = isCooling || Number.isNaN(values[HEAT]) ? COOLING : HEAT;
      const both = (values[HEAT] || 0) + (values[COOLING] || 0);
      sinceMs = Math.min(
        this.follow(index, 0, reading, atMs, id, both, Math.abs(heatW)),
        this.follow(index, 1, reading, atMs, VOLUME, values[VOLUME], values[FLOW]),
      );
    }
    return sinceMs === Infinity ? undefined : sinceMs;
  }

  /** Whether a counter was stuck at the last full reading, whatever the meter's others do. */
  holds(index: number): boolean {
    const at = CELLS * COUNTERS * index + OWED;
    return this.cells?.[at] === Infinity || this.cells?.[at + CELLS] === Infinity;
  }

  /** `load` is in the counter's unit an hour. Infinity unless the counter is stuck. */
  private follow(
    index: number,
    counter: number,
    reading: Reading,
    atMs: number,
    id: number,
    value: number,
    load: number,
  ): number {
    this.cells ??= new Float64Array(CELLS * COUNTERS * this.meters.length).fill(Number.NaN);
    const { cells } = this;
    const at = CELLS * (COUNTERS * index + counter);
    const meter = this.meters[index];
    const spanMs = meter.ageMs(atMs, SLOW);
    if (value !== cells[at + VALUE] || meter.isOtherSource(reading)) {
      cells.fill(0, at, at + CELLS);
      cells[at + VALUE] = value;
      cells[at + FOLLOWED_AT_MS] = spanMs === Infinity ? atMs : atMs - spanMs;
    }
    const least = Math.min(load, cells[at + LOAD]);
    if (least >= LEAST_COUNTED_W * UNITS_PER_WH[id] && !Number.isNaN(reading.values[id])) {
      cells[at + OWED] += (least * Math.min(spanMs, LONGEST_SPAN_MS)) / HOUR_MS;
      cells[at + LOADED_MS] += spanMs;
      if (load !== cells[at + LOAD]) cells[at + IS_FRESH] = 1;
      if (cells[at + LOADED_MS] >= (cells[at + IS_FRESH] ? LEAST_STILL_MS : SLOWEST_REFRESH_MS)) {
        const own = reading.values[id];
        const step = Math.max(reading.stepOf(id) ?? 0, coarsestStep(meter.config, id, own, own, meter.setup));
        if (cells[at + OWED] > COUNTS_AWAITED * step) cells[at + OWED] = Infinity;
      }
    }
    cells[at + LOAD] = load;
    return cells[at + OWED] === Infinity ? cells[at + FOLLOWED_AT_MS] : Infinity;
  }
}
