import { createHash } from "node:crypto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { QUANTITIES } from "../../../../src/meters/quantities.ts";
import { FIRST_VALUE, FROZEN } from "../../../../src/serve/bacnet-ip/numbers.ts";
import { POINTS } from "../../../../src/serve/bacnet-ip/points.ts";
import { edeText } from "../../../../src/web/format/ede.ts";
import { AI, bacnetIpRig, bytesOf, DEVICE, hexOf, LAV, numberOf, objectHex } from "../../../support/bacnet-ip.ts";

const OWN = objectHex(8, DEVICE);
const [POWER, ENERGY, EXACT, FREEZE] = [
  objectHex(AI, 1103),
  objectHex(AI, 1010),
  objectHex(LAV, 1010),
  objectHex(LAV, 1510),
];
const [VALUE, FLAGS, RELIABILITY, NAME, LIST, REVISION] = [85, 111, 103, 77, 76, 155];
const textOf = (hex) =>
  bytesOf(hex)
    .subarray(hex.startsWith("75fe") ? 5 : 3)
    .toString();

async function stateOf({ read }, object) {
  return [
    numberOf(await read(object, VALUE)),
    await read(object, FLAGS),
    numberOf(await read(object, RELIABILITY)),
  ];
}

async function listOf({ read }) {
  const list = [];
  for (let index = numberOf(await read(OWN, LIST, 0)); index > 0; index--)
    list.unshift((await read(OWN, LIST, index)).slice(2));
  return list;
}

test("every served quantity has a number, and no number has moved", () => {
  const inputs = POINTS.filter(({ type, id }) => type === AI && id >= 0);
  const served = QUANTITIES.filter(({ kind }) => kind !== "flags").map(({ name }) => name);
  assert.equal(inputs.map(({ name }) => name).sort(), served.sort(), "a new quantity goes at the end of NUMBERED");
  assert.ok(inputs.every(({ number }) => number >= FIRST_VALUE && number < FROZEN));
  assert.is(new Set(POINTS.map(({ name }) => name)).size, POINTS.length);
  const first = inputs.filter(({ number }) => number <= 157).map(({ number, name }) => `${number} ${name}`);
  assert.is(createHash("sha256").update(first.join()).digest("hex").slice(0, 16), "1f5272bb368959d6");
  const unitless = inputs.filter(({ units }) => units === 95).map(({ id }) => QUANTITIES[id].unit);
  assert.equal([...new Set(unitless)].sort(), ["", "1"]);
});

test("a value is an Analog Input with its unit, and a counter is exact as a Large Analog Value", async () => {
  const site = await bacnetIpRig([{ model: "iem3x55", name: "Küche ☕" }]);
  await site.clock.advance(3000);
  assert.equal(await stateOf(site, POWER), [site.value("m1", "power"), "820400", 0]);
  assert.equal(await stateOf(site, EXACT), [site.value("m1", "energy_import"), "820400", 0]);
  assert.is(numberOf(await site.read(ENERGY, VALUE)), Math.fround(site.value("m1", "energy_import")));
  assert.equal([await site.read(POWER, 117), await site.read(EXACT, 117)], ["912f", "9112"]);
  assert.is(textOf(await site.read(EXACT, NAME)), "m1.exact_energy_import");
  assert.is(textOf(await site.read(POWER, 28)), "Küche ☕: power");
});

test("a meter that has not answered, or has stopped, gives NaN with a fault", async () => {
  const site = await bacnetIpRig([{ model: "iem3x55", every: 2 }]);
  const quality = async () => numberOf(await site.read(objectHex(AI, 1001), VALUE));
  const faulty = async () => {
    for (const object of [POWER, ENERGY, EXACT, objectHex(AI, 1002)])
      assert.equal(await stateOf(site, object), [Number.NaN, "820440", 12]);
  };
  site.panel.meter("m1").dead = true;
  await site.clock.advance(3000);
  await faulty();
  assert.is(await quality(), 2);
  assert.is((await listOf(site)).length, 5);
  site.panel.meter("m1").dead = false;
  await site.clock.advance(60_000);
  assert.is(await quality(), 0);
  const list = await listOf(site);
  site.panel.meter("m1").dead = true;
  await site.clock.advance(9000);
  await faulty();
  assert.is(await quality(), 1);
  assert.equal(await listOf(site), list);
});

test("a frozen counter is that of the latest freeze, and faulty where that has none", async () => {
  const site = await bacnetIpRig(["iem3x55"]);
  const [time, method] = [objectHex(LAV, 1500), objectHex(AI, 1003)];
  await site.clock.advance(3000);
  for (const object of [FREEZE, time]) assert.equal(await stateOf(site, object), [Number.NaN, "820440", 1]);
  const { timeMs, entries } = await site.freeze();
  assert.equal(await stateOf(site, FREEZE), [entries[0].counters[0].value, "820400", 0]);
  assert.equal([(await stateOf(site, time))[0], (await stateOf(site, method))[0]], [Math.floor(timeMs / 1000), 2]);
  site.panel.meter("m1").dead = true;
  await site.freeze();
  assert.equal(await stateOf(site, FREEZE), [Number.NaN, "820440", 12]);
  assert.is((await stateOf(site, method))[0], 3);
});

