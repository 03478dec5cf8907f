import type { Timer } from "../platform/clock.ts";
import type { Parts } from "../serve/parts.ts";

const LOOK_EVERY_MS = 5000;

/** Logs when a meter stops being served and when it is back, but not each failed poll. */
export class MeterLog {
  /** A character for each failing meter: its unit. */
  private failing = "";
  private timer: Timer | undefined;

  constructor(private readonly site: Parts<"meters" | "events" | "platform">) {}

  start(): void {
    const { meters, events, platform } = this.site;
    const nowMs = platform.clock.monotonicMs();
    let failing = "";
    for (const meter of meters) {
      if (!meter.error && !this.failing) continue;
      const mark = String.fromCharCode(meter.config.unit);
      const wasFailing = this.failing.includes(mark);
      const isFailing = meter.quality(nowMs) !== "good" && (wasFailing || meter.error !== undefined);
      if (isFailing) failing += mark;
      if (isFailing !== wasFailing)
        events.addRoutine(`${meter.config.id}: ${isFailing ? meter.error : "answers again"}`);
    }
    this.failing = failing;
    this.timer = platform.clock.after(LOOK_EVERY_MS, () => this.start());
  }

  stop(): void {
    this.timer?.cancel();
  }
}
