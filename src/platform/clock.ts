export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Never steps and never wraps. Every schedule runs on it. */
  monotonicMs(): number;
  /** Unix time, or undefined while nobody has set the clock. It may step. */
  wallMs(): number | undefined;
  /** Runs `callback` once, in a later turn of the event loop. */
  after(delayMs: number, callback: () => void): Timer;
}

/** Earlier than this software: a clock that shows less has not been set. */
export const EARLIEST_WALL_MS = Date.UTC(2025, 0, 1);

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}
