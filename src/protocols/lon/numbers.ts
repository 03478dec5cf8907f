const COUNT = 15;
/** A number whose reply may still come is left alone this long, if others are free, and never for less than the least. */
const REST_MS = 60_000;
const LEAST_REST_MS = 10_000;

/** Hands out the transaction numbers 1 to 15. They come round within a second, so a late reply could fit a new request. */
export class TransactionNumbers {
  private readonly doubtedAtMs = new Float64Array(COUNT + 1).fill(-Infinity);
  private latest = 0;

  /** `avoided` is the node's last number: it would take a request with that for a repeat, and send its old response. */
  take(nowMs: number, avoided: number): { number: number; waitMs: number } {
    const { doubtedAtMs } = this;
    let best = 0;
    for (let step = 0; step < COUNT; step++) {
      const number = 1 + ((this.latest + step) % COUNT);
      if (number === avoided) continue;
      if (best === 0 || doubtedAtMs[number] < doubtedAtMs[best]) best = number;
      if (nowMs - doubtedAtMs[best] >= REST_MS) break;
    }
    this.latest = best;
    return { number: best, waitMs: Math.max(0, doubtedAtMs[best] + LEAST_REST_MS - nowMs) };
  }

  /** A request with this number has gone unanswered. */
  doubt(number: number, nowMs: number): void {
    this.doubtedAtMs[number] = nowMs;
  }
}
