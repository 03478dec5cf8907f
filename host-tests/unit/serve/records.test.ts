import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { configText } from "../../../src/config/write.ts";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { selectorOf } from "../../../src/web/screens/meter/record-rows.ts";
import { rig } from "../../support/rig.ts";
import { int32, play } from "../../support/telegrams.ts";

const token = "secret-token";

/** A meter that sends `telegrams`. `withProfile` saves a profile, gives it to the meter, and lets it be polled. */
async function site(maker, telegrams, model = "mbus") {
  const all = await rig([{ model, every: 30 }], { token });
  if (maker) play(all.panel.meter("m1"), maker, telegrams);
  await all.clock.advance(10_000);
  return {
    ...all,
    records: async () => (await all.http("GET", "/api/meters/m1/records")).json,
    reading: async () => (await all.http("GET", "/api/meters/m1")).json,
    frozen: async () =>
      Object.fromEntries(
        (await all.freeze()).entries[0].counters.map(({ id, value }) => [QUANTITIES[id].name, value]),
      ),
    async withProfile(body) {
      const saved = await all.http("PUT", "/api/mbus-profiles/Mine", { token, body });
      assert.is(saved.status, 200, saved.text);
      const config = (await all.http("GET", "/api/config")).json;
      config.meters[0].model = "mine";
      assert.is((await all.http("PUT", "/api/config", { token, body: config })).status, 200);
      await all.clock.advance(40_000);
    },
  };
}

test("every record of every telegram is shown, with its name or why it has none", async () => {
  const { records } = await site("XYZ 01 04", () => [
    `0406 ${int32(5)} 844014 ${int32(123)} 04863B ${int32(4)} 0DFD11 033E623C 1F`,
    `4406 ${int32(3)} 0413 ${int32(-1)} 142B ${int32(9)} 3F00`,
  ]);
  const { model, telegrams } = await records();
  assert.equal([model, telegrams[0].manufacturer, telegrams[0].medium], ["mbus", "XYZ", "heat"]);
  assert.equal(
    telegrams.map(({ records }) => records.map((r) => [r.position, r.dif, r.vif, r.value, r.name, r.why])),
    [
      [
        [1, "04", "06", 5000, undefined, "another record gives heat_energy"],
        [2, "84 40", "14", 1.23, undefined, "what subunit 1 measures is not known"],
        [3, "04", "86 3B", 4000, "heat_energy", undefined],
        [4, "0D", "FD 11", "<b>", undefined, "the gateway has no name for it"],
      ],
      [
        [1, "44", "06", 3000, undefined, "a stored value"],
        [2, "04", "13", -0.001, "volume", "a counter cannot be negative"],
        [3, "14", "2B", 9, undefined, "a maximum"],
      ],
    ],
  );
  assert.ok(telegrams[0].records[1].looksBillable);
  assert.is(telegrams[1].error, "byte 38: DIF 3F has no known length");
  assert.match(telegrams[1].hex, /^68 23 23 68 08 01 72 .* 3F 00 .. 16$/);
});

test("so are a built-in model's, and other buses and freezes say no", async () => {
  const { http, gateway, clock } = await rig(["le03mb-ct", "iem3x35", "iem3x50"]);
  await clock.advance(20_000);
  const counts = async (id) =>
    (await http("GET", `/api/meters/${id}/records`)).json.telegrams.map((t) => t.records.length);
  assert.equal([await counts("m1"), (await counts("m2")).length], [[12, 23], 3]);
  assert.is((await http("GET", "/api/meters/m3/records")).status, 404);
  gateway.requestFreeze();
  assert.is((await http("GET", "/api/meters/m1/records")).status, 503);
});

