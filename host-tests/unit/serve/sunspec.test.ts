import { test } from "uvu";
import * as assert from "uvu/assert";
import { quantityId } from "../../../src/meters/quantities.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";
import { RegisterMap } from "../../../src/serve/modbus-tcp/register-map.ts";
import { rig } from "../../support/rig.ts";

/** Offsets from the model's id, as the SunSpec Alliance's model 203 gives them. */
const AT = {
  A: 2,
  A_SF: 6,
  PhV: 7,
  PPV: 11,
  V_SF: 15,
  Hz: 16,
  Hz_SF: 17,
  W: 18,
  W_SF: 22,
  VAR: 28,
  PF: 33,
  PF_SF: 37,
};
const [TOT_WH_EXP, TOT_WH_IMP, TOT_WH_SF, EVT] = [38, 46, 54, 105];

async function site(meters, options) {
  const setup = await rig(meters, options);
  const map = new RegisterMap(setup.gateway);
  function read(unit, start, count) {
    const out = Buffer.alloc(2 * count);
    return map.read(unit, start, count, out) || out;
  }
  function model203(unit) {
    const block = read(unit, 40070, 107);
    const word = (offset) => block.readInt16BE(2 * offset);
    return { word, long: (offset) => block.readUInt32BE(2 * offset) };
  }
  function show(id, values, scaling = undefined) {
    const reading = new Reading();
    reading.scaling = scaling;
    for (const [name, value] of Object.entries(values)) reading.set(quantityId(name), value);
    setup.meter(id).publishAll(reading, setup.clock.monotonicMs(), setup.clock, []);
  }
  return { ...setup, read, model203, show };
}

test("the chain is the marker, model 1, model 203 and the end, whatever the word order", async () => {
  const { read, clock, meter } = await site([{ model: "ie38md", id: "Küche" }], {
    modbusTcp: { wordOrder: "low-first" },
  });
  await clock.advance(2000);
  assert.is(String(read(1, 40000, 2)), "SunS");
  const chain = [];
  for (let at = 40002; chain.at(-1)?.[0] !== 0xffff; at += 2 + chain.at(-1)[1]) {
    chain.push([read(1, at, 2).readUInt16BE(0), read(1, at, 2).readUInt16BE(2)]);
  }
  assert.is(chain.join(" "), "1,66 203,105 65535,0");
  const text = (at, count) => String(read(1, at, count)).replace(/\0+$/, "");
  assert.equal(
    [text(40004, 16), text(40020, 16), text(40036, 8), text(40052, 16), read(1, 40068, 1)[1]],
    ["metergate", "Iskra IE38MD", "K?che", meter("Küche").serial, 1],
  );
  assert.is(read(1, 40070 + TOT_WH_IMP, 2).readUInt32BE(0), meter("Küche").value(quantityId("energy_import")));
  assert.equal([read(1, 39999, 2), read(1, 40178, 2), read(2, 40000, 2)], [2, 2, 0x0a]);
});

test("values are scaled and signed, sums are made, and what is absent is marked", async () => {
  const { show, model203 } = await site(["ie38md"]);
  show("m1", {
    ...{ current_l1: 1.5, current_l2: 2.25, current_l3: 80, voltage_l1: 229.34, voltage_l2: 230, voltage_l3: 231 },
    ...{ frequency: 49.98, power: -12344, power_factor: -0.9876, energy_import: 2 ** 31 + 1 },
  });
  const { word, long } = model203(1);
  assert.equal(Object.fromEntries(Object.entries(AT).map(([name, offset]) => [name, word(offset)])), {
    A: 8375,
    A_SF: -2,
    PhV: 2301,
    PPV: -32768,
    V_SF: -1,
    Hz: 4998,
    Hz_SF: -2,
    W: -1234,
    W_SF: 1,
    VAR: -32768,
    PF: -9876,
    PF_SF: -2,
  });
  assert.equal([long(TOT_WH_IMP), word(TOT_WH_SF), long(TOT_WH_EXP), long(EVT)], [2 ** 31 + 1, 0, 0, 0]);
});

test("a value too large gives exception 04 and raises an event; the scale factors stay, and follow the rating", async () => {
  const { show, model203, read } = await site([
    "ie38md",
    { model: "iem3x55", maxCurrent: 2000, maxVoltage: 12_000 },
  ]);
  for (const [values, offset] of [
    [{ power: 327_680 }, AT.W],
    [{ power: -327_680 }, AT.W],
    [{ energy_import: 2 ** 32 }, TOT_WH_IMP + 1],
  ]) {
    show("m1", values);
    assert.equal([read(1, 40070, 107), read(1, 40070 + offset, 1)], [4, 4]);
    assert.equal([read(1, 40070 + AT.W_SF, 1).readInt16BE(), read(1, 40070 + EVT, 2).readUInt32BE()], [1, 1 << 16]);
  }
  show("m2", { power: 70e6, voltage_l12: 20_000, current_sum: 6000, energy_import: 1e12 });
  const { word, long } = model203(2);
  assert.equal(
    [
      word(AT.W),
      word(AT.W_SF),
      word(AT.PPV + 1),
      word(AT.V_SF),
      word(AT.A),
      long(TOT_WH_IMP),
      word(TOT_WH_SF),
      long(EVT),
    ],
    [7000, 4, 20_000, 0, 6000, 1e9, 3, 0],
  );
});

test("400 kW behind 1000 A transformers is served, from whichever ratio is known", async () => {
  const profile = { model: "sdm630", bus: "rs485" };
  const { show, model203 } = await site(["iem3x55", profile, { ...profile, ratio: "1000/5" }, "ie38md", "iem3x55"]);
  show("m1", { power: 400_000, ct_primary: 1000 }, "CT 1000/5");
  show("m2", { power: 400_000 }, "CT 200, VT 1");
  show("m3", { power: 400_000 });
  show("m4", { power: 400_000 }, "CT 50/5, VT 230/230, reversed flow");
  const scaled = (unit, at, scaleAt) => model203(unit).word(at) * 10 ** model203(unit).word(scaleAt);
  assert.equal(
    [1, 2, 3, 4].map((unit) => scaled(unit, AT.W, AT.W_SF)),
    Array(4).fill(400_000),
  );

  show("m5", { power: 3e6, voltage_l12: 20_100, ct_primary: 100, vt_primary: 20_000 }, "CT 100/5, VT 20000/100");
  assert.equal([scaled(5, AT.W, AT.W_SF), scaled(5, AT.PPV + 1, AT.V_SF)], [3e6, 20_100]);
  show("m5", { power: 1000, ct_primary: 5 }, "CT 5/5");
  assert.equal([AT.A_SF, AT.W_SF, TOT_WH_SF].map(model203(5).word), [-1, 1, 1]);
});

test("a meter that is not good gives 0B for its values, unless they are held; the chain can still be walked", async () => {
  for (const holdLastValues of [false, true]) {
    const { read, clock, panel, model203 } = await site(["iem3x55"], { modbusTcp: { holdLastValues } });
    if (holdLastValues) assert.is(model203(1).word(AT.W_SF), -32768);
    await clock.advance(2000);
    panel.meter("m1").dead = true;
    await clock.advance(30_000);
    assert.equal([read(1, 40000, 72).readUInt16BE(140), read(1, 40177, 2).readUInt16BE(0)], [203, 0xffff]);
    if (holdLastValues) assert.equal([model203(1).word(AT.W) > 0, model203(1).long(EVT)], [true, 1 << 17]);
    else assert.equal([read(1, 40071, 2), read(1, 40176, 1)], [0x0b, 0x0b]);
  }
});

test.run();
