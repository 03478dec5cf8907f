import { test } from "uvu";
import * as assert from "uvu/assert";
import { findModel, MODELS } from "../../../src/meters/catalogue.ts";
import { T3, T5, T6, T7, T16, T17 } from "../../../src/meters/ie38/data-types.ts";
import { unfoldPowerFactor } from "../../../src/meters/iem3000/common.ts";
import { QUANTITIES, quantityId } from "../../../src/meters/quantities.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";
import { BusFault } from "../../../src/protocols/line/fault.ts";
import { bytes } from "../../support/bytes.ts";
import { LINE_8E1 } from "../../support/scripted-line.ts";

const text = (words) => Buffer.from(words).toString("hex");

/** Runs a driver on registers given as { "function:address": "hex" }; all others read 0. */
async function read(modelId, registers, refuses = (_start, _count) => false) {
  const spaces = { 3: new Uint8Array(0x20000), 4: new Uint8Array(0x20000) };
  for (const [place, hex] of Object.entries(registers)) {
    const [code, address] = place.split(":");
    spaces[code].set(bytes(hex), 2 * Number(address));
  }
  const requests = [];
  const master = {
    line: { clock: { monotonicMs: () => 0 } },
    async read(_slave, code, start, count) {
      requests.push(`${code}:${start}+${count}`);
      if (refuses(start, count)) throw new BusFault("refused", "exception 02", 2);
      return new DataView(spaces[code].buffer, 2 * start, 2 * count);
    },
  };
  const model = findModel(modelId);
  const reading = new Reading();
  const slave = { address: 1, line: LINE_8E1 };
  const visit = { master, slave, memo: { splits: "", setup: "" }, reading, plans: new Map() };
  await model.read(visit, "all");
  const again = async (scope) => {
    requests.length = 0;
    await model.read(visit, scope);
    return requests;
  };
  return { value: (name) => reading.values[quantityId(name)], reading, again };
}

const failureOf = (promise) =>
  promise.then(
    () => "no failure",
    (error) => error.message,
  );

test("the IE38 manual's data type examples", () => {
  const examples = [
    [T3, "075BCD15", 123456789],
    [T5, "FD01E240", 123.456],
    [T5, "FE005996", 229.34],
    [T6, "FDFE1DC0", -123.456],
    [T7, "00FF2694", 0.9876],
    [T7, "FF002694", -0.9876],
    [T16, "3039", 123.45],
    [T17, "CFC7", -123.45],
  ];
  for (const [type, hex, expected] of examples) assert.is(type.read(new DataView(bytes(hex).buffer), 0), expected);
});

const IE38 = {
  "4:1": text("IE38MD"),
  "4:107": "FE005996",
  "4:401": "0002 0002",
  "4:406": "00000007 075BCD15",
  "4:414": "00000005 00000009",
  // n1 counts export and n2 import; counter 1 counts import too, and counter 2 quadrant I alone.
  "3:421": "0001 0006 0002 003F  0001 0009 0002 003F",
  "3:437": "0001 0009 0000 003F  0001 0001 0000 003F",
};

test("an IE38MD's counters are named by their settings, not their numbers", async () => {
  const { value } = await read("ie38md", IE38);
  const names = ["voltage_l1", "energy_import", "energy_export", "energy_import_partial", "counter_2"];
  assert.equal(names.map(value), [229.34, 12345678900, 700, 5, 9]);
  assert.ok(Number.isNaN(value("reactive_energy_import")));
});

test("with reversed energy flow set, an IE38MD's counters are still named by their quadrants", async () => {
  const { value } = await read("ie38md", { ...IE38, "3:151": "0002" });
  assert.equal(["energy_import", "energy_export"].map(value), [12345678900, 700]);
});

test("an IE38MD's invalid phases give no values, and nor does what rests on them", async () => {
  const measured = { ...IE38, "4:105": "FE005996".repeat(5), "4:118": "FE005996".repeat(23) };
  const has = async (invalid) => {
    const { value } = await read("ie38md", { ...measured, "4:101": invalid });
    return (names) => names.split(" ").filter((name) => !Number.isNaN(value(name)));
  };
  const gone = "voltage_l1 current_l2 power_l1 power_factor_l2 thd_current_l1 voltage_l23 voltage_l31 current_avg";
  const kept = "voltage_l3 current_l3 power_l3 thd_voltage_l3 power reactive_power frequency energy_import";
  assert.equal((await has("0003"))(`${gone} ${kept}`), kept.split(" "));
  assert.equal((await has("0000"))(gone), gone.split(" "));
  assert.equal((await has("0004"))("voltage_l12 voltage_l23 power_l2 power_l3"), ["voltage_l12", "power_l2"]);
});

