import type { MeterConfig } from "../../config/config.ts";
import type { Line } from "../../protocols/line/line.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import type { Meter } from "../readings/meter.ts";
import { estimateMs, freezeScopeOf } from "./load.ts";

/** A meter whose full read changes by this share has its freeze's read worked out anew. */
const DRIFT = 0.1;
/** No built-in model takes more requests for a freeze. */
const MOST_FREEZE_REQUESTS = 4;
const MAX_KINDS = 8;

interface Estimates {
  readonly config: MeterConfig;
  readonly fullMs: number;
  readonly billedMs: number;
}

function isAlike(a: MeterConfig, b: MeterConfig): boolean {
  const isSameModel = a.model === b.model && a.line === b.line;
  return isSameModel && !a.secondary === !b.secondary && freezeScopeOf(a) === freezeScopeOf(b);
}

/** How long each meter of a bus takes to read: as measured, and until then as its model and its neighbours suggest. */
export class ReadTimes {
  /** By meter index, or 0 before it is known. */
  private readonly fullMs: Float32Array;
  private readonly billedMs: Float32Array;
  /** The most that a measured meter has taken, as a multiple of its estimate. */
  private slowness = 1;
  /** Estimates are dear, and a bus has few kinds of meter. */
  private readonly kinds: Estimates[] = [];
  /** The line's counts when the present read began. */
  private busyMs = 0;
  private requests = 0;
  private faults = 0;

  constructor(private readonly meters: readonly Meter[]) {
    [this.fullMs, this.billedMs] = inOneBuffer([Float32Array, meters.length], [Float32Array, meters.length]);
  }

  ofFullRead(index: number): number {
    return this.fullMs[index] || this.slowness * this.estimates(index).fullMs;
  }

  ofFreezeRead(index: number): number {
    return this.billedMs[index] || this.slowness * this.estimates(index).billedMs;
  }

  /** Call it before each read that is to be noted. */
  start({ busyMs, counts }: Line): void {
    this.busyMs = busyMs;
    this.requests = counts.requests;
    this.faults = counts.timeouts + counts.garbled;
  }

  noteFullRead(index: number, line: Line): void {
    const tookMs = this.tookMs(line);
    if (!(Math.abs(tookMs - this.fullMs[index]) > DRIFT * tookMs)) return;
    const requests = line.counts.requests - this.requests;
    const { fullMs, billedMs } = this.estimates(index);
    // What a meter takes beyond the estimate is mostly its delay before each reply.
    const share = "rows" in this.meters[index].config.model ? 1 : Math.min(1, MOST_FREEZE_REQUESTS / requests);
    const byDelayMs = billedMs + share * Math.max(0, tookMs - fullMs);
    this.fullMs[index] = tookMs;
    this.billedMs[index] = Math.min(tookMs, byDelayMs);
    this.slowness = Math.max(this.slowness, tookMs / fullMs);
  }

  noteFreezeRead(index: number, line: Line): void {
    this.billedMs[index] = this.tookMs(line) || this.billedMs[index];
  }

  /** NaN if a request went unanswered, which says nothing of the next read. */
  private tookMs({ busyMs, counts }: Line): number {
    return counts.timeouts + counts.garbled === this.faults ? busyMs - this.busyMs : Number.NaN;
  }

  private estimates(index: number): Estimates {
    const { config } = this.meters[index];
    const { kinds } = this;
    for (let at = 0; at < kinds.length; at++) if (isAlike(kinds[at].config, config)) return kinds[at];
    const own = { config, fullMs: estimateMs(config, "all"), billedMs: estimateMs(config, freezeScopeOf(config)) };
    if (kinds.push(own) > MAX_KINDS) kinds.shift();
    return own;
  }
}
