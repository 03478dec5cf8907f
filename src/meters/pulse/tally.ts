import type { PulseInput } from "../../platform/pulse.ts";

const HOUR_MS = 3_600_000;

/**
 * One input's pulses since its starting reading, across restarts. The input counts on while we work, so the tally
 * moves only at `update`: what is stored is then exactly what is served.
 */
export class Tally {
  /** What flash holds. */
  savedCount: number;
  savedGaps: number;
  private input: PulseInput | undefined;
  private inputCount = 0;
  private inputLapses = 0;
  private lastAtMs = Number.NaN;
  /** The latest pulse that a poll has seen, and the mean interval of those that led up to it. */
  private markCount = 0;
  private markAtMs = 0;
  private intervalMs = Number.NaN;

  /** `key` tells the input, `setupKey` its constant and starting reading, and `generation` counts those. */
  constructor(
    readonly key: number,
    readonly setupKey: number,
    readonly generation: number,
    private earlierCount: number,
    private earlierGaps: number,
  ) {
    this.savedCount = earlierCount;
    this.savedGaps = earlierGaps;
  }

  get isCounting(): boolean {
    return this.input !== undefined;
  }

  get count(): number {
    return this.earlierCount + this.inputCount;
  }

  /** How often pulses may have been missed. */
  get gaps(): number {
    return this.earlierGaps + this.inputLapses;
  }

  get isSaved(): boolean {
    return this.count === this.savedCount && this.gaps === this.savedGaps;
  }

  /** `isAfterGap` where the tally has counted before. */
  attach(input: PulseInput, isAfterGap: boolean, nowMs: number): void {
    this.input = input;
    this.markCount = 0;
    this.markAtMs = nowMs;
    this.intervalMs = Number.NaN;
    if (isAfterGap) this.earlierGaps++;
  }

  update(): void {
    const { input } = this;
    if (!input) return;
    // Until the count and the time are of the same pulse.
    for (let { count } = input; count > this.inputCount; { count } = input) {
      this.inputCount = count;
      this.lastAtMs = input.lastAtMs;
    }
    this.inputLapses = input.lapses;
  }

  detach(): void {
    this.update();
    [this.earlierCount, this.earlierGaps] = [this.count, this.gaps];
    this.inputCount = this.inputLapses = 0;
    this.input?.close();
    this.input = undefined;
  }

  /**
   * Pulses an hour, from the intervals since the last call; NaN until two have come. Once the next pulse is overdue
   * the rate falls, as it can be no higher than one pulse in the time since. A rate that is known only to be below
   * `negligible` is 0.
   */
  rate(nowMs: number, negligible: number): number {
    const { inputCount, lastAtMs } = this;
    if (inputCount > this.markCount) {
      const spanMs = lastAtMs - this.markAtMs;
      if (this.markCount > 0 && spanMs > 0) this.intervalMs = spanMs / (inputCount - this.markCount);
      this.markCount = inputCount;
      this.markAtMs = lastAtMs;
    }
    const highest = HOUR_MS / (nowMs - this.markAtMs);
    return highest < negligible ? 0 : Math.min(highest, HOUR_MS / this.intervalMs);
  }
}
