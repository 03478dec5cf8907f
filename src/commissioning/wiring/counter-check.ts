import type { Meter } from "../../live/readings/meter.ts";
import { quantityId } from "../../meters/quantities.ts";
import { counterStep } from "../../meters/shared/counters.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import { COUNTS_BACKWARDS, COUNTS_TOO_LITTLE, COUNTS_TOO_MUCH, FINE, UNPROVEN, UNSURE } from "./findings.ts";
import type { Sample } from "./sample.ts";

const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
const TOTAL = quantityId("energy_total");

// A meter's cells: the seconds since its window opened, the energy that the power explains, how far that may be off,
// and the latest power.
const SECONDS = 0;
const EXPECTED_WH = 1;
const DOUBT_WH = 2;
const LATEST_W = 3;
const CELLS = 4;

const DIRECTION_SECONDS = 60;
const AMOUNT_SECONDS = 600;
const AMOUNT_SAMPLES = 20;
const LEAST_WH = 5;
const LEAST_W = 100;
/** A ratio that is off by two gives 0.5. */
const TOLERATED_SHARE = 0.4;
/** Between readings that are further apart, a whole load can come and go unseen. */
const CLOSE_SECONDS = 35;
const UNSEEN_FACTOR = 8;
const LARGEST_STEP_WH = 100_000;

/** The power of ten that both readings are multiples of. It errs on the large side. */
function evidentStepWh(firstWh: number, secondWh: number): number {
  const largestWh = firstWh === 0 && secondWh === 0 ? 1000 : LARGEST_STEP_WH;
  let stepWh = 1;
  while (stepWh < largestWh && firstWh % (10 * stepWh) === 0 && secondWh % (10 * stepWh) === 0) stepWh *= 10;
  return stepWh;
}

/** Holds each meter's counter against its power, over windows that last until there is enough energy to tell. */
export class CounterCheck {
  private readonly openingWh: Float64Array;
  private readonly cells: Float32Array;

  constructor(meters: number) {
    [this.openingWh, this.cells] = inOneBuffer([Float64Array, meters], [Float32Array, CELLS * meters]);
    this.openingWh.fill(Number.NaN);
  }

  /** `seconds` have passed since the last sample: NaN after a gap. Only the end of a window gives a verdict. */
  judge(index: number, meter: Meter, { totalW, watts }: Sample, seconds: number): number {
    const { cells } = this;
    const at = CELLS * index;
    const drawnWh = meter.value(IMPORT);
    const fedWh = meter.value(EXPORT);
    const isNet = !Number.isNaN(drawnWh + fedWh);
    const nowWh = isNet ? drawnWh - fedWh : Number.isNaN(drawnWh) ? meter.value(TOTAL) : drawnWh;
    // What a meter with one counter does with power that is fed in differs by maker and setting.
    const isKnown = isNet || !(totalW < 0 || watts[0] < 0 || watts[1] < 0 || watts[2] < 0);
    const countedWh = nowWh - this.openingWh[index];
    const latestW = cells[at + LATEST_W];
    cells[at + LATEST_W] = totalW;

    let verdict: number | undefined = UNSURE;
    if (isKnown && !Number.isNaN(countedWh + seconds + totalW + latestW)) {
      cells[at + SECONDS] += seconds;
      cells[at + EXPECTED_WH] += ((totalW + latestW) * seconds) / 7200;
      // The change may have come at any moment between the two samples.
      cells[at + DOUBT_WH] += (Math.abs(totalW - latestW) * seconds) / 7200;
      if (cells[at + SECONDS] < DIRECTION_SECONDS) return UNSURE;
      const stepWh = Math.max(
        evidentStepWh(nowWh, this.openingWh[index]),
        counterStep(meter.config, IMPORT, Math.abs(nowWh)),
      );
      // An export counter may be read less often than the power.
      const lagWh = (Math.max(0, -totalW) * (meter.ageOf(EXPORT, meter.readAtMs) / 1000)) / 3600;
      verdict = this.weigh(at, countedWh, 2 * stepWh + lagWh, seconds);
      if (verdict === undefined) return UNSURE;
      if (verdict === COUNTS_BACKWARDS && !isNet) verdict = UNSURE;
    }
    this.openingWh[index] = isKnown ? nowWh : Number.NaN;
    cells.fill(0, at, at + LATEST_W);
    return verdict;
  }

  /** Undefined while the window must go on. */
  private weigh(at: number, countedWh: number, coarsenessWh: number, apartSeconds: number): number | undefined {
    const expectedWh = this.cells[at + EXPECTED_WH];
    const doubtWh = this.cells[at + DOUBT_WH] + coarsenessWh;
    const [expected, counted] = [Math.abs(expectedWh), Math.abs(countedWh)];
    if (expectedWh * countedWh < 0 && Math.min(expected, counted) > doubtWh + LEAST_WH) return COUNTS_BACKWARDS;
    const larger = Math.max(expected, counted);
    const isLongEnough = this.cells[at + SECONDS] >= Math.max(AMOUNT_SECONDS, AMOUNT_SAMPLES * apartSeconds);
    if (!isLongEnough || larger < 5 * (coarsenessWh + LEAST_WH)) return undefined;
    // A meter may show a few watts that are below its starting current, and so are not counted.
    if (larger < (LEAST_W * this.cells[at + SECONDS]) / 3600) return UNSURE;
    const differenceWh = Math.abs(countedWh - expectedWh);
    if (differenceWh <= (TOLERATED_SHARE / 2) * larger) return FINE;
    if (differenceWh <= TOLERATED_SHARE * larger + doubtWh) return UNPROVEN;
    if (counted < expected) return COUNTS_TOO_LITTLE;
    return apartSeconds <= CLOSE_SECONDS || counted > UNSEEN_FACTOR * (expected + doubtWh)
      ? COUNTS_TOO_MUCH
      : UNPROVEN;
  }
}
