import { type Clock, EARLIEST_WALL_MS } from "../clock.ts";

export const nodeClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs: () => (Date.now() >= EARLIEST_WALL_MS ? Date.now() : undefined),
  after(delayMs, callback) {
    if (delayMs <= 0) {
      const immediate = setImmediate(callback);
      return { cancel: () => clearImmediate(immediate) };
    }
    const timeout = setTimeout(callback, delayMs);
    return { cancel: () => clearTimeout(timeout) };
  },
};
