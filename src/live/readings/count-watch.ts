import { quantityId } from "../../meters/quantities.ts";
import type { Meter } from "./meter.ts";
import { coarsestStep, gainAt, LAG_MS, mostGain } from "./rating.ts";

const COUNTS_AWAITED = 3;
/** A shorter standstill may be a meter that refreshes its registers slowly. */
const LEAST_WAIT_MS = 10_000;
const IMPORT = quantityId("energy_import");
const POWER = quantityId("power");

// A meter's cells: the counter at the freeze and its time, or 0; the power since then and when a poll first showed it.
const FROZEN_WH = 0;
const FROZEN_AT_MS = 1;
const LEAST_W = 2;
const SHOWN_AT_MS = 3;
const CELLS = 4;

/**
 * A coarse counter reads the same before and after a freeze's instant, and so does one that is stuck. This follows
 * such a counter until it counts again, to tell which it was.
 */
export class CountWatch {
  private readonly cells: Float64Array;

  constructor(private readonly meters: readonly Meter[]) {
    this.cells = new Float64Array(CELLS * meters.length);
  }

  /** An earlier freeze with the same value stays the one that is watched. */
  begin(index: number, frozenWh: number, atMs: number): void {
    const at = CELLS * index;
    if (this.isWatching(index) && this.cells[at + FROZEN_WH] === frozenWh) return;
    this.cells.set([frozenWh, atMs, Infinity, Number.NaN], at);
  }

  end(index: number): void {
    this.cells[CELLS * index + FROZEN_AT_MS] = 0;
  }

  isWatching(index: number): boolean {
    return this.cells[CELLS * index + FROZEN_AT_MS] > 0;
  }

  frozenWh(index: number): number {
    return this.cells[CELLS * index + FROZEN_WH];
  }

  /** When a poll would show most: at once for the power, and then when the counter must have moved. */
  dueAtMs(index: number): number {
    const { cells } = this;
    const at = CELLS * index;
    if (Number.isNaN(cells[at + SHOWN_AT_MS])) return cells[at + FROZEN_AT_MS];
    const { config, setup } = this.meters[index];
    const stepWh = coarsestStep(config, IMPORT, cells[at + FROZEN_WH], 0, setup);
    const countsMs = (COUNTS_AWAITED * stepWh) / gainAt(cells[at + LEAST_W], IMPORT, 1);
    return cells[at + SHOWN_AT_MS] + Math.max(LEAST_WAIT_MS, LAG_MS + countsMs);
  }

  /** Takes a settled reading. Gives the freeze's time if the counter was stuck then, which also ends the watch. */
  check(index: number, values: Float64Array, atMs: number): number | undefined {
    const { cells } = this;
    const at = CELLS * index;
    const { config, identity, setup } = this.meters[index];
    const frozenAtMs = cells[at + FROZEN_AT_MS];
    const riseWh = values[IMPORT] - cells[at + FROZEN_WH];
    if (riseWh === 0 && values[POWER] > 0) {
      cells[at + LEAST_W] = Math.min(cells[at + LEAST_W], values[POWER]);
      if (Number.isNaN(cells[at + SHOWN_AT_MS])) cells[at + SHOWN_AT_MS] = atMs;
      if (atMs < this.dueAtMs(index)) return undefined;
      this.end(index);
      return frozenAtMs;
    }
    this.end(index);
    const stepWh = coarsestStep(config, IMPORT, cells[at + FROZEN_WH], values[IMPORT], setup);
    const hasCaughtUp = riseWh > stepWh + mostGain(config, IMPORT, atMs - frozenAtMs + LAG_MS, identity);
    return hasCaughtUp ? frozenAtMs : undefined;
  }
}
