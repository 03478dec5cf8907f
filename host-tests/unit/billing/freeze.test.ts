import { test } from "uvu";
import * as assert from "uvu/assert";
import { MODELS } from "../../../src/meters/catalogue.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { rig } from "../../support/rig.ts";

const IMPORT = quantityId("energy_import");
/** The coarsest step of a simulated counter. */
const COUNT_WH = 100;
const methods = ({ entries }) => entries.map(({ method }) => method);

function assertBounded(panel, { timeMs, entries }) {
  for (const [row, { counters }] of entries.entries()) {
    const counter = counters.find(({ id }) => id === IMPORT);
    if (!counter) continue;
    const truth = panel.meter(`m${row + 1}`).energyImportWh(timeMs);
    assert.ok(counter.low <= counter.value && counter.value <= counter.high);
    assert.ok(
      counter.low <= truth && truth < counter.high + COUNT_WH,
      `m${row + 1}: ${truth}, ${JSON.stringify(counter)}`,
    );
  }
}

function watchCountdown({ panel, clock }) {
  const frames = [];
  panel.wire("rs485").onRequest = (frame) => {
    if (frame[1] === 6)
      frames.push({
        address: frame[0],
        register: frame[2] * 256 + frame[3],
        seconds: frame[5],
        atMs: clock.wallMs(),
      });
  };
  return frames;
}

test("an IE38MD is frozen and every other model interpolated, with the truth inside the bounds", async () => {
  const { clock, panel, freeze } = await rig(MODELS.map(({ id }) => id));
  await clock.advance(20_000);
  const result = await freeze();
  assert.equal(
    methods(result),
    MODELS.map(({ id }) => (id === "ie38md" ? "frozen" : "interpolated")),
  );
  assert.is(result.timeMs % 1000, 0);
  assertBounded(panel, result);
});

test("five broadcasts point at the same instant while polling goes on", async () => {
  const setup = await rig([...Array(6).fill("ie38md"), { model: "iem3x55", every: 2 }]);
  const frames = watchCountdown(setup);
  await setup.clock.advance(20_000);
  const { timeMs } = await setup.freeze(() => assert.is(setup.qualities()[6], "good"));
  assert.equal(
    frames.map(({ address, register, seconds }) => [address, register, seconds]),
    [5, 4, 3, 2, 1].map((seconds) => [0, 1902, seconds]),
  );
  for (const { seconds, atMs } of frames) assert.ok(Math.abs(atMs + 1000 * seconds - timeMs) < 10);
});

test("with broadcasts off, each meter is told by its address", async () => {
  const setup = await rig(["ie38md", "ie38md", "iem3x55"], { rs485: { broadcast: false } });
  const frames = watchCountdown(setup);
  await setup.clock.advance(20_000);
  assert.equal(methods(await setup.freeze()), ["frozen", "frozen", "interpolated"]);
  assert.equal(frames.map(({ address }) => address).sort(), [1, 1, 2, 2]);
});

test("a meter that misses the countdown is not frozen by its last latch, and a dead one is missed", async () => {
  const { clock, panel, freeze } = await rig(["ie38md", "ie38md"]);
  await clock.advance(10_000);
  assert.equal(methods(await freeze()), ["frozen", "frozen"]);
  panel.wire("rs485").faults.lostBroadcast = 1;
  panel.meter("m2").dead = true;
  const result = await freeze();
  assert.equal(methods(result), ["interpolated", "missed"]);
  assert.equal(result.entries[1].counters, []);
  assert.match(result.entries[1].reason, "no reply");
});

test("with 30% of broadcasts lost and meters rebooting, only what was latched at the instant is frozen", async () => {
  const { clock, panel, freeze } = await rig(Array(8).fill("ie38md"), { seed: 3 });
  panel.wire("rs485").faults.lostBroadcast = 0.3;
  await clock.advance(20_000);
  const tally = { frozen: 0, interpolated: 0, missed: 0 };
  for (let round = 0; round < 60; round++) {
    // One meter reboots in each round, from 3 s before the instant to 0.9 s after it.
    const victim = round % 8;
    const rebootAtLeftMs = 3000 - (round % 40) * 100;
    let hasRebooted = false;
    const result = await freeze((leftMs) => {
      if (hasRebooted || leftMs > rebootAtLeftMs) return;
      hasRebooted = true;
      panel.meter(`m${victim + 1}`).reboot();
    });
    assertBounded(panel, result);
    if (rebootAtLeftMs < 900) assert.is.not(result.entries[victim].method, "frozen", `round ${round}`);
    for (const method of methods(result)) tally[method]++;
    await clock.advance(7000);
  }
  assert.ok(tally.frozen > 400 && tally.interpolated >= 18, JSON.stringify(tally));
});

test("scheduled freezes fall on the wall clock's minutes, and none on an unset clock", async () => {
  const { clock, gateway } = await rig(["ie38md"], { freeze: { every: "1m" } });
  const times = () =>
    gateway.freezer.history.between(0, Infinity).map(({ timeMs }) => new Date(timeMs).toISOString().slice(11));
  clock.setWall(undefined);
  await clock.advance(200_000);
  assert.equal(times(), []);
  assert.throws(() => gateway.requestFreeze(), /clock is not set/);
  clock.setWall(Date.UTC(2026, 5, 1, 10, 0, 20));
  await clock.advance(120_000);
  clock.setWall(Date.UTC(2026, 5, 1, 10, 1, 20));
  await clock.advance(120_000);
  assert.equal(times(), ["10:01:00.000Z", "10:02:00.000Z", "10:03:00.000Z"]);
});

test("no freeze starts before the last one is collected", async () => {
  const { clock, gateway } = await rig(["ie38md"]);
  await clock.advance(10_000);
  const timeMs = gateway.requestFreeze();
  await clock.advance(2000);
  assert.is(gateway.requestFreeze(), timeMs);
  await clock.advance(timeMs + 500 - clock.wallMs());
  assert.throws(() => gateway.requestFreeze(), /still being collected/);
});

test.run();
