import type { Clock, Timer } from "../platform/clock.ts";

/** Time that passes only when told to. `settle` must let all pending promise jobs run. */
export class VirtualClock implements Clock {
  private nowMs = 0;
  private wallOffsetMs: number | undefined;
  private readonly timers: { readonly atMs: number; readonly callback: () => void }[] = [];

  constructor(
    private readonly settle: () => Promise<void>,
    startWallMs: number,
  ) {
    this.wallOffsetMs = startWallMs;
  }

  monotonicMs(): number {
    return this.nowMs;
  }

  wallMs(): number | undefined {
    return this.wallOffsetMs === undefined ? undefined : this.wallOffsetMs + this.nowMs;
  }

  setWall(wallMs: number | undefined): void {
    this.wallOffsetMs = wallMs === undefined ? undefined : wallMs - this.nowMs;
  }

  after(delayMs: number, callback: () => void): Timer {
    const { timers } = this;
    // A delay too small to move a float on would never end.
    const timer = { atMs: this.nowMs + (delayMs > 0 ? Math.max(delayMs, 0.001) : 0), callback };
    const later = timers.findIndex(({ atMs }) => atMs > timer.atMs);
    timers.splice(later < 0 ? timers.length : later, 0, timer);
    return { cancel: () => timers.includes(timer) && timers.splice(timers.indexOf(timer), 1) };
  }

  async advance(durationMs: number): Promise<void> {
    const endMs = this.nowMs + durationMs;
    await this.settle();
    while (this.timers.length > 0 && this.timers[0].atMs <= endMs) {
      const [{ atMs, callback }] = this.timers.splice(0, 1);
      this.nowMs = atMs;
      callback();
      await this.settle();
    }
    this.nowMs = endMs;
  }
}
