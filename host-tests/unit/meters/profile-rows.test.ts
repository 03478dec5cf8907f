import { test } from "uvu";
import * as assert from "uvu/assert";
import { profileText } from "../../../src/config/profiles.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { profileIn, readWith } from "../../support/registers.ts";
import { rig } from "../../support/rig.ts";

const HEAD = "register,function,type,order,scale,value,sum,absent\n";
const profileOf = (...rows) => profileIn(Buffer.from(HEAD + rows.join("\n")), "p");
const textOf = (profile) => [...profileText(profile)].join("");
const withMaxRead = (profile, maxRead) =>
  profileIn(Buffer.from(JSON.stringify({ ...JSON.parse(textOf(profile)), maxRead })), "p");
const valuesOf = async (...parts) => (await readWith(...parts)).values;
const IMPORT = quantityId("energy_import");
const KWH_AND_WH = ["2,3,u32,,1000,energy_import,yes", "4,3,u16,,1,energy_import,yes"];

test("rows add up, across requests too; a negative scale subtracts", async () => {
  const profile = profileOf(
    ...KWH_AND_WH,
    "10,3,u16,,1,power,yes",
    "500,4,u16,,-1,power,yes",
    "20,3,f32,,1000,energy_export,x",
    "20,3,f32,,1000,energy_export_t1",
    "22,3,f32,,1000,energy_export,TRUE",
  );
  const registers = { "3:2": "0000 0007 01F4", "3:10": "0064", "4:500": "012C", "3:20": "3DCCCCCD 3E4CCCCD" };
  assert.equal(await valuesOf(profile, registers), {
    energy_import: 7500,
    energy_export: 300,
    energy_export_t1: 100,
    power: -200,
  });
});

test("a sum that lacks a part is absent, whichever part it is and however it lacks", async () => {
  const profile = profileOf(...[0, 300, 600].map((at) => `${at},3,u16,,1,energy_import,yes`), "900,3,u16,,1,power");
  const whole = { "3:0": "0001", "3:300": "0002", "3:600": "0004", "3:900": "0005" };
  assert.equal(await valuesOf(profile, whole), { energy_import: 7, power: 5 });
  for (const place of ["3:0", "3:300", "3:600"]) {
    const { [place]: _, ...refused } = whole;
    assert.equal(await valuesOf(profile, refused), { power: 5 });
    assert.equal(await valuesOf(profile, { ...whole, [place]: "FFFF" }), { power: 5 });
  }
});

test("kWh and the Wh beside them come in one request, where a full read would part them", async () => {
  const profile = withMaxRead(profileOf("0,3,u32,,1,power", ...KWH_AND_WH, "5,3,u16,,1,frequency"), 4);
  const { requests, values } = await readWith(profile, { "3:0": "0000 0001 0000 0002 0003 0032" });
  assert.equal([requests, values.energy_import], [["3:0+2", "3:2+4"], 2003]);
});

test("a mark makes a value absent, and its neighbours stay numbers", async () => {
  for (const [type, mark, absent, present, value] of [
    ["i32,low-first", "7FFFxxxx", "1234 7FFF", "FFFF 7FFE", 0x7ffeffff],
    ["i32,", "0x8000XXXX", "8000 1234", "8001 0000", -0x7fff0000],
    ["sm16,", "FFxxh", "FF12", "FEFF", -0x7eff],
    ["i16,", "-9999", "D8F1", "D8F2", -9998],
    ["u16,", "0", "0000", "0001", 1],
    ["u16,", "7E00", "7E00", "0007", 7],
    ["f32,", "-0.1", "BDCCCCCD", "3DCCCCCD", 0.1],
    ["f32,", "7F7FFFFF", "7F7FFFFF", "3F800000", 1],
  ]) {
    const profile = profileOf(`0,3,${type},1,power,,${mark}`);
    for (const each of [profile, profileIn(Buffer.from(textOf(profile)), "p")]) {
      assert.equal(await valuesOf(each, { "3:0": absent }), {}, mark);
      assert.ok(Math.abs((await valuesOf(each, { "3:0": present })).power - value) < 1e-6, mark);
    }
  }
  const counter = profileOf("0,3,u16,,1,input_count,,none", "1,3,i16,,1,power,,None");
  assert.equal(await valuesOf(counter, { "3:0": "FFFF 8000" }), { input_count: 65_535, power: -32_768 });
});