const CLICKED = {
  "the only volume is in storage 1": ["XYZ 01 03", ["4C13 56341200"], [0, 0], "volume", 123.456],
  "energy has a maker's VIFE": ["XYZ 01 02", [`0483FF05 ${int32(77)}`], [0, 0], "energy_import", 77],
  "records differ by position alone": [
    "XYZ 01 02",
    [`0403 ${int32(1)} 0403 ${int32(2)}`],
    [0, 1],
    "energy_export",
    2,
  ],
  "and by their telegram": [
    "XYZ 01 02",
    [`0403 ${int32(1)} 1F`, `2F 0403 ${int32(2)}`],
    [1, 0],
    "energy_export",
    2,
  ],
  "a pulse input counts water": ["XYZ 01 04", [`0406 ${int32(1)} 844014 ${int32(123)}`], [0, 1], "volume_1", 1.23],
  "joules are cooling": ["XYZ 01 04", [`0406 ${int32(1)} 84200E ${int32(36)}`], [0, 1], "cooling_energy", 10_000],
  "a maximum is all there is": ["XYZ 01 07", [`1416 ${int32(8)} 2416 ${int32(2)}`], [0, 0], "volume", 8],
};

for (const [title, [maker, hex, [index, at], value, expected]] of Object.entries(CLICKED)) {
  test(`${title}: the record that is clicked is served and frozen`, async () => {
    const { records, reading, withProfile, frozen } = await site(maker, () => hex);
    const before = await reading();
    assert.ok(before.error || before.alarms.length > 0);
    const { telegrams } = await records();
    await withProfile({ records: [{ ...selectorOf(telegrams, index, telegrams[index].records[at]), value }] });
    const { values, alarms, quality } = await reading();
    assert.equal([values[value], alarms, quality], [expected, [], "good"]);
    assert.is((await frozen())[value], expected);
    const { name, row } = (await records()).telegrams[index].records[at];
    assert.equal([name, row], [value, 0]);
  });
}

test("a named record is billed, and never across a change of the profile", async () => {
  let count = 100;
  const { withProfile, frozen, http, clock } = await site("XYZ 01 03", () => [`04FD3A ${int32(count)}`]);
  const billed = async (fromMs) => {
    const { meters } = (await http("GET", `/api/consumption?from=${new Date(fromMs).toISOString()}`)).json;
    return meters[0].counters.volume;
  };
  await withProfile({ records: [{ vif: "FD 3A", value: "volume", scale: 0.01 }] });
  const fromMs = clock.wallMs();
  await frozen();
  count += 25;
  await clock.advance(600_000);
  await frozen();
  assert.is((await billed(fromMs)).value, 0.25);
  await withProfile({ records: [{ vif: "FD 3A", value: "volume", scale: 0.1 }] });
  assert.is((await frozen()).volume, 12.5);
  const { value, flags } = await billed(fromMs);
  assert.is(value, 0.25);
  assert.ok(flags.length > 0);
});

test("scales, signs, units and rows that fit nothing", async () => {
  const { withProfile, reading, records } = await site("XYZ 01 02", () => [
    `0403 00000090 0416 ${int32(2)} 844003 ${int32(7)} 02FF01 0A00 841004 ${int32(1)}`,
  ]);
  await withProfile({
    records: [
      { vif: "03", value: "energy_export", unsigned: true },
      { vif: "0x16", value: "heat_energy", scale: 10_550 },
      { dif: "8440", vif: "03", value: "none" },
      { vif: "ff01", value: "power", scale: -2.5 },
    ],
  });
  const values = {
    energy_import: 10,
    energy_export: 0x90000000,
    energy_import_t1: 10,
    heat_energy: 21_100,
    power: -25,
  };
  assert.equal([(await reading()).values, (await reading()).alarms], [values, []]);

  await withProfile({
    records: [
      { vif: "16", value: "heat_energy" },
      { vif: "05", value: "energy_import" },
    ],
  });
  const after = await reading();
  assert.equal(after.values, { energy_import_t1: 10 });
  assert.match(String(after.alarms), "fits none of its records");
  assert.match((await records()).telegrams[0].records[1].why, "needs a scale");
});

