import { createHash } from "node:crypto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { BILLABLE } from "../../../src/meters/shared/counters.ts";
import { AREAS } from "../../../src/serve/modbus-tcp/areas.ts";
import { VERSION } from "../../../src/util/version.ts";
import { registerValue } from "../../../src/web/format/registers.ts";
import { scadaRig } from "../../support/scada.ts";

const SERVED = QUANTITIES.filter(({ kind }) => kind !== "flags");
const QUIET = { model: "mbus", every: 3600 };

async function site(meters, options = {}) {
  const setup = await scadaRig(meters, options);
  await setup.clock.advance(5000);
  const tags = new Map((await setup.tags()).map((row) => [row.tag, row]));
  function tag(name) {
    const { unit, address, type, word_order } = tags.get(name);
    return setup.typed(Number(unit), Number(address), type, word_order);
  }
  const pair = async (name) => [await tag(`${name}_whole`), await tag(`${name}_millionths`)];
  return { ...setup, tag, pair };
}

test("every quantity and frozen counter has a register, and a counter has a pair; add new ones to areas.ts", async () => {
  const rows = await (await site([QUIET])).tags("unit=1");
  const names = rows.map(({ tag }) => tag.slice("m1.".length));
  const frozen = BILLABLE.map((id) => `freeze_${QUANTITIES[id].name}`);
  const counters = [...SERVED.filter(({ kind }) => kind !== "gauge").map(({ name }) => name), ...frozen];
  const pairs = counters.flatMap((name) => [`${name}_whole`, `${name}_millionths`]);
  const wanted = [...SERVED.map(({ name }) => name), ...frozen, ...pairs];
  assert.equal(
    wanted.filter((name) => !names.includes(name)),
    [],
  );
  assert.is(new Set(names).size, names.length);
  assert.ok(
    rows
      .slice(1)
      .every(({ address }, at) => Number(address) >= Number(rows[at].address) + Number(rows[at].registers)),
  );
});

test("an address never moves: the lists only grow at their ends", () => {
  const lengths = [39, 67, 77, 30, 34];
  const names = AREAS.map(({ start, ids }, at) => [
    start,
    ids.slice(0, lengths[at]).map((id) => QUANTITIES[id].name),
  ]);
  assert.is(createHash("sha256").update(String(names)).digest("hex").slice(0, 16), "435ebcac5a825e25");
});

for (const wordOrder of ["high-first", "low-first"]) {
  test(`each register gives its own quantity, ${wordOrder}, and the page reads the same`, async () => {
    const { show, tag, pair, tags, http } = await site([QUIET], { modbusTcp: { wordOrder } });
    for (const half of [0, 1]) {
      const part = SERVED.filter((_, at) => at % 2 === half);
      const values = part.map(({ name, kind }, at) => [
        name,
        kind === "gauge" ? at + 1 : 5_000_000_001 / (name.includes("energy") ? 1 : 3) + at,
      ]);
      show("m1", Object.fromEntries(values));
      for (const [at, [name, value]] of values.entries()) {
        assert.is(await tag(`m1.${name}`), value, name);
        if (part[at].kind === "gauge") continue;
        const [whole, millionths] = await pair(`m1.${name}`);
        const size = /energy|^counter/.test(name) ? 1000 : 1;
        assert.is(whole * size + (millionths * size) / 1e6, value, name);
      }
    }
    const { blocks } = (await http("GET", "/api/modbus-registers?unit=1")).json;
    for (const { tag: name, address, type } of await tags("unit=1")) {
      const shown = registerValue(blocks, { address: Number(address), type, order: wordOrder }, type[0] === "i");
      const value = await tag(name);
      if ("isAbsent" in shown) assert.ok([Number.NaN, -(2 ** 31), -(2 ** 63)].includes(value), name);
      else assert.ok(Math.abs(shown.value - value) <= (type === "f32" ? 1e-6 * value : 0), name);
    }
  });
}

test("a pair is exact with fractions and signs, and absent where it cannot be", async () => {
  const { show, pair, read, tag } = await site([QUIET]);
  const cases = [
    ["energy_import", 2_147_483_647_999, [2_147_483_647, 999_000]],
    ["energy_import", 2_147_483_648_000, [-(2 ** 31), -(2 ** 31)]],
    ["energy_total", -1001, [-1, -1000]],
    ["heat_energy", 1277.778, [1, 277_778]],
    ["heat_energy", 1999.9999, [2, 0]],
    ["volume", 99_999_999.999, [99_999_999, 999_000]],
    ["volume", 0.000001, [0, 1]],
  ];
  for (const [name, value, parts] of cases) {
    show("m1", { [name]: value });
    assert.equal(await pair(`m1.${name}`), parts);
  }
  assert.equal([await pair("m1.mass"), await tag("m1.mass")], [[-(2 ** 31), -(2 ** 31)], Number.NaN]);
  show("m1", { energy_import: 70_000_123, energy_export: 5 });
  assert.equal(
    await read(1, 3001, 125),
    Buffer.concat([await read(1, 3000, 100), await read(1, 3100, 26)]).subarray(2),
  );
  assert.equal(
    [await read(1, 256, 1), await read(1, 999, 2), await read(1, AREAS[0].end - 1, 2)],
    ["02", "02", "02"],
  );
});

