import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkBoardLimits } from "../../../src/gateway/board-limits.ts";
import { RegisterMap } from "../../../src/serve/modbus-tcp/register-map.ts";
import { scadaRig, TOKEN } from "../../support/scada.ts";

const HEAD = "address,meter,value,type,scale";
const QUIET = { model: "mbus", every: 3600 };

async function site(meters, options = {}) {
  const setup = await scadaRig(meters, options);
  await setup.clock.advance(5000);
  const admin = (method, path, body = undefined) => setup.http(method, path, { body, token: TOKEN });
  const put = (text, query = "unit=200") => admin("PUT", `/api/own-map?${query}`, text);
  async function lay(...lines) {
    const { status, text } = await put(lines.join("\n"));
    assert.is(status, 200, text);
  }
  return { ...setup, admin, put, lay };
}

test("values are scaled into each type and word order; gauges round, and counters are never ahead", async () => {
  const { lay, show, read, typed } = await site([QUIET]);
  await lay(
    `${HEAD},order`,
    "20,m1,volume,u32,0.001",
    "0,m1,voltage_l1,UINT16,0.1",
    "1,m1,power,int,-10",
    "2,m1,energy_import,DWORD,1000",
    "4,m1,power,REAL,1000,low-first",
    "0x8,M1,energy_import,u64",
    "12,m1,energy_total,i64,,low-first",
    "16,m1,volume,f64",
    "65535,m1,quality,u16",
  );
  show("m1", { voltage_l1: 229.96, power: 1500, energy_import: 5_000_000_999, energy_total: -7, volume: 1.005 });
  assert.equal(
    (await read(200, 0, 22)).toString("hex").match(/.{4}/g).join(" "),
    "08fc ff6a 004c 4b40 0000 3fc0 0000 0000 0000 0001 2a05 f5e7 fff9 ffff ffff ffff 3ff0 147a e147 ae14 0000 03ed",
  );
  assert.equal(await read(200, 11, 2), (await read(200, 0, 22)).subarray(22, 26));
  assert.equal(
    [await typed(200, 65535, "u16"), await read(200, 65535, 2), await read(200, 22, 9), await read(201, 0, 1)],
    [0, "02", "02", "0A"],
  );
});

test("an overflow, an absent value and a stale one are never a plausible number, even where last values are held", async () => {
  const { lay, show, typed, read, panel, clock } = await site([{ model: "mbus", every: 10 }], {
    modbusTcp: { holdLastValues: true },
  });
  const rows = [
    "0,m1,power,i16,1,",
    "1,m1,power,u16,1,",
    "2,m1,power,i16,1,mark",
    "3,m1,power,u16,1,mark",
    "4,m1,power,f32,1,",
    "6,m1,power,f32,1,exception",
  ];
  await lay(`${HEAD},missing`, ...rows, "8,m1,quality,u16");
  async function seen() {
    const values = [];
    for (const [address, , , type] of rows.map((row) => row.split(",")))
      values.push(await typed(200, Number(address), type));
    return values;
  }
  const cases = [
    [32_767, Array(6).fill(32_767)],
    [32_768, ["04", 32_768, -32_768, 32_768, 32_768, 32_768]],
    [-1, [-1, "04", -1, 65_535, -1, -1]],
    [65_536, ["04", "04", -32_768, 65_535, 65_536, 65_536]],
    [Number.NaN, ["04", "04", -32_768, 65_535, Number.NaN, "04"]],
  ];
  panel.meter("m1").dead = true;
  for (const [power, wanted] of cases) {
    show("m1", { power });
    assert.equal(await seen(), wanted);
  }
  show("m1", { power: 5 });
  await clock.advance(31_000);
  assert.equal(await seen(), ["0B", "0B", -32_768, 65_535, Number.NaN, "0B"]);
  assert.equal([await read(200, 0, 9), await typed(200, 8, "u16")], ["0B", 1]);
});

test("many meters' frozen counters come in one read, over several turns, and follow each freeze", async () => {
  const ids = Array.from({ length: 9 }, (_, at) => `m${at + 1}`);
  const { lay, read, freeze, http, clock, gateway } = await site(ids.map(() => "iem3x55"));
  await lay(
    HEAD,
    ...ids.map((id, at) => `${2 * at},${id},freeze_energy_import,u32`),
    "18,m1,freeze_time,u32",
    "20,m9,freeze_method,u16",
  );
  assert.is(await read(200, 0, 21), "04");
  for (let round = 0; round < 2; round++) {
    await clock.advance(60_000);
    const { timeMs } = await freeze();
    const { meters } = (await http("GET", "/api/freezes/latest")).json;
    const bytes = await read(200, 0, 21);
    assert.equal(
      ids.map((_, at) => bytes.readUInt32BE(4 * at)),
      meters.map(({ values }) => values.energy_import),
    );
    assert.equal([bytes.readUInt32BE(36), bytes.readUInt16BE(40)], [timeMs / 1000, 2]);
  }
  assert.is(new RegisterMap(gateway).read(200, 0, 21, new Uint8Array(42)), -1);
});

