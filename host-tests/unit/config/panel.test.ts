import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { profileText } from "../../../src/config/profiles.ts";
import { configText } from "../../../src/config/write.ts";
import { profileIn } from "../../support/registers.ts";

const SDM630 = JSON.parse(readFileSync("docs/profiles/sdm630.json", "utf8"));
const HEAD = "register,function,type,order,scale,value\n";
const rowsOf = (text) => JSON.parse([...profileText(profileIn(Buffer.from(text), "p"))].join("")).registers;

function parse({ mstp = {}, s0 = {}, iem = {}, pulse = {}, more = [], profiles = { SDM630 } } = {}) {
  const meters = [
    { id: "a", model: "iEM3265", bus: "mstp", address: 1, ...iem },
    { id: "b", model: "IE38MS", bus: "s0", input: "DI1", pulses: 1000, start: 12.5, ...pulse },
    { id: "c", model: "Sdm630", bus: "rtu", address: 1 },
    ...more,
  ].map((meter, index) => ({ ...meter, unit: index + 1 }));
  const buses = {
    mstp: { protocol: "bacnet", port: "a", ...mstp },
    s0: { protocol: "pulse", ...s0 },
    rtu: { protocol: "modbus", port: "b" },
  };
  return parseConfig(Buffer.from(JSON.stringify({ meters, buses, profiles })));
}

function refusal(work) {
  try {
    work();
  } catch (error) {
    return error.message;
  }
  return "accepted";
}

test("BACnet, pulse and profile entries are written back as they were read, and stay the same objects", () => {
  const config = parse({ mstp: { mac: 9, maxMaster: 20, baud: 76800 }, pulse: { counts: "volume", debounce: 50 } });
  assert.equal(config.buses[0].station, { mac: 9, maxMaster: 20, device: 4_194_009 });
  assert.equal(config.meters[1].pulse, {
    input: "di1",
    counts: "volume",
    pulses: 1000,
    start: 12.5,
    debounceMs: 50,
  });
  const again = parseConfig(Buffer.from([...configText(config, true)].join("")), config);
  for (const key of ["buses", "profiles", "meters"]) {
    assert.is(again[key].length, config[key].length);
    for (const [index, entry] of again[key].entries()) assert.is(entry, config[key][index]);
  }
});

test("a parent may be named in another letter case", () => {
  assert.is(parse({ iem: { parent: "C" } }).meters[0].parent, "c");
});

test("what cannot work on a BACnet or pulse bus is refused with its cause", () => {
  for (const [change, words] of [
    [{ mstp: { parity: "even" } }, 'buses.mstp.parity: "even" is not one of none'],
    [{ mstp: { baud: 2400 } }, "not one of 9600"],
    [{ mstp: { mac: 1 } }, "meters[0].address: 1 is the gateway's own"],
    [{ mstp: { maxMaster: 3 }, iem: { address: 4 } }, 'above "maxMaster"'],
    [{ iem: { baud: 9600 } }, "share the bus's line settings"],
    [{ iem: { pulses: 5 } }, "only a pulse meter has this"],
    [{ s0: { port: "x" } }, "buses.s0.port: a pulse bus has nothing but"],
    [{ pulse: { pulses: undefined } }, "meters[1].pulses: missing"],
    [{ pulse: { address: 3 } }, '"input" says where it is wired'],
    [{ more: [{ id: "d", model: "pulse", bus: "s0", input: "di1", pulses: 1 }] }, "duplicate input di1"],
    [{ profiles: { flats: SDM630 }, more: [{ id: "d", model: "flat", bus: "rtu" }] }, 'is "flats"'],
    [{ profiles: { iem3155: SDM630 } }, "is a built-in model"],
  ]) {
    assert.match(
      refusal(() => parse(change)),
      words,
    );
  }
});

test("a profile is the same as JSON and as a spreadsheet saves it, and its rows are sorted", () => {
  const rows = [
    { register: 16, function: 3, type: "i32", order: "low-first", scale: 0.1, value: "power" },
    { register: 72, function: 4, type: "f32", scale: 1000, value: "energy_import" },
  ];
  assert.equal(rowsOf(`// Mine\n${JSON.stringify({ registers: rows.toReversed() })}`), rows);
  const sheet = "\ufeffMy meter\r\nValue;Register;Function;Type;Word order;Scale;Note\r\n\r\n";
  assert.equal(
    rowsOf(`${sheet}energy_import;0048h;04;Float32;;1000;kWh\r\nPower;0x10;3;INT32;low-first;0,1;\r\n`),
    rows,
  );
  assert.is(rowsOf(readFileSync("docs/profiles/sdm120.csv")).length, 13);
});

test("a wrong or ambiguous profile is refused with its line and cause", () => {
  for (const [text, words] of [
    [`${HEAD}0,4,f32,,,voltage_1`, 'line 2: value: "voltage_1" is unknown; the nearest known one is "voltage_l1"'],
    [`${HEAD}0048,4,f32,,,power`, '"0048" may be hex or decimal; write 0x0048 or 48'],
    [`${HEAD}65535,4,f32,,,power`, "not an address from 0 to 65534"],
    [`${HEAD}0,6,f32,,,power`, "is not 3 (holding registers) or 4"],
    [`${HEAD}0,4,float,,,power`, '"float" is not one of u16'],
    [`${HEAD}0,4,f32,CDAB,,power`, "is not high-first or low-first"],
    [`${HEAD}0,4,f32,,0,power`, "is not a factor"],
    [`${HEAD}0,4,f32,,"1,000",power`, "may mean 1000 or 1"],
    [`${HEAD}0,4,f32,,,power\n1,4,f32,,,frequency`, "line 3: register: the f32 at 1 overlaps the f32 at 0"],
    [`${HEAD}0,4,f32,,,power\n2,4,f32,,,power`, 'register 0 gives "power" too'],
    [`${HEAD}0,4,f32,,,serial`, "a serial takes an integer type"],
    [`${HEAD}0,4,u32,,,serial`, "no row that gives a value"],
    ["register,function,type,scales,value\n", 'unknown column "scales"; the nearest known one is "scale"'],
    ['{"registers":[{"register":0,"function":4,"value":"power"}]}', "profile.registers[0].type: missing"],
    [" \n", "the profile is empty"],
  ]) {
    assert.match(
      refusal(() => rowsOf(text)),
      words,
    );
  }
});

test.run();
