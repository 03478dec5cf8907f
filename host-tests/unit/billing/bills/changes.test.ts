import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite } from "../../../support/billing-site.ts";
import { building, DAY, HOUR, MINUTE } from "../../../support/building.ts";

// The configuration is changed in the middle of a period.

const reportOf = async (site, query = "") => (await site.http("GET", `/api/consumption?${query}`)).json;

/** March has opened in UTC, and the gateway has been off until this time. */
async function march(until, every = "1mo") {
  const site = await building([{ every: 300 }], { start: "2026-02-28T23:58:00Z", freeze: { every } });
  await site.wait(5 * MINUTE);
  await site.off(Date.parse(until) - site.now());
  await site.wait(3 * MINUTE);
  return site;
}

test("a time zone that is set while the gateway is off does not cost the month its end", async () => {
  const site = await march("2026-03-20T00:00Z");
  await site.off(14 * DAY, () => (site.settings.timezone = "Europe/Berlin"));
  await site.wait(3 * MINUTE);
  assertUse(await site.bill("2026-03", "2026-03"), "estimated shifted", 2);
  assert.is((await reportOf(site, "from=2026-03&to=2026-03")).to, "2026-03-31T22:00:00.000Z");
});

test("nor does one in which the month has ended already", async () => {
  const site = await march("2026-03-31T22:10Z");
  await site.wait(20 * MINUTE);
  await site.change((settings) => (settings.timezone = "Europe/Berlin"));
  await site.wait(3 * HOUR);
  assert.match((await reportOf(site, "from=2026-03&to=2026-03")).to, "2026-03-31T22:");
  assert.is((await site.http("GET", "/api/freezes/times")).text.match(/sequence/g).length, 2);
});

test("a new schedule holds through a power cut that comes before its first freeze", async () => {
  const site = await billingSite(["iem3x50"], { start: "2026-03-31T21:00:00Z" });
  const from = await site.freeze();
  await site.change((settings) => (settings.freeze = { every: "1d" }));
  await site.wait(3 * MINUTE);
  site.cutPower();
  await site.wait(4 * HOUR);
  await site.start();
  await site.wait(3 * MINUTE);
  assert.equal((await site.use(from, "2026-03")).flags, ["estimated"]);
});

test("two periods of a series that are joined for want of a freeze say so", async () => {
  const site = await building([{}], { start: "2026-03-10T07:58:00Z", freeze: { every: "1h" } });
  await site.wait(110 * MINUTE);
  await site.off(20 * MINUTE);
  await site.wait(2 * HOUR);
  const { periods } = await reportOf(site, "every=1h");
  assert.equal(
    periods.map(({ meters }) => meters[0].counters.energy_import.flags),
    [[], ["shifted"], []],
  );
  assert.match(periods[1].notes[0], "No freeze is stored at 2026-03-10 10:00");
});

test("a sub-meter that gets another main meter leaves both balances in doubt", async () => {
  const main = { perHour: 9000 };
  const site = await building([main, main, { parent: "m1" }, { parent: "m2" }, { parent: "m1", perHour: 3000 }]);
  const from = await site.freeze();
  await site.wait(10 * MINUTE);
  await site.change(({ meters }) => (meters[4].parent = "m2"));
  const movedMs = site.now();
  await site.wait(10 * MINUTE);
  const to = await site.freeze();
  const hours = [movedMs - Date.parse(from), Date.parse(to) - movedMs].map((ms) => ms / HOUR);
  const { balances } = await reportOf(site);
  assert.equal(
    balances.map(({ subMeters }) => subMeters),
    [["m3"], ["m4", "m5"]],
  );
  for (const [at, { counters }] of balances.entries()) {
    const { low, high, flags } = counters.energy_import;
    const truth = 8000 * (hours[0] + hours[1]) - 3000 * hours[at];
    assert.ok(low <= truth && truth <= high && flags.join() === "moved", JSON.stringify({ truth, counters }));
  }
});

test("solar panels with no meter of their own leave the net balance without an upper bound", async () => {
  const prepare = (panel) => {
    panel.meter("m1").load.exportedWh = (timeMs) => (timeMs - Date.UTC(2026, 2, 1)) / 1000;
  };
  const site = await billingSite(["iem3x55", { model: "iem3x50", parent: "m1" }], { prepare });
  const [from, to] = [await site.freeze(), await site.wait(2 * MINUTE).then(site.freeze)];
  const { flags, high } = (await site.report(from, to)).balances[0].counters.energy_net;
  assert.equal([flags, high], [["unmetered-generation"], null]);
});

test("what a meter counted under another id is not billed again when its old id comes back", async () => {
  const site = await building([{ model: "tariffs" }, {}]);
  const [own] = site.settings.meters;
  const from = await site.freeze();
  await site.change(({ meters }) => meters.shift());
  await site.wait(3 * MINUTE);
  await site.change(({ meters }) => meters.unshift({ ...own, id: "other" }));
  await site.wait(30 * MINUTE);
  await site.change(({ meters }) => (meters[0].id = "m1"));
  await site.wait(3 * MINUTE);
  const to = await site.freeze();
  const [first, other] = [await site.bill(from, to), await site.bill(from, to, { id: "other" })];
  assert.equal(first.flags, ["added"]);
  assert.ok(first.value + other.value <= (Date.parse(to) - Date.parse(from)) / 3600, first.text);
});

test("a counter that is no longer billed is flagged as removed, since no later period gets its use", async () => {
  const site = await billingSite([{ model: "iem3x55", bill: ["energy_import_l1"] }]);
  const from = await site.freeze();
  await site.wait(2 * MINUTE);
  await site.change(({ meters }) => (meters[0].bill = undefined));
  const to = await site.wait(2 * MINUTE).then(site.freeze);
  const { flags, high } = (await site.report(from, to)).meters[0].counters.energy_import_l1;
  assert.equal([flags, high], [["removed"], null]);
});

test("a pulse meter's constant that was ten times too low is put right", async () => {
  const site = await billingSite([{ model: "pulse", bus: "p", input: "di1", pulses: 1000 }]);
  await site.change(({ meters }) => (meters[0].pulses = 100));
  const from = await site.wait(2 * MINUTE).then(site.freeze);
  await site.wait(10 * MINUTE);
  await site.change(({ meters }) => (meters[0].pulses = 1000));
  const to = await site.wait(2 * MINUTE).then(site.freeze);
  assert.ok((await site.use(from, to)).flags.includes("rescaled"));
});

test("a meter falls silent, is removed, and comes back: its periods still add up", async () => {
  const site = await building([{ model: "tariffs" }, {}]);
  const [own] = site.settings.meters;
  const freeze = (ms) => site.wait(ms).then(site.freeze);
  const times = [await site.freeze()];
  site.flats[0].isSilent = true;
  times.push(await freeze(30 * MINUTE));
  await site.change(({ meters }) => meters.shift());
  times.push(await freeze(3 * MINUTE));
  site.flats[0].isSilent = false;
  await site.change(({ meters }) => meters.unshift(own));
  times.push(await freeze(3 * MINUTE));
  let sum = 0;
  for (const at of [0, 1, 2]) sum += (await site.bill(times[at], times[at + 1])).value ?? 0;
  assert.is(sum, (await site.bill(times[0], times[3])).value);
});

test.run();
