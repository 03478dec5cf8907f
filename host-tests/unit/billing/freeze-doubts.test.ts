import { test } from "uvu";
import * as assert from "uvu/assert";
import { quantityId } from "../../../src/meters/quantities.ts";
import { rig } from "../../support/rig.ts";

const IMPORT = quantityId("energy_import");
const MODELS = ["iem3x55", "ie38md", "le03mb-ct"];

/** `meanwhile` gets the time left until the instant, until it returns true. */
async function frozen(setup, meanwhile) {
  let hasStruck = false;
  const { timeMs, entries } = await setup.freeze((leftMs) => {
    if (!hasStruck) hasStruck = meanwhile(leftMs);
  });
  const counter = entries[0].counters.find(({ id }) => id === IMPORT);
  return { ...entries[0], ...counter, truth: setup.panel.meter("m1").energyImportWh(timeMs) };
}

function assertTrue({ method, reason, value, low, high, truth }, withinWh, what) {
  assert.is.not(method, "missed", `${what}: ${reason}`);
  assert.ok(
    low <= truth && truth < high + 10 && Math.abs(value - truth) <= withinWh,
    `${what}: ${[low, value, high, truth]}`,
  );
}

test("a spike or a zero at any moment of a freeze does not get into it", async () => {
  for (const model of MODELS) {
    const setup = await rig([{ model, every: 900 }]);
    const { dial } = setup.panel.meter("m1").load;
    for (const lie of [
      () => dial.spike(500_000, 700),
      () => dial.spike(655_360, 7000),
      () => dial.showZero(7000),
    ]) {
      for (let atLeftMs = 2000; atLeftMs >= -1600; atLeftMs -= 600) {
        await setup.clock.advance(30_000);
        const result = await frozen(setup, (leftMs) => leftMs <= atLeftMs && (lie() ?? true));
        assertTrue(result, 25, `${model}, ${lie}, ${atLeftMs} ms before`);
      }
    }
  }
});

test("a load that has risen since a meter's last poll does not cost the freeze its reading before", async () => {
  const setup = await rig([{ model: "le03mb-ct", every: 3600 }]);
  await setup.clock.advance(10_000);
  setup.panel.meter("m1").load.setRatioError(4);
  await setup.clock.advance(1_800_000);
  const result = await frozen(setup, () => true);
  assertTrue(result, 20, "risen");
  assert.ok(result.high - result.low <= 40);
});

test("a meter that falls silent just before a freeze does not widen its neighbour's bounds", async () => {
  const { clock, panel, freeze } = await rig(Array(2).fill({ model: "iem3x50", every: 3600 }));
  await clock.advance(1_800_000);
  panel.meter("m1").dead = true;
  const [{ high, low }] = (await freeze()).entries[1].counters;
  assert.ok(high - low < 20);
});

test("a reset between the two readings leaves no value made of both", async () => {
  const setup = await rig(["iem3x55"]);
  await setup.clock.advance(10_000);
  const { method, reason } = await frozen(
    setup,
    (leftMs) => leftMs <= 0 && (setup.panel.meter("m1").load.dial.set(0) ?? true),
  );
  assert.equal([method, reason], ["missed", "a counter fell or leapt during the freeze"]);
});

test("a counter that has stuck since the last poll is not frozen", async () => {
  const setup = await rig([{ model: "iem3x55", every: 900 }]);
  await setup.clock.advance(60_000);
  setup.panel.meter("m1").load.dial.stick(3_600_000);
  await setup.clock.advance(600_000);
  const { method, reason } = await frozen(setup, () => true);
  assert.equal([method, reason], ["missed", "the counter stands still although the meter shows a load"]);
});

test("a coarse counter that was stuck in a freeze is found out afterwards, and an honest one is not", async () => {
  for (const isStuck of [true, false]) {
    const setup = await rig([{ model: "ie38mm", every: 7200 }]);
    const sinceMs = [];
    await setup.clock.advance(60_000);
    setup.gateway.buses[1].poller.witness = { began() {}, stuck: (_meter, atMs) => sinceMs.push(atMs) };
    if (isStuck) setup.panel.meter("m1").load.dial.stick(3_600_000);
    await setup.clock.advance(600_000);
    assert.is((await frozen(setup, () => true)).method, "interpolated");
    await setup.clock.advance(1_800_000);
    assert.equal(
      sinceMs.map((atMs) => atMs < 60_000),
      isStuck ? [true] : [],
    );
  }
});

test("a freeze just after a start settles the first readings itself", async () => {
  const setup = await rig(MODELS);
  assertTrue(await frozen(setup, () => true), 3, "first");
});

test("an IE38MD's power-up latch narrows a freeze whose countdown it lost", async () => {
  const setup = await rig([{ model: "ie38md", every: 900 }]);
  const device = setup.panel.meter("m1");
  await setup.clock.advance(300_000);
  device.reboot();
  await setup.clock.advance(10_000);
  device.dead = true;
  const result = await frozen(setup, (leftMs) => {
    device.dead = leftMs > 0;
    return !device.dead;
  });
  assertTrue(result, 10, "latch");
  assert.ok(result.high - result.low < 60, "the last poll is some 200 Wh back");
});

test("a meter that comes back tells what it latched when its power failed", async () => {
  const { clock, panel, gateway } = await rig(["ie38md"]);
  const device = panel.meter("m1");
  const heard = [];
  await clock.advance(10_000);
  gateway.buses[0].poller.witness = {
    began: () => heard.push("began"),
    latched: (_meter, atMs, values) => heard.push({ atMs, value: values[IMPORT] }),
  };
  device.dead = true;
  await clock.advance(200_000);
  device.reboot();
  const [atMs, truth] = [clock.monotonicMs(), device.energyImportWh(clock.wallMs())];
  await clock.advance(300_000);
  device.dead = false;
  await clock.advance(70_000);
  assert.equal(heard.slice(1), ["began"]);
  assert.ok(Math.abs(heard[0].atMs - atMs) < 1500 && Math.abs(heard[0].value - truth) <= 2, JSON.stringify(heard));
});

test.run();
