import { test } from "uvu";
import * as assert from "uvu/assert";
import { memoryAreas } from "../../../src/storage/areas.ts";
import { rig } from "../../support/rig.ts";

const METER = { model: "pulse", bus: "s0", input: "di1", pulses: 1000, start: 1234.5, every: 1 };
const pulseRig = (meter = {}, platform = {}) =>
  rig([{ ...METER, ...meter }], { buses: { s0: { protocol: "pulse" } }, platform });

/** A gateway whose input the test drives. */
async function driven(meter = {}, flash = memoryAreas()) {
  const input = { count: 0, lastAtMs: Number.NaN, lapses: 0, opened: 0, close() {} };
  const openPulseInput = () => Object.assign(input, { count: 0, opened: input.opened + 1 });
  const parts = await pulseRig(meter, { flash, openPulseInput });
  async function pulse(count, intervalMs) {
    for (let done = 0; done < count; done++) {
      Object.assign(input, { count: input.count + 1, lastAtMs: parts.clock.monotonicMs() });
      await parts.clock.advance(intervalMs);
    }
  }
  const state = () => [
    parts.meter("m1").serial,
    parts.value("m1", "energy_import"),
    parts.value("m1", "pulse_gaps"),
  ];
  return { ...parts, input, pulse, state };
}

test("energy is the start plus the pulses; power comes from their interval, and falls when they stop", async () => {
  const { clock, value, pulse, state } = await driven({ pulses: 500, every: 5 });
  await clock.advance(100);
  assert.equal([state(), value("m1", "power")], [["di1#1", 1_234_500, 0], Number.NaN]);
  await pulse(10, 2400);
  assert.is(value("m1", "power"), 3000);
  await clock.advance(72_000);
  assert.equal(state(), ["di1#1", 1_234_520, 0]);
  assert.ok(value("m1", "power") > 95 && value("m1", "power") < 105);
  await clock.advance(3_600_000);
  assert.is(value("m1", "power"), 0);
});

test("a water meter gives volume and flow", async () => {
  const { clock, value, pulse } = await driven({ counts: "volume", pulses: 100, start: 7.07 });
  await pulse(3, 18_000);
  await clock.advance(0);
  assert.equal([value("m1", "volume"), value("m1", "volume_flow")], [7.1, 2]);
});

test("a power cut keeps what was frozen, costs a minute at most, and shows as a gap", async () => {
  const flash = memoryAreas();
  const first = await driven({}, flash);
  await first.pulse(20, 500);
  const { entries } = await first.freeze();
  await first.pulse(5, 500);
  assert.is(entries[0].counters[0].value, 1_234_520);

  const second = await driven({}, flash);
  await second.pulse(3, 1000);
  assert.equal(second.state(), ["di1#1", 1_234_523, 1]);
  second.input.lapses++;
  await second.clock.advance(60_000);

  const third = await driven({}, flash);
  await third.pulse(2, 1000);
  assert.equal(third.state(), ["di1#1", 1_234_525, 3]);
  third.gateway.stop();
  const fourth = await driven({}, flash);
  await fourth.clock.advance(100);
  assert.equal(fourth.state(), ["di1#1", 1_234_525, 4]);
});

test("a pulse that comes while flash is written is not frozen before it is stored", async () => {
  const areas = memoryAreas();
  let onWrite = () => {};
  const flash = (name) => {
    const area = areas(name);
    if (name !== "pulses") return area;
    const write = (...parts) => {
      onWrite();
      area.write(...parts);
    };
    return new Proxy(area, { get: (target, key) => (key === "write" ? write : target[key]) });
  };
  const first = await driven({}, flash);
  await first.pulse(20, 500);
  onWrite = () => first.input.count++;
  const [frozen] = (await first.freeze()).entries[0].counters;
  assert.ok(first.input.count > 20);

  const second = await driven({}, areas);
  await second.clock.advance(2000);
  assert.ok(second.value("m1", "energy_import") >= frozen.high - 1);
});

test("consumption across a gap is flagged, and consumption without one is not", async () => {
  const { http, input, pulse, freeze } = await driven();
  const times = [];
  for (const lapses of [0, 0, 1]) {
    input.lapses = lapses;
    await pulse(10, 500);
    times.push(new Date((await freeze()).timeMs).toISOString());
  }
  const used = async (from, to) => {
    const { meters } = (await http("GET", `/api/consumption?from=${from}&to=${to}`)).json;
    return [meters[0].counters.energy_import.value, meters[0].counters.energy_import.flags];
  };
  assert.equal(await used(times[0], times[1]), [10, []]);
  assert.equal(await used(times[1], times[2]), [10, ["pulses-lost"]]);
});

test("counting goes on through other changes; a new starting reading is a new meter", async () => {
  const { clock, gateway, input, pulse, state } = await driven();
  async function change(edit) {
    const done = gateway.changeConfig((config) => ({ ...config, meters: config.meters.map(edit) }));
    await clock.advance(1500);
    await done;
  }
  await pulse(5, 500);
  await change((meter) => ({ ...meter, name: "Laundry" }));
  assert.equal([state(), input.opened], [["di1#1", 1_234_505, 0], 1]);
  await change((meter) => ({ ...meter, pulse: { ...meter.pulse, start: 2000 } }));
  assert.equal(state(), ["di1#2", 2_000_000, 0]);
});

test("flash is written once a minute while pulses come, and not at all while none do", async () => {
  const flash = memoryAreas();
  const area = flash("pulses");
  let writes = 0;
  area.sync = () => writes++;
  const { clock, pulse } = await driven({ every: 60 }, flash);
  await pulse(600, 1000);
  await clock.advance(600_000);
  assert.is(writes, 11);
});

test("a freeze's bounds hold the simulated meter's true energy", async () => {
  const { clock, panel, freeze } = await pulseRig({ pulses: 100 });
  for (let round = 0; round < 5; round++) {
    await clock.advance(17_000);
    const { timeMs, entries } = await freeze();
    const [{ low, high }] = entries[0].counters;
    const truth = panel.meter("m1").energyImportWh(timeMs);
    assert.ok(low <= truth && truth <= high && high - low <= 30, `${low} ${truth} ${high}`);
  }
});

test("a computer with no inputs says so, and serves no value", async () => {
  const { clock, meter, qualities } = await pulseRig({}, { openPulseInput: undefined });
  await clock.advance(3000);
  assert.equal(qualities(), ["waiting"]);
  assert.is(meter("m1").error, "input di1: this computer has no pulse inputs; only a board counts pulses");
});

test.run();
