import { VirtualClock } from "../../src/simulator/virtual-clock.ts";

export function testClock() {
  return new VirtualClock(() => new Promise((resolve) => setImmediate(resolve)), Date.UTC(2026, 2, 2, 8, 0, 7));
}
