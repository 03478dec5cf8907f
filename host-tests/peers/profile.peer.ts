import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { PUBLISHED_MODELS } from "../../src/meters/catalogue.ts";
import { exitSoon, freePort, ptyPair, scratch, start, startMetergate, until } from "../support/processes.ts";

test.after(exitSoon);

const listed = (stem, letter, values) =>
  Object.fromEntries(values.map((value, index) => [`${stem}_${letter}${index + 1}`, value]));
const byPhase = (stem, values) => listed(stem, "l", values);
const first = (values, count) => Object.fromEntries(Object.entries(values).slice(0, count));

// The load of published-maps.py, in the gateway's names and units.
const TOTALS = { power: 100, reactive_power: 730, apparent_power: 1710 };
const POWERS = {
  frequency: 49.9,
  ...byPhase("voltage", [230.1, 231.2, 229.3]),
  ...byPhase("current", [1.5, 2.5, 3.5]),
  ...byPhase("power", [310, 520, -730]),
  ...byPhase("reactive_power", [150, 250, 330]),
};
const APPARENT = byPhase("apparent_power", [340, 570, 800]);
const FACTORS = { power_factor: 0.06, ...byPhase("power_factor", [0.9, 0.8, -0.91]) };
const LINES = { voltage_l12: 398.1, voltage_l23: 399.2, voltage_l31: 397.3 };
const NEUTRAL = { current_n: 1.75 };
const ACTIVE = { energy_import: 12_345_000, energy_export: 2_500_000 };
const REACTIVE = { reactive_energy_import: 402_000, reactive_energy_export: 125_000 };
const PHASES_IN = byPhase("energy_import", [4_001_000, 4_002_000, 4_342_000]);
const PHASES = { ...PHASES_IN, ...byPhase("energy_export", [801_000, 802_000, 897_000]) };
const TARIFFS_IN = listed("energy_import", "t", [9_000_000, 3_345_000, 7000, 8000]);
const TARIFFS_OUT = listed("energy_export", "t", [2_000_000, 500_000, 3000, 4000]);
const THREE = { ...TOTALS, ...POWERS, ...APPARENT, ...FACTORS, ...ACTIVE };
const ONE = {
  frequency: 49.9,
  voltage_l1: 230.1,
  current_l1: 1.5,
  power: 310,
  power_l1: 310,
  reactive_power: 150,
  apparent_power: 340,
};
const GAVAZZI = { ...THREE, ...LINES, ...REACTIVE, ...PHASES_IN };
const SOCOMEC = { ...THREE, ...LINES, ...NEUTRAL, reactive_energy_import: 402_000 };
const ISKRA = { ...TOTALS, ...POWERS, ...APPARENT, ...ACTIVE, ...REACTIVE };

/** In the order of their addresses: the model, its serial number and all its values. */
const METERS = [
  [
    "abb-b23",
    "21034567",
    { ...THREE, ...LINES, ...NEUTRAL, ...REACTIVE, ...PHASES, ...TARIFFS_IN, ...TARIFFS_OUT },
  ],
  ["em24", "BY1234567001K", { ...GAVAZZI, ...TARIFFS_IN }],
  ["em24-e1", "BY1234567001K", GAVAZZI],
  ["em340", "BY1234567001K", { ...GAVAZZI, ...first(TARIFFS_IN, 2) }],
  ["dtsu666", null, { ...first(TOTALS, 2), ...POWERS, ...FACTORS, ...LINES, ...ACTIVE, ...PHASES }],
  ["sdm72", "21034567", { ...THREE, ...LINES, ...NEUTRAL }],
  ["sdm72-v1", "21034567", { power: 100, ...ACTIVE }],
  ["sdm120", "21034567", { ...ONE, power_factor: 0.9, ...ACTIVE, ...REACTIVE }],
  ["sdm630", "21034567", { ...THREE, ...LINES, ...NEUTRAL, ...REACTIVE, ...PHASES }],
  [
    "janitza",
    null,
    {
      ...{ ...TOTALS, ...POWERS, ...APPARENT, ...LINES, ...NEUTRAL, ...ACTIVE, ...PHASES },
      ...byPhase("thd_voltage", [1.1, 1.2, 1.3]),
      ...byPhase("thd_current", [4.1, 4.2, 4.3]),
    },
  ],
  ["or-we-514", null, { ...ONE, power_factor: 0.9, energy_total: 14_845_000, reactive_energy_total: 527_000 }],
  ["or-we-517", "21034567", { ...THREE, ...REACTIVE, ...PHASES, ...TARIFFS_IN, ...TARIFFS_OUT }],
  [
    "pac2200",
    null,
    {
      ...{ ...THREE, ...LINES, ...REACTIVE, ...first(TARIFFS_IN, 2), ...first(TARIFFS_OUT, 2) },
      ...{ voltage_ln_avg: 230.2, voltage_ll_avg: 398.2, current_avg: 2.5 },
    },
  ],
  ["countis-e23", String(0x2103_4560_0007), { ...SOCOMEC, ...REACTIVE, ...first(TARIFFS_IN, 2) }],
  ["countis-e34", String(0x2103_4560_0007), SOCOMEC],
  ["ie14", "X0012345", { ...ONE, ...ACTIVE, ...REACTIVE }],
  ["ie35", "X0012345", ISKRA],
  ["finder-7m24", "X0012345", { ...ONE, ...ACTIVE, ...REACTIVE }],
  ["finder-7m38", "X0012345", ISKRA],
];
const TOKEN = "a token for the scan";
const entries = (bus) =>
  METERS.map(([model], index) => ({ id: model, model, bus, address: index + 1, unit: index + 1, every: 60 }));

