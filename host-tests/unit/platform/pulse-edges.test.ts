import { test } from "uvu";
import * as assert from "uvu/assert";
import { EdgeInputs } from "../../../src/platform/pulse-edges.ts";
import { VirtualClock } from "../../../src/simulator/virtual-clock.ts";
import { busyLoop, seeded } from "../../support/ring.ts";

/** A pin as the SDK has it: the edges that come before its message is handled make one call, 0.3 ms later or more. */
function bench(debounceMs = 10) {
  const clock = new VirtualClock(() => Promise.resolve(), 0);
  const loop = busyLoop(clock);
  const pin = { level: 1, isTriggered: false, isOpen: true, onEdge() {} };
  const input = new EdgeInputs(loop.clock).open(debounceMs, (onEdge) => {
    pin.onEdge = onEdge;
    return { read: () => pin.level, close: () => (pin.isOpen = false) };
  });
  function deliver() {
    pin.isTriggered = false;
    pin.onEdge();
  }
  /** Turns the contact over, and holds each level for so long. */
  async function toggle(...durationsMs) {
    for (const durationMs of durationsMs) {
      pin.level ^= 1;
      if (!pin.isTriggered) clock.after(0.3, () => loop.post(deliver));
      pin.isTriggered = true;
      await clock.advance(durationMs);
    }
  }
  return { clock, loop, pin, input, toggle };
}

test("bounce counts once, and spikes and short closures do not count", async () => {
  const { clock, input, toggle, pin } = bench();
  await clock.advance(100);
  await toggle(0.1, 100, 4, 100);
  assert.is(input.count, 0);
  for (let pulse = 0; pulse < 20; pulse++) await toggle(0.2, 0.5, 1, 2, 0.1, 0.1, 40, 1, 1, 0.1, 2, 151);
  assert.equal([input.count, input.lapses], [20, 0]);
  assert.ok(Math.abs(clock.monotonicMs() - input.lastAtMs - 195) < 2);
  input.close();
  assert.is(pin.isOpen, false);
});

test("every S0 pulse of 30 ms counts while the event loop is held up for up to 100 ms at a time", async () => {
  const { clock, loop, input, toggle } = bench();
  const random = seeded(1);
  await toggle(30, 270, 30, 270);
  const stall = () => {
    loop.holdUp(100 * random());
    clock.after(120 + 100 * random(), stall);
  };
  stall();
  for (let pulse = 0; pulse < 2000; pulse++) await toggle(30, 270);
  assert.equal([input.count, input.lapses], [2002, 0]);
});

test("at any rate, a count that is short has a lapse to show for it, and none is too high", async () => {
  const random = seeded(2);
  let shortCounts = 0;
  for (let round = 0; round < 300; round++) {
    const { clock, loop, input, toggle } = bench();
    const [onMs, offMs] = [30 + 70 * random(), 30 + 100 * random()];
    clock.after(3 * (onMs + offMs) + 200 * random(), () => loop.holdUp(300 * random()));
    for (let pulse = 0; pulse < 16; pulse++) await toggle(onMs, offMs);
    await clock.advance(50);
    assert.ok(input.count === 16 || (input.count < 16 && input.lapses > 0), `${input.count} in round ${round}`);
    if (input.count < 16) shortCounts++;
  }
  assert.ok(shortCounts > 30);
});

test.run();
