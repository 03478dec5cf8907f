import { test } from "uvu";
import * as assert from "uvu/assert";
import { bareRing } from "../../../support/ring.ts";

const passes = (frames, sinceMs) => frames.filter(({ type, atMs }) => type === 0 && atMs >= sinceMs);
const hops = (frames, sinceMs) =>
  [...new Set(passes(frames, sinceMs).map(({ from, to }) => `${from}>${to}`))].sort();
const collisions = (frames) => frames.filter(({ isCollision }) => isCollision);

/** The longest stretch in which collisions follow each other within 100 ms. */
function longestClashMs(frames) {
  let [startMs, lastMs, longestMs] = [0, -Infinity, 0];
  for (const { atMs } of collisions(frames)) {
    if (atMs - lastMs > 100) startMs = atMs;
    lastMs = atMs;
    longestMs = Math.max(longestMs, atMs - startMs);
  }
  return longestMs;
}

test("three masters form a ring, take in a fourth and close it behind one that leaves, with no collision", async () => {
  const { clock, ring, frames, join } = bareRing();
  ring.faults.echo = true;
  const [, middle] = [0, 4, 9].map((mac) => join(mac));
  await clock.advance(3000);
  assert.equal(hops(frames, 2000), ["0>4", "4>9", "9>0"]);
  join(7);
  await clock.advance(3000);
  assert.equal(hops(frames, 5000), ["0>4", "4>7", "7>9", "9>0"]);
  middle.link.close();
  await clock.advance(3000);
  assert.equal(hops(frames, 8000), ["0>7", "7>9", "9>0"]);
  assert.equal(collisions(frames), []);
});

test("a station that takes our address is seen on an adapter that echoes, and our own late echoes are not", async () => {
  const { clock, ring, frames, join } = bareRing();
  ring.faults.echo = true;
  const [gateway] = [0, 4].map((mac) => join(mac));
  Object.assign(ring.faults, { damaged: 0.02 });
  for (let round = 0; round < 50; round++) {
    await clock.advance(200);
    gateway.loop.holdUp(60);
    assert.not(gateway.link.isClashing);
  }
  ring.faults.damaged = 0;
  join(0);
  for (let round = 0; round < 30; round++) {
    await clock.advance(200);
    gateway.loop.holdUp(60);
  }
  assert.ok(gateway.link.echoes && gateway.link.isClashing);
  assert.equal(collisions(frames.slice(-100)), []);
});

test("two tokens become one", async () => {
  const { clock, ring, frames, join } = bareRing();
  ring.faults.lost = 1;
  for (const mac of [0, 4, 9]) join(mac);
  await clock.advance(2000);
  assert.is(new Set(frames.filter(({ atMs }) => atMs > 1900).map(({ from }) => from)).size, 3);
  ring.faults.lost = 0;
  await clock.advance(3000);
  assert.equal(hops(frames, 4000), ["0>4", "4>9", "9>0"]);
  assert.equal(collisions(frames.filter(({ atMs }) => atMs > 2200)), []);
});

for (const seed of [1, 2, 3]) {
  test(`with lost tokens, noise and a late gateway the ring recovers, and clashes are short (seed ${seed})`, async () => {
    const { clock, ring, frames, join, random } = bareRing(seed);
    const [gateway] = [0, 4, 9].map((mac) => join(mac));
    Object.assign(ring.faults, { lost: 0.02, damaged: 0.02 });
    while (clock.monotonicMs() < 60_000) {
      await clock.advance(300 * random());
      gateway.loop.holdUp(random() < 0.03 ? 700 * random() : 80 * random());
      if (random() < 0.2) ring.addNoise(Uint8Array.from({ length: 12 * random() }, () => 256 * random()));
    }
    Object.assign(ring.faults, { lost: 0, damaged: 0 });
    const calmAtMs = clock.monotonicMs();
    await clock.advance(5000);

    const turnsMs = passes(frames, 0).flatMap(({ from, atMs }) => (from === 0 ? atMs : []));
    const longestWaitMs = Math.max(...turnsMs.map((atMs, index) => atMs - (turnsMs[index - 1] ?? 0)));
    assert.ok(longestWaitMs < 8000, `the gateway waited ${longestWaitMs} ms for the token`);
    assert.ok(longestClashMs(frames) < 500, `two sent for ${longestClashMs(frames)} ms`);
    assert.ok(collisions(frames).length < frames.length / 50);
    assert.equal(hops(frames, calmAtMs + 3000), ["0>4", "4>9", "9>0"]);
    assert.equal(collisions(frames.filter(({ atMs }) => atMs > calmAtMs + 1000)), []);
  });
}

test.run();
