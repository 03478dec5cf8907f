import { test } from "uvu";
import * as assert from "uvu/assert";
import { rig } from "../../../support/rig.ts";

const row = (register, value, scale = 1) => ({ register, function: 4, type: "f32", scale, value });
const GAPPED = {
  registers: [row(0, "voltage_l1"), row(2, "voltage_l2"), row(8, "power"), row(20, "energy_import", 1000)],
};
const gapped = (more = {}) => ({ model: "gapped", bus: "rs485", every: 1, ...more });

async function bench(meters, profiles = { gapped: GAPPED }) {
  const parts = await rig(meters, { profiles });
  const { line } = parts.gateway.buses.find(({ config }) => config.name === "rs485").reader;
  const { counts } = line;
  /** The requests and time-outs of so many seconds. */
  async function during(seconds) {
    const before = { ...counts };
    await parts.clock.advance(1000 * seconds);
    return { requests: counts.requests - before.requests, timeouts: counts.timeouts - before.timeouts };
  }
  return { ...parts, line, during };
}

for (const after of ["afterOther", "afterOwn"]) {
  test(`a meter that is deaf for 50 ms (${after}) gets its pause, and the others get none`, async () => {
    const { panel, line, during, qualities } = await bench(Array(3).fill({ model: "iem3x55", every: 1 }));
    const waitsOf = async (address) => {
      const waits = [];
      panel.wire("rs485").onRequest = (frame) => frame[0] === address && waits.push(line.quietBeforeMs);
      await during(3);
      return waits;
    };
    panel.meter("m2").deafMs[after] = 50;
    assert.ok((await during(40)).timeouts >= 6);
    assert.ok((await during(120)).timeouts <= 1);
    assert.equal(qualities(), ["good", "good", "good"]);
    assert.ok((await waitsOf(2)).some((waitMs) => waitMs >= 50 && waitMs < 70));
    assert.ok((await waitsOf(3)).every((waitMs) => waitMs < 5 || waitMs > 250));
  });
}

test("a pause that is set loses no request at all", async () => {
  const { panel, during } = await bench([gapped(), gapped({ pause: 55 })]);
  panel.meter("m2").deafMs.afterOther = 50;
  assert.is((await during(20)).timeouts, 0);
});

test("noise teaches no pause, and splits no read for good", async () => {
  const clean = await bench([gapped({ every: 0.1 }), gapped({ every: 0.1 }), gapped({ every: 0.1 })]);
  const healthy = (await clean.during(20)).requests;
  let turn = 0;
  const { answer } = clean.panel.meter("m2");
  clean.panel.meter("m2").answer = function (frame) {
    // Runs of losses, among them one that looks like a read which the meter ignores.
    return frame[0] === 2 && [3, 20, 22, 24, 40, 41].includes(turn++ % 60) ? undefined : answer.call(this, frame);
  };
  assert.ok((await clean.during(60)).timeouts > 20);
  clean.panel.meter("m2").answer = answer;
  await clean.during(5);
  assert.is(clean.meter("m2").splits, "");
  assert.ok((await clean.during(20)).requests >= healthy - 2);
});

for (const acrossGap of [2, 4, "silence"]) {
  test(`a read across a gap that meets ${acrossGap} is split, and then costs nothing more`, async () => {
    const { panel, during, qualities, value, freeze } = await bench([gapped()]);
    panel.meter("m1").acrossGap = acrossGap;
    await during(20);
    assert.equal(await during(10), { requests: 30, timeouts: 0 });
    assert.equal(qualities(), ["good"]);
    assert.ok(value("m1", "voltage_l2") > 220 && value("m1", "power") > 0);
    const { timeMs, entries } = await freeze();
    assert.ok(Math.abs(entries[0].counters[0].value - panel.meter("m1").energyImportWh(timeMs)) < 20);
  });
}

test("a meter that is silent across gaps is learnt though it comes late, and outlives a lost frame", async () => {
  const lone = {
    registers: [{ register: 0, function: 3, type: "u16", value: "voltage_l1" }, ...GAPPED.registers.slice(1)],
  };
  const { panel, during, qualities } = await bench([gapped({ model: "lone" })], { lone });
  for (let round = 0; round < 2; round++) {
    Object.assign(panel.meter("m1"), { acrossGap: "silence", dead: true });
    await during(5);
    panel.meter("m1").dead = false;
    await during(300);
    assert.equal([qualities(), (await during(10)).timeouts], [["good"], 0]);
  }
});

test("a meter that fails at every read is reported, and keeps its plan", async () => {
  const { panel, during, meter } = await bench([gapped()]);
  const device = panel.meter("m1");
  device.serve = ([, code]) => [code | 0x80, 4];
  await during(10);
  assert.match(meter("m1").error, "exception 04");
  delete device.serve;
  await during(30);
  assert.equal([meter("m1").error, (await during(10)).requests], [undefined, 10]);
});

test.run();
