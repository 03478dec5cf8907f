import type { BusConfig, Config } from "../../config/config.ts";
import type { Bus } from "../../live/polling/bus.ts";
import { estimateMs, freezeScopeOf } from "../../live/polling/load.ts";
import type { Clock } from "../../platform/clock.ts";
import { MONTH_MS, nextFreezeTime, nextStart, periodText } from "../../util/time/schedule.ts";
import { DAY_MS, MINUTE_MS, type Zone } from "../../util/time/zone.ts";
import { planOf, SLACK } from "./bus-plan.ts";

/** With less time than this, no bus could send a countdown or read anything. */
export const MIN_LEAD_MS = 1500;
/** Planning walks every meter, so it is done the more often, the nearer a freeze is. */
const LEAST_PLAN_AGE_MS = 5000;
/** Where freezes cannot keep up, polls have the bus to themselves for this share of a freeze's time between two. */
const POLLS_SHARE = 0.25;

/** Says that a bus cannot keep a schedule, if it cannot. `takesMs` is what one freeze needs, with nothing to spare. */
function shortfallText(busName: string, takesMs: number, everyMs: number): string | undefined {
  if (takesMs <= everyMs) return undefined;
  let fittingMs = MINUTE_MS * Math.ceil((SLACK * takesMs) / MINUTE_MS);
  while (fittingMs < DAY_MS && DAY_MS % fittingMs !== 0) fittingMs += MINUTE_MS;
  return (
    `a freeze takes ${Math.ceil(takesMs / 1000)} s on bus ${busName}, so freeze.every "${periodText(everyMs)}" cannot be ` +
    `met; day and month ends are always taken. Set it to "${periodText(fittingMs)}" or longer`
  );
}

/** The same from the models' estimates, for a configuration that is not running. */
export function expectedShortfall({ meters, freezeEveryMs }: Config, bus: BusConfig): string | undefined {
  const own = meters.filter((meter) => meter.bus === bus && !meter.freezeEveryMs);
  const takesMs = own.reduce((sum, meter) => sum + 2 * estimateMs(meter, freezeScopeOf(meter)), 0);
  return shortfallText(bus.name, takesMs, freezeEveryMs ?? Infinity);
}

/** Which of the scheduled freezes the buses have time for. A day's end is never left out. */
export class Timetable {
  /** Of the slowest bus, as last planned. */
  leadMs = MIN_LEAD_MS;
  collectMs = 0;
  /** Set while the schedule is too quick for a bus. */
  shortfall: string | undefined;
  private plannedAtMs = -Infinity;
  /** No freeze but a day's end has its instant before this monotonic time. */
  private restUntilMs = -Infinity;
  /** The first scheduled time and day's end after `afterMs`, which are dear to work out. */
  private known = { afterMs: Infinity, dueMs: 0, endMs: 0 };

  constructor(
    private readonly clock: Clock,
    private readonly buses: readonly Bus[],
    private readonly everyMs: number | undefined,
    private readonly zone: Zone | undefined,
  ) {}

  plan(): void {
    this.plannedAtMs = this.clock.monotonicMs();
    this.leadMs = MIN_LEAD_MS;
    this.collectMs = 0;
    for (const bus of this.buses) {
      const { leadMs, collectMs } = planOf(bus);
      const isSlowest = leadMs + collectMs > this.leadMs + this.collectMs;
      if (isSlowest && this.everyMs)
        this.shortfall = shortfallText(bus.config.name, (leadMs + collectMs) / SLACK, this.everyMs);
      this.leadMs = Math.max(this.leadMs, leadMs);
      this.collectMs = Math.max(this.collectMs, collectMs);
    }
  }

  /** `leftMs` is the time until the next freeze. */
  planIfOld(leftMs: number): void {
    const ageMs = this.clock.monotonicMs() - this.plannedAtMs;
    if (ageMs >= Math.max(LEAST_PLAN_AGE_MS, Math.min(MINUTE_MS, (leftMs - this.leadMs) / 4))) this.plan();
  }

  /** A freeze has just been stored. The next needs time for its own reads. */
  rest(): void {
    this.plan();
    const pollsMs = this.shortfall ? POLLS_SHARE * (this.leadMs + this.collectMs) : 0;
    this.restUntilMs = this.clock.monotonicMs() + pollsMs + this.leadMs / SLACK;
  }

  /** The first time later than `afterMs` at which a freeze will be taken. `wallMs` is now. */
  nextMs(afterMs: number, wallMs: number): number | undefined {
    const { everyMs } = this;
    if (everyMs === undefined) return undefined;
    const { endMs } = this.lookAfter(afterMs, everyMs);
    const restedMs = wallMs + this.restUntilMs - this.clock.monotonicMs();
    const dueMs = restedMs > this.known.dueMs ? nextFreezeTime(everyMs, this.zone, restedMs) : this.known.dueMs;
    return dueMs + (this.collectMs + this.leadMs) / SLACK > endMs ? endMs : dueMs;
  }

  /** The first scheduled day's end that is later than this time. */
  nextEndMs(afterMs: number): number {
    const { everyMs, zone } = this;
    if (everyMs === undefined) return Infinity;
    return everyMs < DAY_MS ? nextStart(DAY_MS, zone, afterMs) : nextFreezeTime(everyMs, zone, afterMs);
  }

  /** The longer of a day and a month that ends at this time, or 0. */
  periodEndingAt(timeMs: number): number {
    return [MONTH_MS, DAY_MS].find((periodMs) => nextStart(periodMs, this.zone, timeMs - 1) === timeMs) ?? 0;
  }

  private lookAfter(afterMs: number, everyMs: number): { readonly endMs: number } {
    if (afterMs < this.known.afterMs || afterMs >= this.known.dueMs) {
      this.known = { afterMs, dueMs: nextFreezeTime(everyMs, this.zone, afterMs), endMs: this.nextEndMs(afterMs) };
    }
    return this.known;
  }
}
