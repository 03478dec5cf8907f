import { test } from "uvu";
import * as assert from "uvu/assert";
import { interfaceText } from "../../../src/protocols/lon/interface.ts";
import { parseXif } from "../../../src/protocols/lon/xif.ts";
import { bytes } from "../../support/bytes.ts";
import { lonRig, xifOf } from "../../support/lon.ts";

const variableOf = ({ variables }, name) => variables.find((each) => each.name === name);
const fix = (device, name, hex) => Object.assign(variableOf(device, name), { value: () => [...bytes(hex)] });
const boiled = (program, variables) => interfaceText(parseXif(Buffer.from(xifOf(program, variables))));

test("the standard types are decoded from their bytes, and invalid values are absent", async () => {
  const { clock, device, meter, value, alarms } = await lonRig([{ maxCurrent: 400 }]);
  fix(device, "nvoTotkWhImp", "0001E240");
  fix(device, "nvoTotkWhExp", "7FFFFFFF");
  fix(device, "nvoTariffBkWh", "FFFFFFFE");
  fix(device, "nvoVoltsL2N", "43668000");
  fix(device, "nvoAvgPwrFactor", "3F8CCCCD");
  fix(device, "nvoTariffActRate", "0003");
  fix(device, "nvoErrors", "0840");
  fix(device, "nvoAlmStatus", "0001");
  await clock.advance(4500);
  const names = "energy_import energy_export energy_import_t2 voltage_l2 tariff ct_primary".split(" ");
  assert.equal(
    names.map((name) => value("m1", name)),
    [12_345_600, Number.NaN, Number.NaN, 230.5, 3, 400],
  );
  assert.is(value("m1", "power_factor").toFixed(4), "0.9000");
  assert.equal([meter("m1").serial, meter("m1").identity], ["26000001", "iEM3275 1.3.007"]);
  assert.equal(alarms(), ["Code 203: phase sequence reversed", "Internal data bus error", "Overload"]);
});

test("a bill's bounds hold the true use, although the counters move in steps of 100 Wh", async () => {
  const { clock, device, freeze, send } = await lonRig([{}]);
  await clock.advance(6000);
  let from = (await freeze()).timeMs;
  for (const pauseMs of [5000, 20_000, 70_000, 200_000]) {
    await clock.advance(pauseMs);
    const to = (await freeze()).timeMs;
    const { json } = await send(
      "GET",
      `consumption?from=${new Date(from).toISOString()}&to=${new Date(to).toISOString()}`,
    );
    const { low, high } = json.meters[0].counters.energy_import;
    const truth = device.energyImportWh(to) - device.energyImportWh(from);
    assert.ok(low <= truth && truth <= high && high - low >= 100 && high - low <= 400, `${low} ${truth} ${high}`);
    from = to;
  }
});

test("names come from the chip's memory or its host; without them the XIF of that very program is needed", async () => {
  const { clock, panel, meter, qualities, changeConfig } = await lonRig([{}, { maxCurrent: 400 }]);
  panel.meter("m1").description = "in host";
  const nameless = Object.assign(panel.meter("m2"), { description: "without names" });
  await changeConfig(({ buses }) =>
    Object.assign(buses.lon, { interfaces: [boiled("90001E1500040432", nameless.variables)] }),
  );
  await clock.advance(10_000);
  assert.equal(qualities(), ["good", "waiting"]);
  assert.match(meter("m2").error, "upload the XIF file of its program 80:00:1E:15:00:04:04:32");
  await changeConfig(({ buses }) => buses.lon.interfaces.push(boiled(nameless.program, nameless.variables)));
  await clock.advance(10_000);
  assert.equal(qualities(), ["good", "good"]);
});

