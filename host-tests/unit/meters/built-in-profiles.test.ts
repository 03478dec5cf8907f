import { test } from "uvu";
import * as assert from "uvu/assert";
import { profileText } from "../../../src/config/profiles.ts";
import { findModel, PUBLISHED_MODELS } from "../../../src/meters/catalogue.ts";
import { BUILT_IN_PROFILES } from "../../../src/meters/profile/built-in/catalogue.ts";
import { profileIn, readWith } from "../../support/registers.ts";
import { rig } from "../../support/rig.ts";
import { scanRig } from "../../support/scan-rig.ts";

// That the registers are the published ones is tested against pymodbus, in peers/profile.peer.ts.

const token = "secret-token";
const onBus = (model) => ({ model, bus: "rs485" });
const ALL = PUBLISHED_MODELS.map(({ id }) => onBus(id));
const OWN = { registers: [{ register: 70, function: 4, type: "f32", value: "frequency" }] };

test("each is found by its id and labels, and is a profile that a user could have written", () => {
  for (const model of PUBLISHED_MODELS)
    for (const name of [model.id, ...model.labels]) assert.is(findModel(name.toUpperCase()), model, name);
  for (const profile of BUILT_IN_PROFILES) {
    const text = [...profileText(profile)].join("");
    assert.is([...profileText(profileIn(Buffer.from(text), "copy"))].join(""), text);
  }
});

test("each is polled without an alarm and frozen, also one that has only energy_total", async () => {
  const { clock, panel, gateway, qualities, freeze } = await rig(ALL.map((meter) => ({ ...meter, every: 20 })));
  await clock.advance(30_000);
  assert.equal(
    qualities(),
    ALL.map(() => "good"),
  );
  assert.equal(
    gateway.meters.flatMap((meter) => meter.alarms(clock.monotonicMs())),
    [],
  );
  const { timeMs, entries } = await freeze();
  for (const [index, { counters }] of entries.entries()) {
    const truth = panel.meter(`m${index + 1}`).energyImportWh(timeMs);
    assert.ok(
      Math.abs(counters[0].value - truth) <= 100,
      `${ALL[index].model}: ${truth} ${JSON.stringify(counters[0])}`,
    );
  }
});

test("a meter that counts coarsely behind its own ratio is never called stuck, and its bills hold the truth", async () => {
  const { clock, panel, meter, freeze, http } = await rig([{ ...onBus("dtsu666"), every: 20 }]);
  const device = panel.meter("m1");
  Object.assign(device, { countWh: 10 }).ratios.current = 75;
  const truthAt = (timeMs) => device.energyImportWh(timeMs);
  const fromMs = (await freeze()).timeMs;
  for (let round = 0; round < 8; round++) {
    await clock.advance(200_000);
    assert.equal(meter("m1").alarms(clock.monotonicMs()), []);
    const usedWh = truthAt((await freeze()).timeMs) - truthAt(fromMs);
    const { low, high } = (await http("GET", "/api/consumption")).json.meters[0].counters.energy_import;
    assert.ok(low <= usedWh && usedWh <= high && high < usedWh + 10_000, `${low} ${usedWh} ${high}`);
  }
});

test("the scan recognises each, by reads alone", async () => {
  const { scan, requests } = await scanRig(ALL);
  const { found } = await scan({ bus: "rs485", baud: 19200, parity: "even", stopBits: 1, to: ALL.length });
  assert.equal(
    found.map(({ model }) => model),
    ALL.map(({ model }) => model),
  );
  assert.equal(
    found.slice(0, 2).map(({ description }) => description),
    ["ABB B21", "Carlo Gavazzi EM24"],
  );
  assert.equal([...new Set(requests.map((frame) => frame[1]))].sort(), [3, 4]);
});

test("an EM24's overflow is absent, and an export counter that it refuses too", async () => {
  const words = Array(0x54).fill("0000");
  Object.assign(words, { 0: "08FD", 11: "0047", 18: "0064", 40: "1234", 41: "7FFF", 62: "0009" });
  const { values } = await readWith(findModel("em24"), { "4:0": words.join("") });
  assert.equal(
    [values.power, values.power_l1, values.energy_import, values.energy_export],
    [undefined, 10, 900, undefined],
  );
});

