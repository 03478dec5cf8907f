import { test } from "uvu";
import * as assert from "uvu/assert";
import { MODELS } from "../../../src/meters/catalogue.ts";
import { rig } from "../../support/rig.ts";

const EVERY_MODEL = MODELS.map(({ id }) => id);

for (const echo of [false, true]) {
  test(`every model is read, ${echo ? "with" : "without"} an echo, on a line that changes its settings`, async () => {
    const others = [{ model: "ie38md", baud: 115200, parity: "none", stopBits: 2 }];
    const selected = ["le03mb-ct", "iem3x35", "ie38mm"].map((model, n) => ({ model, secondary: `1234567${n}` }));
    const { clock, panel, gateway, qualities, value } = await rig([...EVERY_MODEL, ...others, ...selected]);
    for (const bus of ["rs485", "mbus"]) panel.wire(bus).faults.echo = echo;
    assert.ok(qualities().every((quality) => quality === "waiting"));
    await clock.advance(100_000);
    for (const meter of gateway.meters) {
      const { id, model } = meter.config;
      assert.equal([id, meter.quality(clock.monotonicMs()), meter.error], [id, "good", undefined]);
      if (model.id === "mbus") assert.ok(value(id, "heat_energy") > 0);
      else
        assert.ok(
          Math.abs(value(id, "energy_import") - panel.meter(id).energyImportWh(meter.timeMs(clock))) < 150,
          id,
        );
    }
  });
}

test("each meter keeps its own period, whatever the other bus does", async () => {
  const { clock, countReadings } = await rig([
    { model: "iem3x55", every: 2 },
    { model: "iem3x50", every: 10 },
    { model: "iem3x35", every: 1 },
  ]);
  await clock.advance(9000);
  assert.equal((await countReadings(100_000)).slice(0, 2), [50, 10]);
});

test("an overloaded bus is shared fairly, and a quarter of it dead costs the rest under a tenth", async () => {
  const { clock, panel, qualities, countReadings } = await rig(Array(8).fill({ model: "iem3x55", every: 0.5 }));
  await clock.advance(10_000);
  const before = await countReadings(120_000);
  assert.ok(Math.max(...before) - Math.min(...before) <= 1, String(before));
  panel.meter("m1").dead = panel.meter("m2").dead = true;
  await clock.advance(30_000);
  assert.equal(qualities().slice(0, 2), ["stale", "stale"]);
  const after = await countReadings(120_000);
  assert.equal(after.slice(0, 2), [0, 0]);
  for (const count of after.slice(2)) assert.ok(count >= 0.9 * (8 / 6) * before[2], `${after} against ${before}`);
  panel.meter("m1").dead = false;
  await clock.advance(65_000);
  assert.ok((await countReadings(10_000))[0] > 0);
});

test("a lost port is reopened", async () => {
  const { clock, panel, qualities, meter } = await rig(["iem3x55"]);
  await clock.advance(6000);
  panel.wire("rs485").unplugged = true;
  await clock.advance(20_000);
  assert.equal(qualities(), ["stale"]);
  assert.match(meter("m1").error, "/dev/a");
  panel.wire("rs485").unplugged = false;
  await clock.advance(3000);
  assert.equal(qualities(), ["good"]);
});

test("a meter with another serial number than the configured one is refused", async () => {
  const { clock, panel, meter, qualities } = await rig([{ model: "iem3x55", serial: "11112222" }]);
  panel.meter("m1").serial = "33334444";
  await clock.advance(10_000);
  assert.equal(qualities(), ["waiting"]);
  assert.match(meter("m1").error, "serial 33334444, not 11112222");
});

test("with noise and late and cut replies, no energy is served that the meter never had", async () => {
  const models = EVERY_MODEL.filter((id) => id !== "mbus");
  const { clock, panel, gateway, value } = await rig(models, { seed: 7 });
  for (const bus of ["rs485", "mbus"]) Object.assign(panel.wire(bus).faults, { noise: 0.1, late: 0.05, cut: 0.05 });
  let checked = 0;
  for (let second = 0; second < 1200; second++) {
    await clock.advance(1000);
    for (const meter of gateway.meters.filter((each) => each.timeMs(clock) !== undefined)) {
      const { id } = meter.config;
      const truth = (wallMs) => panel.meter(id).energyImportWh(wallMs);
      const served = value(id, "energy_import");
      assert.ok(
        served > truth(meter.timeMs(clock) - 1000) - 100 && served <= truth(clock.wallMs()),
        `${id} ${served}`,
      );
      checked++;
    }
  }
  assert.ok(checked > 1100 * models.length);
  assert.ok(gateway.buses.every(({ reader }) => reader.line.counts.garbled > 0));
});

test("a command that is withdrawn is refused and never runs, and the others do", async () => {
  const { clock, gateway } = await rig(["iem3x55"]);
  const [bus] = gateway.buses;
  const [ran, refused] = [[], []];
  const commands = ["gone", "staying"].map((name) => ({
    takesMs: 1,
    run: async () => void ran.push(name),
    refuse: ({ message }) => refused.push(`${name}: ${message}`),
  }));
  for (const command of commands) bus.enqueue(command);
  bus.withdraw(commands[0]);
  await clock.advance(5000);
  assert.equal(refused, ["gone: the command was withdrawn"]);
  assert.equal(ran, ["staying"]);
});

test.run();