test("a serial number may be a text, in either byte order, with padding or a character a register", async () => {
  for (const [type, hex, serial] of [
    ["text5,", "4142 3132 3399", "AB123"],
    ["string6,low-first", "4241 3231 0033", "AB123"],
    ["text8,", "0041 0042 0031 2020", "AB1"],
    ["text4,", "FFFF 0000", undefined],
  ]) {
    const profile = profileOf(`10,3,${type},,serial`, "0,3,u16,,,power");
    assert.is((await readWith(profile, { "3:0": "0001", "3:10": hex })).reading.serial, serial);
  }
});

const MIXED = ["voltage_l1", "current_l1", "power", "energy_import", "frequency", "heat_energy"].map(
  (name, at) => `${at},3,u16,,0.5,${name}`,
);
const THREES = { "3:0": "0003".repeat(6) };

test("a meter's ratios multiply what they should, before energy is rounded", async () => {
  assert.equal(await valuesOf(profileOf(...MIXED), THREES, { meter: { ratio: 40, voltageRatio: 100 } }), {
    energy_import: 6000,
    heat_energy: 2,
    voltage_l1: 150,
    current_l1: 60,
    power: 6000,
    frequency: 1.5,
  });
});

test("a ratio in the meter's registers is used, named and remembered; the configuration's goes before it", async () => {
  const profile = profileOf(...MIXED, "100,3,u16,,1,ratio", "101,3,u16,,0.1,voltage_ratio");
  const registers = { ...THREES, "3:100": "0014 000A" };
  const memo = { splits: "", setup: "" };
  const first = await readWith(profile, registers, { scope: "live", memo });
  const second = await readWith(profile, registers, { scope: "live", memo });
  assert.equal([first.values.power, second.values.power, second.requests], [30, 30, ["3:0+6"]]);
  const billed = await readWith(profile, { ...registers, "3:100": "0028 000A" }, { scope: "billed", memo });
  assert.equal([billed.values.energy_import, billed.reading.scaling], [60, "CT 40, VT 1"]);
  assert.is((await valuesOf(profile, registers, { meter: { ratio: 2 } })).power, 3);
  for (const without of [THREES, { ...THREES, "3:100": "0000 000A" }, { ...THREES, "3:100": "FFFF 000A" }])
    assert.match(await valuesOf(profile, without).catch((error) => error.message), 'or set "ratio"');
});

test("a counter's step, roll-over and key follow its rows and ratios", () => {
  const facts = (rows, meter = {}) => profileOf(...rows).counterFacts(IMPORT, meter);
  const kwh = "0,3,u32,,1000,energy_import";
  const steps = [
    facts([kwh]),
    facts([kwh], { ratio: 40 }),
    facts(["0,3,i32,,0.1,energy_import"]),
    facts(KWH_AND_WH),
    facts(["0,3,u32,,10,energy_import,yes", "2,3,u32,,10,energy_import,yes"]),
    facts([kwh, "9,3,u16,,,ratio"]),
  ];
  assert.equal(
    steps.map(({ step, wrap }) => [step, wrap]),
    [
      [1000, 1000 * 2 ** 32],
      [40_000, 40_000 * 2 ** 32],
      [1, undefined],
      [1, undefined],
      [20, undefined],
      [undefined, undefined],
    ],
  );
  assert.is(new Set(steps.slice(0, 5).map(({ key }) => key)).size, 5);
  assert.is(facts([kwh, "9,3,u16,,,power"]).key, steps[0].key);
  const float = profileOf("0,3,f32,,1000,energy_import");
  assert.equal(
    [1, 40].map((ratio) => float.counterStep(IMPORT, ratio * 20e6, { ratio })),
    [2, 79],
  );
});

