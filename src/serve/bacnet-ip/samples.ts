import { type FreezeEntry, METHODS, NO_ENTRY } from "../../billing/freezing/freeze.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { constant } from "../../util/constant.ts";
import type { Parts } from "../parts.ts";
import type { Point } from "./points.ts";
import type { Pace } from "./worker.ts";

export const NO_FAULT = 0;
const NO_SENSOR = 1;
const COMMUNICATION_FAILURE = 12;

/** The value is NaN exactly where the reliability is a fault. */
export interface Sample {
  readonly value: number;
  readonly reliability: number;
}

export const ABSENT: Sample = constant({ value: Number.NaN, reliability: NO_SENSOR });
const UNANSWERED: Sample = constant({ value: Number.NaN, reliability: COMMUNICATION_FAILURE });

function sampleOf(value: number | undefined): Sample {
  return value !== undefined && Number.isFinite(value) ? { value, reliability: NO_FAULT } : ABSENT;
}

export function isOfFreeze({ source }: Point): boolean {
  return source === "frozen" || source === "method" || source === "time";
}

/** Reads points from the live store and the latest freeze. */
export class Sampler {
  private last: { readonly meter: Meter; readonly sequence: number; readonly entry: FreezeEntry } | undefined;

  constructor(
    private readonly site: Parts<"platform" | "freezer">,
    private readonly pace: Pace,
  ) {}

  sample(meter: Meter, point: Point): Sample {
    const { source, id } = point;
    if (isOfFreeze(point)) return this.frozen(meter, point);
    const nowMs = this.site.platform.clock.monotonicMs();
    const quality = meter.quality(nowMs);
    if (source === "quality") return sampleOf(quality === "good" ? 0 : quality === "stale" ? 1 : 2);
    if (quality !== "good") return UNANSWERED;
    if (source === "live") return sampleOf(meter.value(id));
    this.pace.endTurn();
    return sampleOf(meter.alarmBits(nowMs));
  }

  private frozen(meter: Meter, { source, id }: Point): Sample {
    const { latest } = this.site.freezer.history;
    if (source === "time") return sampleOf(latest && Math.floor(latest.timeMs / 1000));
    if (latest && (this.last?.meter !== meter || this.last.sequence !== latest.sequence)) {
      this.pace.endTurn();
      this.last = { meter, sequence: latest.sequence, entry: latest.find(meter.config.id) ?? NO_ENTRY };
    }
    const { method, counters } = (latest && this.last?.entry) ?? NO_ENTRY;
    if (source === "method") return sampleOf(METHODS.indexOf(method));
    return method === "missed" ? UNANSWERED : sampleOf(counters.find((counter) => counter.id === id)?.value);
  }
}