test("a billed counter of a wrong type or length refuses the meter; another variable is left out, with an alarm", async () => {
  for (const [change, message] of [
    [{ type: 68 }, "nvoTotkWhImp has the type 68, not 146"],
    [{ value: () => [0, 1] }, "nvoTotkWhImp has 2 bytes, not 4"],
  ]) {
    const { clock, device, meter, qualities } = await lonRig([{}]);
    Object.assign(variableOf(device, "nvoTotkWhImp"), change);
    await clock.advance(6000);
    assert.equal(qualities(), ["waiting"]);
    assert.match(meter("m1").error, message);
  }
  const { clock, device, value, alarms, send, qualities } = await lonRig([{}]);
  variableOf(device, "nvoPh1kWh").type = 13;
  fix(device, "nvoFrequency", "01F4");
  await clock.advance(9000);
  assert.equal(
    [qualities(), value("m1", "frequency"), value("m1", "energy_import_l1")],
    [["good"], Number.NaN, Number.NaN],
  );
  assert.match(alarms()[0], "wrong type or length");
  assert.match((await send("GET", "meters/m1/reports/variables")).text, "nvoFrequency has 2 bytes, not 4");
});

test("powers that come in kW are left out", async () => {
  const { clock, device, value, alarms } = await lonRig([{}]);
  // 230 V, 10 A and 6.9.
  fix(device, "nvoVoltsLNAvg", "43660000");
  fix(device, "nvoCurrentAvg", "41200000");
  fix(device, "nvoAppPowerSum", "40DCCCCD");
  await clock.advance(5000);
  assert.equal(value("m1", "power"), Number.NaN);
  assert.match(alarms()[0], "a thousandth");
});

test("a node that answers with values that stand still is not good", async () => {
  for (const [fault, message] of [
    [() => ({ nodeState: 12 }), "the node is offline"],
    [() => ({ nodeState: 3 }), "without an application"],
    [(nowMs) => ({ stuckAtMs: nowMs }), "operating timer does not run"],
    [() => ({ asksForAuthentication: true }), "LonTalk authentication"],
  ]) {
    const { clock, device, meter, qualities } = await lonRig([{}]);
    await clock.advance(5000);
    Object.assign(device, fault(clock.wallMs()));
    await clock.advance(45_000);
    assert.equal(qualities(), ["stale"], message);
    assert.match(meter("m1").error, message);
  }
});

test("between rare polls, a meter that has stopped is refused at once, and one that has restarted is read", async () => {
  const { clock, panel, meter } = await lonRig([{ every: 600 }, { every: 600 }]);
  await clock.advance(400_000);
  const before = ["m1", "m2"].map((id) => meter(id).readAtMs);
  panel.meter("m1").stuckAtMs = clock.wallMs();
  panel.meter("m2").reboot();
  await clock.advance(600_000);
  assert.match(meter("m1").error, "operating timer does not run");
  assert.equal(
    [meter("m1").readAtMs, meter("m2").readAtMs > before[1], meter("m2").error],
    [before[0], true, undefined],
  );
});

test("a meter that stopped before the gateway started is never read", async () => {
  const { clock, device, meter, value } = await lonRig([{}]);
  device.stuckAtMs = clock.wallMs() - 30_000;
  await clock.advance(12_000);
  assert.equal(value("m1", "energy_import"), Number.NaN);
  assert.match(meter("m1").error, "operating timer does not run");
});

test("a bill's bounds hold the true use of a meter whose values stood still at the freeze", async () => {
  const { clock, device, freeze, send } = await lonRig([{ maxCurrent: 4000 }]);
  await clock.advance(10_000);
  const from = (await freeze()).timeMs;
  // 180 kW, so that seconds count for more than the step.
  const { load } = device;
  const usual = load.energyWh.bind(load);
  load.energyWh = (timeMs) => usual(timeMs) + 0.05 * (timeMs - from);
  await clock.advance(20_000);
  device.stuckAtMs = clock.wallMs();
  await clock.advance(20_000);
  clock.after(8000, () => Object.assign(device, { stuckAtMs: undefined }));
  const to = (await freeze()).timeMs;
  await clock.advance(20_000);
  const span = `from=${new Date(from).toISOString()}&to=${new Date(to).toISOString()}`;
  const { low, high } = (await send("GET", `consumption?${span}`)).json.meters[0].counters.energy_import;
  const truth = load.energyWh(to) - load.energyWh(from);
  assert.ok(low <= truth && truth <= high, `${low} ${truth} ${high}`);
});