test("the object list, the names and the EDE file agree, and hold every value that HTTP shows", async () => {
  const site = await bacnetIpRig(
    [{ model: "iem3x55", unit: 247, bill: ["input_count"] }, "mbus", "iem3x55"],
    {},
    { name: "A; B" },
  );
  await site.clock.advance(20_000);
  const listed = [];
  for (const object of await listOf(site)) listed.push(`${object} ${textOf(await site.read(object, NAME))}`);
  const { json } = await site.http("GET", "/api/bacnet-points");
  const lines = edeText(json, "=A; B", "2026-12-20").split("\r\n");
  assert.equal([lines[1], lines[8]], ['PROJECT_NAME;"\'=A; B"', '"A; B 1234";1234;"A; B 1234";8;1234;;;;;;;;;;;']);
  assert.ok(lines.includes("m3.power;1234;m3.power;0;3103;m3: power;;;;N;Y;;;;47;"));
  const rows = lines.slice(9, -1).map((line) => line.split(";"));
  assert.equal(
    rows.map((cells) => `${objectHex(+cells[3], +cells[4])} ${cells[2]}`),
    listed.slice(1),
  );
  const names = rows.map(([name]) => name);
  for (const { id, values } of (await site.http("GET", "/api/meters")).json.meters) {
    for (const name of Object.keys(values)) assert.ok(names.includes(`${id}.${name}`), name);
  }
  assert.equal(
    ["m1.freeze_input_count", "m3.freeze_input_count", "m2.freeze_heat_energy"].map((name) => names.includes(name)),
    [true, false, true],
  );
});

test("instances outlast the order of the meters, and the revision follows the objects", async () => {
  const site = await bacnetIpRig(["iem3x55", "ie38md"]);
  await site.clock.advance(5000);
  const revision = await site.read(OWN, REVISION);
  const change = async (edit) => {
    const done = site.gateway.changeConfig(edit);
    await site.clock.advance(5000);
    await done;
  };
  await change((config) => ({ ...config, syncClocks: true }));
  assert.is(await site.read(OWN, REVISION), revision);
  await change((config) => ({ ...config, meters: config.meters.slice(1) }));
  assert.is.not(await site.read(OWN, REVISION), revision);
  assert.is(await site.read(POWER, VALUE), "50010c9101911f");
  assert.is(textOf(await site.read(objectHex(AI, 2103), NAME)), "m2.power");
});

test("ALL is the required and the optional properties, and Property_List names all but three", async () => {
  const site = await bacnetIpRig(["iem3x55"]);
  await site.clock.advance(3000);
  const results = async (object, property) =>
    (await site.ask(`0005010e 0c${object} 1e 09${property} 1f`)).slice(18, -2);
  for (const object of [POWER, EXACT]) {
    assert.is(await results(object, "08"), (await results(object, "69")) + (await results(object, "50")));
    assert.is(await site.read(object, 371), "9155916f91759124915191679116911c");
  }
  assert.is(
    await results(POWER, "50"),
    `29674e91004f29164e44424800004f291c4e750a00${hexOf(Buffer.from("m1: power"))}4f`,
  );
  assert.is(await results(objectHex(AI, 9103), "08"), "29085e9101911f5f");
});

test("each wrong request gets its error, reject or abort", async () => {
  const site = await bacnetIpRig(["iem3x55", "iem3x55", "iem3x55", "iem3x55"]);
  await site.clock.advance(5000);
  const cases = {
    "an object that the meter lacks": [`0005010c 0c${objectHex(AI, 1024)} 1955`, "50010c 9101 911f"],
    "an Analog Value": [`0005010c 0c${objectHex(2, 1103)} 1955`, "50010c 9101 911f"],
    "another device": [`0005010c 0c${objectHex(8, 1)} 194d`, "50010c 9101 911f"],
    "an unknown property": [`0005010c 0c${POWER} 1957`, "50010c 9102 9120"],
    "ALL by ReadProperty": [`0005010c 0c${POWER} 1908`, "50010c 9102 9120"],
    "an index into a value": [`0005010c 0c${POWER} 1955 2901`, "50010c 9102 9132"],
    "an index into a list": [`0005010c 0c${OWN} 1998 2901`, "50010c 9102 9132"],
    "an index past the end": [`0005010c 0c${OWN} 194c 2affff`, "50010c 9102 912a"],
    "no property": [`0005010c 0c${POWER}`, "600105"],
    "no list of properties": [`0005010e 0c${POWER}`, "600105"],
    "a wrong tag": [`0005010c 0c${POWER} 9155`, "600104"],
    "a tag too many": [`0005010c 0c${POWER} 1955 3901`, "600107"],
    WriteProperty: [`0005010f 0c${POWER} 1955 3e 4400000000 3f`, "600109"],
    ReinitializeDevice: ["00050114 0900", "600109"],
    "a segment": [`0c05010001 0c 0c${POWER}`, "710104"],
    "the whole object list": [`0205010c 0c${OWN} 194c`, "710104"],
    "more than the client takes": [`0000010e 0c${POWER} 1e 0908 1f`, "710104"],
  };
  for (const [what, [request, reply]] of Object.entries(cases))
    assert.is(await site.ask(request), reply.replaceAll(" ", ""), what);
  const values = (count) => site.ask(`0005010e ${`0c${POWER} 1e 0955 1f`.repeat(count)}`);
  assert.equal([(await values(63)).length / 2, await values(64)], [3 + 63 * 16, "710104"]);
});

test.run();