test("a map is checked first, lives in the configuration, comes back as it went, and can be removed", async () => {
  const { put, admin, read, http } = await site(["iem3x55", "ie38md"]);
  const file =
    "\ufeffOld gateway\r\nRegister;Meter;Value;Data type;Scale;Unit ID;Remark\r\n40001;m1;power;FLOAT32;0,001;7;hall\r\n40001;m2;power;i32;-1,1250;8\r\n";
  const summary = { rows: 2, units: [7, 8], replaced: 0, ignoredColumns: ["Remark"] };
  assert.equal([(await put(file, "base=40001&check=true")).json, await read(7, 0, 2)], [summary, "0A"]);
  await put(file, "base=40001");
  const config = (await http("GET", "/api/config")).json;
  assert.equal(config.modbusMap, [
    { address: 0, meter: "m1", value: "power", type: "f32", scale: 0.001, unit: 7 },
    { address: 0, meter: "m2", value: "power", type: "i32", scale: -1.125, unit: 8 },
  ]);
  assert.is((await put((await http("GET", "/api/own-map.csv?separator=semicolon")).text, "")).json.replaced, 2);
  assert.equal((await http("GET", "/api/config")).json, config);
  assert.equal(
    (await http("GET", "/api/modbus-registers?unit=8")).json.blocks.map(({ count }) => count),
    [2],
  );

  assert.match(
    (await admin("PUT", "/api/config", { ...config, meters: config.meters.slice(1) })).json.error,
    'no meter "m1"',
  );
  await admin("POST", "/api/meter-list", "id,model,address\nm3,iem3x55,7");
  assert.is((await http("GET", "/api/meters/m3")).json.unit, 3);
  assert.is((await http("DELETE", "/api/own-map")).status, 401);
  await admin("DELETE", "/api/own-map");
  assert.equal([await read(7, 0, 2), (await http("GET", "/api/config")).json.modbusMap], ["0A", undefined]);
});

test("a wrong map is refused with its line and cause, and the one before stays", async () => {
  const { put, lay, typed, gateway } = await site(["iem3x55"]);
  await lay(HEAD, "0,m1,quality,u16", ...Array.from({ length: 4 }, (_, at) => `${at + 1},m1,age,u16`));
  const faults = [
    [`${HEAD}\n0,m1,power,f32\n1,m1,power,u16`, "line 3: address: the u16 at 1 overlaps m1.power, the f32 at 0"],
    [`${HEAD}\n2,m1,power,u16\n0,m1,power,i64`, "line 3: address: the i64 at 0 overlaps"],
    [`${HEAD}\n65535,m1,power,f32`, "0 to 65534"],
    [`${HEAD}\n0048,m1,power,f32`, "may be hex or decimal"],
    [`${HEAD}\n40001,m1,power,f32`, "base=40001, or base=0"],
    [`${HEAD}\n0,m1,power,f32`, "below 1", "unit=9&base=1"],
    [`${HEAD}\n0,m7,power,f32`, 'line 2: meter: there is no meter "m7"'],
    [`${HEAD}\n0,m1,powr,f32`, 'the nearest known one is "power"'],
    [`${HEAD}\n0,m1,energy_import_kwh,f32`, '"energy_import", which is in Wh at a scale of 1'],
    [`${HEAD}\n0,m1,freeze_volume_l,u32`, "which is in m3"],
    [`${HEAD}\n0,m1,qualty,u16`, /is "quality"$/],
    [`${HEAD}\n0,m1,serial,f32`, "too few for serial"],
    [`${HEAD}\n0,m1,freeze_time,REAL`, "too few for freeze_time"],
    [`${HEAD}\n0,m1,freeze_power,f32`, "is unknown"],
    [`${HEAD}\n0,m1,power,bcd`, "is not one of"],
    [`${HEAD}\n0,m1,power,f32,0`, "cannot be 0"],
    ["address;meter;value;type;scale\n0;m1;power;f32;1.000", "may mean 1000 or 1"],
    ["address,meter,value,type,factor\n0,m1,power,f32,10", 'the nearest known one is "scale"'],
    ["address,meter,value\n0,m1,power", 'the column "type" is missing'],
    [`${HEAD},unit\n0,m1,power,f32,1,kW`, "units of measure"],
    [`${HEAD}\n0,m1,power,f32`, "unit: missing", ""],
    [`${HEAD}\n0,m1,power,f32`, 'the meter "m1" both have the unit 1', "unit=1"],
    [`${HEAD}\n0,m1,power,f32`, "is no option", "unit=9&chek=true"],
    [HEAD, "no row"],
    [[HEAD, ...Array.from({ length: 1501 }, (_, at) => `${at},m1,age,u16`)].join("\n"), "more than 1500 rows"],
  ];
  for (const [text, cause, query] of faults) assert.match((await put(text, query)).json.error, cause);
  assert.is(await typed(200, 0, "u16"), 0);
  assert.throws(() => checkBoardLimits(gateway.config, { maxMeters: 1 }, 8), /5 rows are more than the 4/);
});

test.run();