test("a profile on a built-in model keeps that model's names and settings", async () => {
  const { withProfile, reading, http, clock } = await site(undefined, undefined, "iem3x35");
  await withProfile({ basedOn: "iEM3135", records: [{ vif: "FF 2C", value: "counter_1" }] });
  for (let poll = 0; poll < 4; poll++) {
    const { values, alarms } = await reading();
    assert.ok(values.counter_1 > 0 && values.voltage_l1 > 200 && values.energy_export === 0);
    assert.equal(alarms, []);
    await clock.advance(30_000);
  }
  assert.ok((await http("GET", "/api/meters/m1/controls")).json.controls.length > 5);
});

test("a sensor needs no counter; a profile in use cannot be removed; an unchanged one leaves its meter alone", async () => {
  const { withProfile, reading, http, meter, gateway } = await site("XYZ 01 00", () => ["0267 1400"]);
  assert.match((await reading()).alarms[0], "no counter to freeze");
  await withProfile({ title: 'A "room"', sensor: true, records: [] });
  assert.equal((await reading()).alarms, []);
  const before = meter("m1");
  // As the page sends it, with the profiles after the meters that use them.
  const { mbusProfiles, ...rest } = (await http("GET", "/api/config")).json;
  assert.is((await http("PUT", "/api/config", { token, body: { ...rest, mbusProfiles } })).status, 200);
  assert.ok(meter("m1") === before);
  assert.equal((await http("GET", "/api/mbus-profiles")).json.profiles, {
    mine: { title: 'A "room"', basedOn: "mbus", sensor: true, records: [] },
  });
  assert.ok(
    (await http("GET", "/api/models")).json.models.some(({ id, protocol }) => id === "mine" && protocol === "mbus"),
  );
  const text = [...configText(gateway.config, false)].join("");
  assert.is([...configText(parseConfig(Buffer.from(text)), false)].join(""), text);
  assert.is((await http("DELETE", "/api/mbus-profiles/mine", { token })).status, 409);
  await http("PUT", "/api/mbus-profiles/spare", { token, body: { records: [] } });
  for (const status of [200, 404])
    assert.is((await http("DELETE", "/api/mbus-profiles/spare", { token })).status, status);
});

test("a wrong profile is refused with its place and cause", async () => {
  const modbus = { registers: [{ register: 0, function: 3, type: "u16", value: "power" }] };
  const { http } = await rig([], { token, profiles: { taken: modbus } });
  const row = { vif: "13", value: "volume" };
  for (const [body, message, id = "mine"] of [
    [
      { records: [{ ...row, value: "volme" }] },
      'records[0].value: "volme" is unknown; the nearest name is "volume"',
    ],
    [{ records: [{ value: "volume" }] }, "give the record's vif, its position, or both"],
    [{ records: [{ ...row, vif: "1G" }] }, "is not bytes in hex"],
    [{ records: [{ ...row, vif: "93" }] }, "is not one VIF with all its extensions"],
    [{ records: [{ ...row, vif: "04 13" }] }, "is not one VIF with all its extensions"],
    [{ records: [{ ...row, scale: 0 }] }, "0 would make every value 0"],
    [{ records: [{ ...row, position: 0 }] }, "position"],
    [{ records: [row, { ...row, value: "mass" }] }, "records[1].value: an earlier row names this record"],
    [{ records: [row, { ...row, vif: "14" }] }, "an earlier row gives volume too"],
    [{ records: Array.from({ length: 33 }, (_, at) => ({ position: at + 1, value: "none" })) }, "more than 32"],
    [{ basedOn: "ie38md", records: [] }, "is not one of le03mb-ct, iem3x35, ie38mm, mbus"],
    [{ title: "x" }, "records: missing"],
    ["", "the profile is empty"],
    [{ records: [] }, "built-in model", "mbus"],
    [{ records: [] }, "a Modbus profile has this id too", "taken"],
  ]) {
    const { status, json } = await http("PUT", `/api/mbus-profiles/${id}`, { token, body });
    assert.is(status, 400, message);
    assert.match(json.error, message);
  }
});

test.run();
