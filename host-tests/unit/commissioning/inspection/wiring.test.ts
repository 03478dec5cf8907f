import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../../src/config/parse.ts";
import { controlRig } from "../../../support/controls.ts";

const MINUTE = 60_000;

async function site(meters, options = {}) {
  const all = await controlRig(meters, options);
  return {
    ...all,
    load: (id = "m1") => all.panel.meter(id).load,
    alarms: async (id = "m1") => (await all.http("GET", `/api/meters/${id}`)).json.alarms,
    checks: async (id = "m1") => (await all.http("GET", `/api/meters/${id}/checks`)).json,
    readNow: (id = "m1") => all.http("POST", `/api/meters/${id}/read`),
  };
}

for (const model of ["iem3x55", "iem3x50", "ie38md", "iem3x35", "ie38mm", "le03mb-ct"]) {
  test(`${model}: a reversed L2, and then L3 at 0 V, raise alarms that name the phase`, async () => {
    const { load, alarms, clock, meter } = await site([{ model, every: 10 }]);
    load().wireCurrents([1, -1, 1]);
    await clock.advance(3 * MINUTE);
    assert.match(
      (await alarms()).join("|"),
      /^Power flows backwards on L2\. Check the transformer's direction[^|]*$/,
    );
    assert.is(meter("m1").alarmBits(clock.monotonicMs()), 0b10);
    load().wireCurrents([1, 1, 1]);
    load().cutPhase(3);
    await clock.advance(1.5 * MINUTE);
    assert.match((await alarms()).join("|"), /^The voltage of L3 is missing[^|]*fuse[^|]*$/);
  });
}

test("an IE38MD whose export rises while it draws power says so, and keeps its counters' names", async () => {
  const { set, clock, alarms, value } = await site(["ie38md"]);
  assert.is((await set("wiring", { options: ["reverse-flow"], confirm: true })).status, 200);
  await clock.advance(MINUTE);
  const before = ["energy_import", "energy_export"].map((name) => value("m1", name));
  await clock.advance(5 * MINUTE);
  assert.is(value("m1", "energy_import"), before[0]);
  assert.ok(value("m1", "energy_export") > before[1]);
  assert.match((await alarms()).join(), /^The export counter rises while power is drawn/);
});

test("a main meter that is set to half of its transformers' ratio is given away by its sub-meters", async () => {
  const subMeters = Array.from({ length: 8 }, () => ({ model: "iem3x50", parent: "m1", every: 10 }));
  const { set, clock, alarms } = await site([{ model: "iem3x55", maxCurrent: 200 }, ...subMeters]);
  await set("wiring", { ct_primary: 100, confirm: true });
  await clock.advance(12 * MINUTE);
  assert.match((await alarms()).join(), /^Its sub-meters measure far more/);
});

test("Read now shows a fault and its end at once, on a meter that is polled once an hour", async () => {
  const { load, readNow, checks, alarms, clock } = await site([{ model: "iem3x55", every: 3600 }]);
  await clock.advance(MINUTE);
  assert.equal(await checks(), {
    state: "checked",
    hints: [],
    dismissed: [],
    generator: false,
    sealChanged: false,
  });
  load().wireCurrents([-1, 1, 1]);
  const { json } = await readNow();
  assert.ok(json.age < 1 && json.slow.age < 1 && json.values.power_l1 < 0, JSON.stringify(json));
  const [{ text, ...hint }] = (await checks()).hints;
  assert.equal(hint, { check: "reversed", phases: ["L1"], confirmed: false, usualFor: "generator" });
  assert.equal(await alarms(), []);
  load().wireCurrents([1, 1, 1]);
  await readNow();
  assert.equal((await checks()).hints, []);
});

test("Read now says why it failed, and brings a dead meter back without its back-off", async () => {
  const { readNow, panel, clock, http } = await site(["iem3x55"]);
  panel.meter("m1").dead = true;
  await clock.advance(5 * MINUTE);
  const failed = await readNow();
  assert.equal([failed.status, /no reply/.test(failed.json.error)], [502, true], failed.text);
  panel.meter("m1").dead = false;
  assert.is((await readNow()).json.quality, "good");
  assert.is((await http("POST", "/api/meters/nobody/read")).status, 404);
});

test("a flood of Read now is refused, and leaves room for polls and a write", async () => {
  const { readNow, set, qualities } = await site(["iem3x55", "ie38md"]);
  const replies = await Promise.all([...Array.from({ length: 6 }, () => readNow()), set("tariff", { tariff: 2 })]);
  assert.equal(
    replies.map(({ status }) => status),
    [200, 200, 200, 200, 503, 503, 200],
  );
  assert.equal(qualities(), ["good", "good"]);
});

test("a dismissal needs the token, is stored, ends the alarm above it too, and can be taken back", async () => {
  const { load, alarms, checks, send, http, clock } = await site(["iem3x55", { model: "iem3x55", parent: "m1" }]);
  for (const id of ["m1", "m2"]) load(id).wireCurrents([1, -1, 1]);
  await clock.advance(2 * MINUTE);
  assert.is((await alarms()).length, 1);
  assert.is((await http("PUT", "/api/meters/m2/dismissed/generator")).status, 401);
  assert.match((await send("PUT", "/api/meters/m2/dismissed/generater")).json.error, 'is "generator"');
  assert.equal((await send("PUT", "/api/meters/m2/dismissed/generator")).json.dismissed, ["generator"]);
  await clock.advance(5 * MINUTE);
  assert.equal([await alarms("m1"), await alarms("m2"), (await checks("m1")).generator], [[], [], true]);

  const backup = await send("GET", "/api/config");
  assert.equal(backup.json.meters[1].dismiss, ["generator"]);
  assert.ok(parseConfig(backup.bytes).meters[1].dismissed);
  const list = await send("GET", "/api/meter-list.csv");
  assert.is((await send("PUT", "/api/meter-list", list.text)).status, 200);
  assert.equal((await checks("m2")).dismissed, ["generator"]);

  await send("DELETE", "/api/meters/m2/dismissed/generator");
  await clock.advance(2 * MINUTE);
  assert.equal([(await alarms("m1")).length, (await alarms("m2")).length], [1, 1]);
  assert.is((await send("GET", "/api/config")).json.meters[1].dismiss, undefined);
});

test("an alarm outlasts a change of another meter's configuration", async () => {
  const { load, alarms, send, clock } = await site(["iem3x55", "iem3x55"]);
  load().cutPhase(1);
  await clock.advance(1.5 * MINUTE);
  await send("PUT", "/api/meters/m2/dismissed/ratio");
  assert.match((await alarms()).join(), "L1");
});

test("dismiss is read in any case and from one text, and a wrong name is refused with the nearest", () => {
  const dismissedBy = (dismiss) => {
    const meters = [{ id: "a", model: "ie38md", bus: "b", address: 1, unit: 1, dismiss }];
    return parseConfig(Buffer.from(JSON.stringify({ buses: { b: { protocol: "modbus", port: "p" } }, meters })))
      .meters[0].dismissed;
  };
  assert.is(dismissedBy("Single_Phase; generator"), dismissedBy(["generator", "single-phase"]));
  for (const empty of [[], "", null]) assert.is(dismissedBy(empty), undefined);
  assert.throws(
    () => dismissedBy(["revered"]),
    /meters\[0\]\.dismiss: "revered" is no wiring check.*is "reversed"/,
  );
});

test.run();