test("another meter at the same subnet and node is told at the next poll, by its timer", async () => {
  const { clock, device, meter } = await lonRig([{ node: 5, serial: "4711" }]);
  await clock.advance(20_000);
  device.serial = "4712";
  device.reboot();
  await clock.advance(4000);
  assert.match(meter("m1").error, "serial 4712");
});

test("floats that no meter can measure are absent", async () => {
  const { clock, device, value, qualities } = await lonRig([{}]);
  fix(device, "nvoVoltsL1N", "7F800000");
  fix(device, "nvoVoltsL2N", "7F7FFFFF");
  // 12.5, an overload in kW.
  fix(device, "nvoAlmLastValue", "41480000");
  await clock.advance(6000);
  assert.equal(qualities(), ["good"]);
  for (const name of ["voltage_l1", "voltage_l2", "last_overload"])
    assert.equal(value("m1", name), Number.NaN, name);
});

test("a meter that is not commissioned is read only if its program runs", async () => {
  const { clock, panel, meter, qualities } = await lonRig([{}, {}]);
  panel.meter("m1").nodeState = 2;
  Object.assign(panel.meter("m2"), { nodeState: 2, stuckAtMs: clock.wallMs() });
  await clock.advance(12_000);
  assert.equal([qualities()[1], meter("m1").error], ["waiting", undefined]);
  assert.ok(meter("m1").serial);
  assert.match(meter("m2").error, "commission it");
});

test("each setting and command reaches the meter, and is read back", async () => {
  const { clock, device, send } = await lonRig([{ maxCurrent: 400 }]);
  const { state } = device;
  Object.assign(state, { inputCount: 7, isUnacknowledged: true });
  await clock.advance(6000);
  for (const [path, body] of [
    ["settings/clock", { time: "2031-02-03T04:05:06" }],
    ["settings/tariff", { tariff: 3 }],
    ["settings/overload", { alarm: "on", pickup: 12.5 }],
    ["settings/input_reset", { resets: "on" }],
    ["settings/input_metering", { constant: 800, metering: "on" }],
    ["settings/wiring", { ct_primary: 600, frequency: 60, confirm: true }],
    ["commands/acknowledge_overload", {}],
    ["commands/reset_partial", { confirm: true }],
    ["commands/reset_input", { confirm: true }],
  ]) {
    const { json, text } = await send(path.startsWith("s") ? "PUT" : "POST", `meters/m1/${path}`, body);
    assert.is(json.verified, true, `${path}: ${text}`);
  }
  await send("PUT", "meters/m1/settings/tariff_mode", { tariff_mode: "off" });
  const { tariff, alarm, pickup, inputConstant, inputMode, ctPrimary, ctSecondary, frequency, tariffMode } =
    state.settings;
  assert.equal(
    [tariff, alarm, pickup, inputConstant, inputMode, ctPrimary, ctSecondary, frequency, tariffMode],
    [3, 1, 12.5, 800, 3, 600, 5, 60, 0],
  );
  assert.match((await send("GET", "meters/m1/reports/history")).text, "2031-02-03");
  assert.match((await send("GET", "meters/m1/reports/device")).text, /Schneider Electric.*2024-03-05/);
  assert.match((await send("GET", "meters/m1/reports/node")).text, /07:00:00:00:00:01.*online.*2\.34/);
});

test("nothing is written to a bound variable or an uncertain layout, and Com. Protection is named", async () => {
  const { clock, device, send } = await lonRig([{}]);
  await clock.advance(6000);
  const set = async (name, body) => (await send("PUT", `meters/m1/settings/${name}`, body)).text;
  const before = { ...device.state.settings };
  device.selectors.set("nciCfgTariffSel", 0x123);
  assert.match(await set("tariff", { tariff: 2 }), "is bound to another device");
  fix(device, "nciCfgOvLoadAlm", "3F8000000000");
  assert.match(await set("overload", { alarm: "on" }), "layout of nciCfgOvLoadAlm is not certain");
  device.state.isProtected = true;
  assert.match(await set("wiring", { frequency: 60, confirm: true }), "Com. Protection");
  assert.equal(device.state.settings, before);
});

test.run();
