import { test } from "uvu";
import * as assert from "uvu/assert";
import { controlRig } from "../../support/controls.ts";
import { rig } from "../../support/rig.ts";

const near = (value, expected) => assert.ok(Math.abs(value / expected - 1) < 0.01, `${value} is not ${expected}`);

/** What the driver of the first meter states in a read of this scope. */
async function scalingOf({ gateway, clock }, scope) {
  const [meter] = gateway.meters;
  const bus = gateway.buses.find(({ meters }) => meters.includes(meter));
  const read = bus.command(0, (reader) => reader.read(meter, scope, false).then(() => reader.reading.scaling));
  await clock.advance(15_000);
  return read;
}

const MSTP = { buses: { mstp: { protocol: "bacnet", port: "/dev/c" } } };
for (const [model, scopes, more] of [
  ["iem3x50", ["all", "billed"]],
  ["iem3x55", ["all", "billed"]],
  ["iem3x35", ["all"]],
  ["iem3x65", ["all", "billed"], { bus: "mstp" }],
]) {
  test(`${model}: a ratio that is changed at the meter is stated, and the meter counts by it`, async () => {
    const site = await rig([{ model, maxCurrent: 200, ...more }], more ? MSTP : {});
    const device = site.panel.meter("m1");
    await site.clock.advance(10_000);
    for (const scope of scopes) assert.is(await scalingOf(site, scope), "CT 200/5");
    const [trueW, beforeWh] = [device.load.powerW(site.clock.wallMs()), device.energyImportWh(site.clock.wallMs())];
    (device.iem ?? device.state).change({ ctPrimary: 400, vtConnection: 2, vtPrimary: 1000 });
    near(device.load.powerW(site.clock.wallMs()), 20 * trueW);
    near(device.energyImportWh(site.clock.wallMs() + 100) - beforeWh, (20 * trueW) / 36_000);
    for (const scope of scopes) assert.is(await scalingOf(site, scope), "CT 400/5, VT 1000/100");
    await site.clock.advance(120_000);
    assert.equal([site.value("m1", "ct_primary"), site.value("m1", "vt_primary")], [400, 1000]);
    near(site.value("m1", "voltage_l1"), 2300);
  });

  test(`${model}: a meter that is connected directly states no ratio`, async () => {
    const site = await rig([{ model, ...more }], more ? MSTP : {});
    await site.clock.advance(10_000);
    assert.is(await scalingOf(site, "all"), undefined);
  });
}

for (const model of ["iem3x55", "iem3x35"]) {
  test(`${model}: the times of the last resets and alarm are empty until they have happened`, async () => {
    const { report, run, set, panel } = await controlRig([model]);
    assert.equal((await report("history")).json.values, {
      energy_reset: null,
      input_reset: null,
      last_alarm: null,
    });
    await set("clock", { time: "2031-05-06T07:08:00" });
    await run("reset_partial", { confirm: true });
    panel.meter("m1").iem.times.alarmMs = Date.UTC(2030, 11, 31, 23, 59);
    const { energy_reset, ...rest } = (await report("history")).json.values;
    assert.match(energy_reset, "2031-05-06T07:08:");
    assert.equal(rest, { input_reset: null, last_alarm: "2030-12-31T23:59:00" });
  });
}

test.run();
