import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { profileIn, readWith } from "../../support/registers.ts";
import { rig } from "../../support/rig.ts";

const SDM630 = JSON.parse(readFileSync("docs/profiles/sdm630.json", "utf8"));
const HEAD = "register,function,type,order,scale,value\n";
const token = "secret-token";
const profileRig = () =>
  rig([{ model: "sdm630", bus: "rs485", every: 1 }], { profiles: { sdm630: SDM630 }, token });

test("every type is read in both word orders, exactly, and marks for no value give none", async () => {
  for (const [row, hex, expected] of [
    ["u16,,0.1,voltage_l1", "0900", 230.4],
    ["i16,,10,power", "FFFE", -20],
    ["i16,,-1,power", "FFFE", 2],
    ["u32,,10,energy_import", "80000001", 21_474_836_490],
    ["i32,low-first,1,power", "FFFEFFFF", -2],
    ["u64,,1,energy_import", "0000000200000001", 2 ** 33 + 1],
    ["i64,low-first,1,power", "FFFDFFFFFFFFFFFF", -3],
    ["f32,,1000,energy_import", "4640E666", 12_345_600],
    ["f32,low-first,1,frequency", "00004248", 50],
    ["f64,,0.001,volume", "40934A0000000000", 1.2345],
    ["u48,,0.1,energy_import", "0001 0000 000A", 429_496_731],
    ["u48,low-first,1,energy_import", "0003 0002 0001", 0x1_0002_0003],
    ["i48,,0.001,power", "FFFF FFFF FC18", -1],
    ["sm16,,1,power", "8005", -5],
    ["sm32,,0.5,power", "0001 0000", 32_768],
    ["sm32,low-first,1,power", "0005 8001", -65_541],
    ["sm48,,0.001,power", "8000 0001 E240", -123.456],
    ["sm64,,1,power", "8000 0000 0000 0000", 0],
    ["sm16,,1,power", "FFFF", Number.NaN],
    ["u48,,1,energy_import", "FFFF FFFF FFFF", Number.NaN],
    ["i16,,1,power", "8001", -32_767],
    ["u16,,1,power", "FFFF", Number.NaN],
    ["i16,,1,power", "8000", Number.NaN],
    ["i32,,1,power", "7FFFFFFF", Number.NaN],
    ["u64,,1,energy_import", "FFFFFFFFFFFFFFFF", Number.NaN],
    ["i32,,1,energy_import", "FFFFFFFE", Number.NaN],
    ["f32,,1,power", "7FC00000", Number.NaN],
  ]) {
    const { values } = await readWith(profileIn(Buffer.from(`${HEAD}0,3,${row}`), "p"), { "3:0": hex });
    assert.equal(values[row.split(",")[3]] ?? Number.NaN, expected, row);
  }
});

test("a profile's meter is polled in few reads, within maxRead, and frozen within a float's step", async () => {
  const { clock, panel, meter, qualities, freeze } = await profileRig();
  await clock.advance(1500);
  const reads = [];
  panel.wire("rs485").onRequest = (frame) => reads.push([frame[1], (frame[2] << 8) | frame[3], frame[5]]);
  await clock.advance(1000);
  assert.equal([qualities(), meter("m1").serial], [["good"], "26000001"]);
  assert.equal(reads, [
    [4, 0, 80],
    [4, 200, 26],
  ]);
  for (let round = 0; round < 4; round++) {
    const { timeMs, entries } = await freeze();
    const [{ low, high }] = entries[0].counters;
    const truth = panel.meter("m1").energyImportWh(timeMs);
    assert.ok(low <= truth && truth <= high && high - low < 40, `${low} ${truth} ${high}`);
  }
});

test("a profile is tried against the live meter, with its doubts, and nothing is saved", async () => {
  const { http, gateway } = await profileRig();
  const body = `${HEAD}0,4,f32,,,voltage_l1\n2,4,f32,,1e6,voltage_l2\n30001,4,f32,,,power\n0xFC00,3,u32,,,serial`;
  const tryAt = (query) => http("POST", `/api/profiles/try?${query}`, { body, token });
  const { profile, rows } = (await tryAt("bus=rs485&address=1")).json;
  assert.equal([profile.registers.length, gateway.config.profiles.length], [4, 1]);
  const [serial, good, unlikely, refused] = rows;
  assert.equal([serial.raw, serial.result, good.unit, good.warning], ["01 8C BA 81", "26000001", "V", null]);
  assert.ok(Math.abs(good.result - 230) <= 2);
  assert.match(unlikely.warning, "unlikely value");
  assert.equal([refused.raw, refused.result], [null, null]);
  assert.match(refused.warning, "30001 or 40001 is 0");

  assert.match((await tryAt("bus=rs485&address=1&baud=9600")).json.error, "no reply at 9600 8E1");
  assert.equal((await tryAt("bus=mbus&address=1")).json, { error: 'there is no Modbus bus "mbus"' });
  assert.equal((await tryAt("bus=rs485&address=0")).json, { error: 'address: "0" is not a number from 1 to 247' });
  assert.is((await http("POST", "/api/profiles/try?bus=rs485&address=1", { body })).status, 401);
});

test("a try names a function that the meter lacks, and reads the other rows", async () => {
  const onlyInput = { registers: SDM630.registers.filter((row) => row.function === 4) };
  const { http } = await rig([{ model: "p", bus: "rs485" }], { profiles: { p: onlyInput }, token });
  const tried = async (rows) =>
    (await http("POST", "/api/profiles/try?bus=rs485&address=1", { body: HEAD + rows, token })).json.rows;
  const warning = "the meter refuses function 3; try 4";
  const [wrong, right] = await tried("0,3,f32,,,voltage_l1\n2,4,f32,,,voltage_l2");
  assert.equal([wrong.result, wrong.warning, right.warning], [null, warning, null]);
  assert.ok(Math.abs(right.result - 230) <= 3);
  assert.is((await tried("0,3,f32,,,voltage_l1"))[0].warning, warning);
  assert.is((await tried("0,4,f32,,,voltage_l1"))[0].warning, null);
});

test("profiles are added, replaced and removed while running; a bad one changes nothing", async () => {
  const { clock, http, value } = await profileRig();
  const send = (method, id, body) => http(method, `/api/profiles/${id}`, { body, token });
  const ids = async () => Object.keys((await http("GET", "/api/profiles")).json.profiles);
  assert.is((await send("PUT", "SDM120", readFileSync("docs/profiles/sdm120.csv"))).status, 200);
  assert.is((await send("PUT", "bad", `${HEAD}0,4,f32,,,volts`)).status, 400);
  assert.is((await send("PUT", "pulse", SDM630)).status, 400);
  assert.equal(await ids(), ["sdm630", "sdm120"]);
  assert.ok((await http("GET", "/api/models")).json.models.some(({ id }) => id === "sdm120"));

  await send("PUT", "sdm630", `${HEAD}0x46,4,f32,,2,frequency`);
  await clock.advance(1000);
  assert.equal([Math.round(value("m1", "frequency")), value("m1", "power")], [100, Number.NaN]);
  const statuses = [];
  for (const id of ["sdm630", "sdm120", "sdm120"]) statuses.push((await send("DELETE", id)).status);
  assert.equal([statuses, await ids()], [[409, 200, 404], ["sdm630"]]);
});

test.run();