test("frozen heat, volume and tariffs have registers, which still answer while the meter is stale", async () => {
  const { freeze, http, tag, pair, panel, clock } = await site([{ model: "mbus", every: 10 }, "iem3x55"]);
  assert.equal(await tag("m1.freeze_volume"), Number.NaN);
  await freeze();
  panel.meter("m1").dead = true;
  await clock.advance(60_000);
  assert.equal([await tag("m1.volume"), await tag("m1.volume_whole")], ["0B", "0B"]);
  const { meters } = (await http("GET", "/api/freezes/latest")).json;
  assert.ok(
    meters[0].values.heat_energy > 0 && meters[0].values.volume > 0 && meters[1].values.energy_import_t1 > 0,
  );
  for (const { id, values } of meters) {
    for (const [name, value] of Object.entries(values)) {
      const [whole, millionths] = await pair(`${id}.freeze_${name}`);
      assert.is(await tag(`${id}.freeze_${name}`), value);
      assert.is(whole * 1e6 + millionths, Math.round(value * (name === "volume" ? 1e6 : 1000)));
    }
  }
});

test("the cut tag list has what each meter gives and freezes, and all of a meter that has not answered", async () => {
  const { tags, http, freeze, meter } = await site(["iem3x55", "mbus", QUIET]);
  await freeze();
  meter("m3").release();
  const frozen = (await http("GET", "/api/freezes/latest")).json.meters;
  for (const [at, { values }] of (await http("GET", "/api/meters")).json.meters.slice(0, 2).entries()) {
    const names = (await tags(`unit=${at + 1}&present=true`)).map(({ tag }) => tag.slice(3));
    const quantities = names.filter((name) => SERVED.some((each) => each.name === name.replace("freeze_", "")));
    const wanted = [...Object.keys(values), ...Object.keys(frozen[at].values).map((name) => `freeze_${name}`)];
    assert.equal(quantities.sort(), wanted.sort());
    assert.ok(["quality", "freeze_time"].every((name) => names.includes(name)));
  }
  assert.equal(await tags("unit=3&present=true"), await tags("unit=3"));
  assert.match((await http("GET", "/api/modbus-map.csv?separator=semicolon")).text, "m1.power;m1;1;30;286;f32");
  assert.is((await http("GET", "/api/modbus-map.csv?present=ja")).status, 400);
});

test("a SCADA that follows the guide's groups gets its alarm when a meter goes stale, and loses it again", async () => {
  const { read, typed, panel, clock } = await site(["iem3x55"]);
  async function seen() {
    const [state, values, frozen] = [await read(1, 0, 9), await read(1, 10, 115), await read(1, 128, 20)];
    return [state.readUInt16BE(), values.length === 230 || values, frozen.length, await typed(255, 8, "u16")];
  }
  panel.meter("m1").dead = true;
  await clock.advance(30_000);
  assert.equal(await seen(), [1, "0B", 40, 1]);
  panel.meter("m1").dead = false;
  await clock.advance(70_000);
  assert.equal(await seen(), [0, true, 40, 0]);
});

test("function 43/14 names the gateway, as a stream or an object at a time", async () => {
  const { ask } = await site([QUIET], { name: "Küche" });
  const object = (id, text) => [id, text.length, ...Buffer.from(text)];
  const basic = [...object(0, "metergate"), ...object(1, "metergate"), ...object(2, VERSION)];
  assert.equal([...(await ask(255, 43, 14, 1, 0))], [14, 1, 0x82, 0, 0, 3, ...basic]);
  assert.equal([...(await ask(1, 43, 14, 1, 6))], [14, 1, 0x82, 0, 0, 3, ...basic]);
  assert.equal([...(await ask(0, 43, 14, 4, 6))], [14, 4, 0x82, 0, 0, 1, ...object(6, "K?che")]);
  assert.equal([(await ask(1, 43, 14, 2, 0))[5], (await ask(1, 43, 14, 3, 5))[5]], [6, 2]);
  const refused = [
    [1, 43, 14, 4, 3],
    [1, 43, 14, 5, 0],
    [1, 43, 14, 1],
    [1, 43, 13, 1, 0],
    [1, 43],
    [9, 43, 14, 1, 0],
  ];
  const exceptions = [];
  for (const request of refused) exceptions.push(await ask(...request));
  assert.equal(exceptions, ["02", "03", "03", "01", "01", "0A"]);
});

test.run();