async function run(name, bus, more) {
  const file = join(scratch, `${name}.json`);
  const config = { buses: { [name]: bus }, http: { port: 0 }, modbusTcp: { port: 0 }, token: TOKEN, ...more };
  writeFileSync(file, JSON.stringify(config));
  const { printed, child } = startMetergate("run", "--config", file, "--data", join(scratch, `${name}-data`));
  const [url] = await printed(/http:\/\/\S+/);
  const get = async (path) => (await fetch(url + path)).json();
  const meterOf = (id, isReady = ({ quality }) => quality === "good") =>
    until(`a reading of ${id}`, () => get(`/api/meters/${id}`).then((meter) => isReady(meter) && meter), 90);
  return { url, get, meterOf, stop: () => child.kill() };
}

async function assertAllRead({ meterOf }) {
  for (const [model, serial, expected] of METERS) {
    const meter = await meterOf(model);
    // The slave fills only a part of Iskra's long map.
    const isIskra = serial === "X0012345";
    const names = isIskra ? Object.keys(expected) : Object.keys({ ...expected, ...meter.values });
    const of = (values) => Object.fromEntries(names.map((name) => [name, values[name]]));
    assert.equal([meter.serial, of(meter.values)], [serial, of(expected)], model);
    assert.is("voltage_l2" in meter.values, "voltage_l2" in expected, model);
  }
}

async function tcpBus() {
  const port = await freePort();
  start("/usr/bin/python3", "host-tests/peers/published-maps.py", "tcp", String(port));
  return { protocol: "modbus", port: `modbus-tcp://127.0.0.1:${port}` };
}

async function serialBus(name) {
  const [ours, theirs] = await ptyPair(name);
  start("/usr/bin/python3", "host-tests/peers/published-maps.py", "rtu", theirs);
  return { protocol: "modbus", port: ours, baud: 9600, parity: "none" };
}

test("every built-in model has a slave here", () => {
  assert.equal(
    METERS.map(([model]) => model),
    PUBLISHED_MODELS.map(({ id }) => id),
  );
});

test("each is read from its published map, over a serial line", async () => {
  const gateway = await run("rtu", await serialBus("rtu"), { meters: entries("rtu") });
  await assertAllRead(gateway);
  gateway.stop();
});

test("each is read over Modbus TCP, and the scan recognises it", async () => {
  const gateway = await run("tcp", await tcpBus(), { meters: entries("tcp") });
  await assertAllRead(gateway);
  const body = JSON.stringify({ bus: "tcp", to: METERS.length });
  await fetch(`${gateway.url}/api/scan`, { method: "POST", body, headers: { authorization: `Bearer ${TOKEN}` } });
  const { found } = await until(
    "the scan",
    () => gateway.get("/api/scan").then((scan) => scan.state !== "running" && scan),
    120,
  );
  assert.equal(
    found.map(({ model, serial }) => [model, serial]),
    METERS.map(([model, serial]) => [model, serial]),
  );
  gateway.stop();
});

test("a meter that is given its neighbour's model is refused, and the example files read theirs", async () => {
  const profiles = { mine: JSON.parse(readFileSync("docs/profiles/sdm630.json", "utf8")) };
  const meters = entries("shifted").map((entry, index) => ({
    ...entry,
    model: METERS[(index + 1) % METERS.length][0],
  }));
  meters[8].model = "mine";
  const gateway = await run("shifted", await tcpBus(), { meters, profiles });
  for (const { id, model } of meters) {
    const { quality, error, values } = await gateway.meterOf(
      id,
      (meter) => meter.quality === "good" || /meter|exception/.test(meter.error),
    );
    if (model === "mine") assert.equal([values.power_l3, values.energy_import], [-730, 12_345_000]);
    else assert.is(quality, "waiting", `${id} as ${model}: ${error}`);
  }
  assert.match(
    (await gateway.get("/api/meters/em24")).error,
    'EM24 (model "em24"), not Carlo Gavazzi EM24 with Ethernet',
  );
  gateway.stop();
});

test("a pseudo-terminal, which has no modem signals, is refused for RTS with that reason", async () => {
  const gateway = await run(
    "rts",
    { ...(await serialBus("rts")), rts: "on" },
    { meters: entries("rts").slice(0, 1) },
  );
  assert.match((await gateway.meterOf("abb-b23", ({ error }) => error)).error, "this port has no RTS signal");
  gateway.stop();
});

test.run();