test("an IE38MD gives its seal and its ratios", async () => {
  const registers = { "4:76": "0001", "4:79": "0003 0002", "3:144": "1388 03E8 88FC 08FC" };
  const { value, reading } = await read("ie38md", { ...IE38, ...registers });
  assert.equal(["mid_locked", "mid_unlocks", "firmware_upgrades"].map(value), [1, 3, 2]);
  assert.is(reading.scaling, "CT 100/5, VT 230/230");
});

test("an IE38MD that refuses long reads gives the same values, and is not asked again", async () => {
  const { value, again } = await read("ie38md", IE38, (_start, count) => count > 40);
  assert.is(value("energy_import"), 12345678900);
  for (const request of await again("live")) assert.ok(Number(request.split("+")[1]) <= 40, request);
});

const IEM = {
  "3:49": text("iEM3155"),
  "3:129": "00D66EEC",
  "3:3027": "43660000 FFC00000",
  "3:3059": "BFC00000",
  "3:3083": "BFA00000",
  "3:3203": "0000000101000001 FFC00000FFC00000",
  "3:4190": "0002",
  "3:45010": "41200000",
  "3:45129": "40200000",
};

test("an iEM3x55 gives watts, exact energy, a signed power factor and no value for FFC00000", async () => {
  const { value, reading, again } = await read("iem3x55", IEM);
  const names = ["voltage_l1", "power", "power_factor", "energy_import", "tariff"];
  assert.equal(names.map(value), [230, -1500, -0.75, 2 ** 32 + 2 ** 24 + 1, 2]);
  assert.ok(Number.isNaN(value("voltage_l2")) && Number.isNaN(value("energy_export")));
  assert.equal(["last_overload", "reactive_energy_import_l2"].map(value), [10_000, 2500]);
  assert.is(reading.serial, "14053100");
  assert.equal(await again("live"), ["3:2999+112", "3:3203+24"]);
});

test("an iEM32xx states its ratios, a VT's only where it is used, and none where it gives only a part", async () => {
  // 10000 V to 100 V, three CTs of 400 A to 5 A.
  const ratios = { ...IEM, "3:49": text("iEM3255"), "3:2025": "461C4000 0064 0003 0190 0005" };
  const direct = await read("iem3x55", ratios);
  assert.is(direct.reading.scaling, "CT 400/5");
  assert.equal(["ct_primary", "ct_secondary", "vt_primary"].map(direct.value), [400, 5, Number.NaN]);
  assert.is((await read("iem3x55", { ...ratios, "3:2035": "0002" })).reading.scaling, "CT 400/5, VT 10000/100");
  assert.is(
    (await read("iem3x55", ratios, (start, count) => start <= 2035 && start + count > 2035)).reading.scaling,
    undefined,
  );
  assert.is((await read("iem3x55", { ...ratios, "3:49": text("iEM3155") })).reading.scaling, undefined);
});

test("the power factor's quadrants unfold", () => {
  assert.equal([0.8, 1.2, -0.8, -1.2].map(unfoldPowerFactor), [0.8, 0.8, -0.8, -0.8]);
});

test("a refused read is split, and the split remembered", async () => {
  const crossesHole = (start, count) => start <= 3100 && start + count > 3100;
  const { value, again } = await read("iem3x55", IEM, crossesHole);
  assert.is(value("power"), -1500);
  assert.equal(await again("live"), ["3:2999+86", "3:3109+2", "3:3203+24"]);
});

test("another model, or a nameless device full of zeros, is reported", async () => {
  assert.match(
    await failureOf(read("iem3x55", { ...IEM, "3:49": text("PM5110") })),
    "PM5110, not Schneider iEM3x55",
  );
  assert.match(await failureOf(read("iem3x55", { ...IEM, "3:49": text("iEM3150") })), "iEM3150");
  assert.match(await failureOf(read("iem3x55", {})), "no model name and no mains voltage");
  assert.match(await failureOf(read("ie38md", { ...IE38, "4:1": text("WM3-6") })), "WM3-6");
});

test("the catalogue finds every model by id and label, and its names are unique", () => {
  for (const model of MODELS) {
    for (const name of [model.id, ...model.labels]) assert.is(findModel(name.toUpperCase()), model, name);
    for (const { flags } of model.alarms) assert.is(QUANTITIES[flags].kind, "flags");
  }
  assert.is(new Set(QUANTITIES.map(({ name }) => name)).size, QUANTITIES.length);
  // A layout addresses its cells with one byte.
  assert.ok(QUANTITIES.reduce((words, { kind }) => words + (kind === "gauge" ? 1 : 2), 0) <= 256);
});

test.run();