test("a wrong row is refused with its line and what to write", () => {
  for (const [rows, message] of [
    [
      ["0,3,u16,,,power", "1,3,u16,,,power"],
      'line 3: value: register 0 gives "power" too; to add them up, put "yes"',
    ],
    [["0,3,u16,,,power,yes", "1,3,u16,,,power"], "to add them up"],
    [["0,3,u16,,,power,yes", "0,3,u16,,,power,yes"], 'register 0 gives "power" too'],
    [["0,3,u16,,,power,maybe"], 'sum: "maybe" is not yes or no'],
    [["0,3,u16,,,serial,yes"], '"serial" cannot be a sum'],
    [["0,3,i32,,,power,,7FFF"], "not the 8 hex digits that i32 has; x stands for any, as in 0x7FFFxxxx"],
    [["0,3,i16,,,power,,8000"], "write 0x8000 or +8000"],
    [["0,3,u16,,,power,,-1"], "u16 cannot hold -1"],
    [["0,3,u16,,0.1,power,,999.9"], "the number before the scale"],
    [["0,3,u16,,,power,,n/a"], "not a number, hex digits"],
    [["0,3,text,,,serial"], "text1 to text32"],
    [["0,3,text34,,,serial"], "text1 to text32"],
    [["0,3,text4,,,power"], "only the serial can be a text"],
    [["0,3,text8,,,serial", "3,3,u16,,,power"], "the u16 at 3 overlaps the text8 at 0"],
    [["65534,3,u48,,,power"], "from 0 to 65533"],
    [["0,3,u16,,,ratio"], "no row that gives a value"],
    [Array.from({ length: 9 }, (_, at) => `${at},3,u16,,,power,yes,${at}`), "at most 8 different marks"],
  ]) {
    assert.throws(
      () => profileOf(...rows),
      (error) => error.message.includes(message),
      message,
    );
  }
});

test("a meter with ratios, a sum and a text serial is served, tried and frozen through the gateway", async () => {
  const profile = JSON.parse(textOf(profileOf(...KWH_AND_WH, "6,3,sm32,,0.1,power", "20,3,text8,,,serial")));
  const token = "secret-token";
  const meters = [{ model: "p", bus: "rs485", ratio: "200/5", voltageRatio: 2, pause: 30 }];
  const { clock, panel, http, freeze } = await rig(meters, { profiles: { p: profile }, token });
  await clock.advance(2000);
  const { serial, values } = (await http("GET", "/api/meters/m1")).json;
  const { timeMs, entries } = await freeze();
  const truth = panel.meter("m1").energyImportWh(timeMs);
  const [{ low, high }] = entries[0].counters;
  assert.ok(serial === "26000001" && values.power > 200 && values.energy_import % 80 === 0);
  assert.ok(low <= truth && truth <= high + 80 && high - low <= 320, `${low} ${truth} ${high}`);
  const [{ ratio, voltageRatio, pause }] = (await http("GET", "/api/config")).json.meters;
  assert.equal([ratio, voltageRatio, pause], [40, 2, 30]);

  const { rows } = (await http("POST", "/api/profiles/try?bus=rs485&address=1", { body: profile, token })).json;
  assert.equal(
    rows.map(({ warning }) => warning),
    [null, null, null, null],
  );
  assert.equal([rows[0].result % 1000, rows[3].result], [0, "26000001"]);
});

test("a ratio that is wrong, or on a meter that applies its own, is refused", async () => {
  for (const [meter, message] of [
    [{ model: "sdm630", ratio: "200/0" }, '"200/0" is not a ratio such as 40 or 200/5'],
    [{ model: "sdm630", ratio: "5/200/1" }, "is not a ratio"],
    [{ model: "sdm630", ratio: "5/200" }, "has the smaller side first"],
    [{ model: "sdm630", voltageRatio: -1 }, "is not a ratio"],
    [{ model: "iem3x55", ratio: 40 }, "only a profile's meter has this"],
  ]) {
    assert.match(await rig([{ bus: "rs485", ...meter }]).catch((error) => error.message), message);
  }
});

test.run();