test("a meter of another model is named, and never served or frozen", async () => {
  for (const [wired, configured, message] of [
    ["em340", "em24", '(model "em340"), not Carlo Gavazzi EM24'],
    ["sdm120", "sdm630", 'SDM120 (model "sdm120"), not Eastron SDM630'],
    ["sdm630", "em340", "a different meter answers"],
    ["ie14", "ie35", "IE14MD"],
  ]) {
    const { clock, gateway, meter, qualities, freeze } = await scanRig([onBus(wired)], { configured: 1 });
    const model = findModel(configured);
    const changed = gateway.changeConfig((config) => ({ ...config, meters: [{ ...config.meters[0], model }] }));
    await clock.advance(10_000);
    await changed;
    assert.match(meter("m1").error, message, meter("m1").error);
    assert.equal([qualities(), (await freeze()).entries[0].counters], [["waiting"], []], configured);
  }
});

test("Gavazzi's other meters, which keep other counters in the same registers, do not pass for these", async () => {
  const read = (model, code) => {
    const words = Object.assign(Array(0x60).fill("0000"), { 0: "08FD", 11: code, 52: "0009", 62: "0001" });
    return readWith(findModel(model), { "4:0": words.join("") }).then(
      ({ values }) => String(values.energy_import),
      (error) => error.message,
    );
  };
  const [em111, em540] = ["0067", "06E0"];
  assert.match(await read("em24", em540), 'EM540 (model "em340")');
  assert.match(await read("em340", em111), "model code is not known");
  assert.is(await read("EM540", em540), "900");
});

test("a stray number among another maker's zeros does not make a meter good", async () => {
  const zeros = (count) => "0000".repeat(count);
  for (const [model, registers] of [
    // A DTSU666's ratios, where an SDM630 has a current.
    ["sdm630", { "4:0": `${zeros(6)}0001000A${zeros(0x160)}` }],
    // An SDM630's voltages, read one register too late.
    ["pac2200", { "4:0": `436643994366${zeros(900)}` }],
  ]) {
    const refusal = await readWith(findModel(model), registers).catch((error) => error.message);
    assert.match(String(refusal), "a device with nothing in these registers", model);
  }
});

test("a meter on a dead feeder stays good, and one that gives only zeros does not", async () => {
  const registers = (energy) => ({ "3:19000": `${"0000".repeat(68)}${energy}${"0000".repeat(52)}` });
  assert.is((await readWith(findModel("janitza"), registers("447A0000"))).values.energy_import, 1000);
  const refusal = await readWith(findModel("janitza"), registers("00000000")).catch((error) => error.message);
  assert.match(refusal, "a device with nothing in these registers");
});

test("they do not count against the user's eight, whose ids go before theirs under every spelling", async () => {
  const ids = ["sdm630", "ie14", "b23", "p4", "p5", "p6", "p7", "p8"];
  const profiles = Object.fromEntries(ids.map((id) => [id, OWN]));
  const meters = ["sdm630", "SDM630-Modbus", "IE14", "b23", "em24"].map(onBus);
  const { gateway, http } = await rig(meters, { profiles, token });
  const isOwn = gateway.config.meters.map(({ model }) => gateway.config.profiles.includes(model));
  assert.equal(isOwn, [true, true, true, true, false]);
  const listed = (await http("GET", "/api/models")).json.models.map(({ id }) => id);
  assert.is(new Set(listed).size, listed.length);
  assert.equal((await http("GET", "/api/profiles/sdm630")).json.registers, OWN.registers);
  assert.equal(Object.keys((await http("GET", "/api/config")).json.profiles), ids);
});

test("a built-in profile is fetched, changed and saved under its own id, which its meters then use", async () => {
  const { clock, http, value } = await rig([onBus("sdm120")], { token });
  const { json } = await http("GET", "/api/profiles/SDM120");
  json.registers.find((row) => row.value === "frequency").scale = 2;
  assert.is((await http("PUT", "/api/profiles/sdm120", { body: json, token })).status, 200);
  await clock.advance(2000);
  assert.is(Math.round(value("m1", "frequency")), 100);
  assert.is((await http("GET", "/api/profiles/sdm121")).status, 404);
  assert.is((await http("DELETE", "/api/profiles/em24", { token })).status, 404);
});

test("the scan offers a user's profile that fits before a built-in one, and never one that only has its id", async () => {
  const options = { bus: "rs485", baud: 19200, parity: "even", stopBits: 1, to: 2 };
  const { scan } = await scanRig([onBus("sdm72"), onBus("pac2200")], { profiles: { mine: OWN } });
  assert.equal(
    (await scan(options)).found.map(({ model }) => model),
    ["mine", "pac2200"],
  );

  const hidden = await scanRig([onBus("pac2200")]);
  await hidden.send("PUT", "/api/profiles/pac2200", OWN);
  const [{ model, note }] = (await hidden.scan(options)).found;
  assert.equal([model, note], [null, 'Your profile "pac2200" hides the built-in one. Choose a model for it.']);
});

test.run();
