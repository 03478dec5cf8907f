import Time from "time";
import SdkTimer from "timer";
import { EARLIEST_WALL_MS, type Timer } from "../clock.ts";
import type { SettableClock } from "../hardware.ts";

class BoardTimer implements Timer {
  constructor(private readonly timer: object) {}

  cancel(): void {
    SdkTimer.clear(this.timer);
  }
}

/** Unwraps the tick counter, which it must see at least every 49 days. Wall time is an offset from it. */
export class BoardClock implements SettableClock {
  private ticks = Time.ticks;
  /** The time at the tick count 0. */
  private zeroMs = -this.ticks;
  /** The system's time outlasts a restart, but not a power cut. */
  private wallOffsetMs = Date.now() >= EARLIEST_WALL_MS ? Date.now() : undefined;

  monotonicMs(): number {
    const ticks = Time.ticks;
    if (ticks < this.ticks) this.zeroMs += 2 ** 32;
    this.ticks = ticks;
    return this.zeroMs + ticks;
  }

  wallMs(): number | undefined {
    return this.wallOffsetMs === undefined ? undefined : this.wallOffsetMs + this.monotonicMs();
  }

  setWall(wallMs: number): void {
    this.wallOffsetMs = Math.round(wallMs) - this.monotonicMs();
    // TLS checks certificates against the system's time.
    Time.set(Math.round(wallMs / 1000));
  }

  after(delayMs: number, callback: () => void): Timer {
    return new BoardTimer(SdkTimer.set(callback, Math.max(0, Math.ceil(delayMs))));
  }
}
