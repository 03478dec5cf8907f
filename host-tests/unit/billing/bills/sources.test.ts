import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, bareProfile, billingSite, MINUTE } from "../../../support/billing-site.ts";
import { int32, play } from "../../../support/telegrams.ts";

// Meters that are replaced, moved, rescaled, renamed, added and removed.

async function across(site, step) {
  const from = await site.freeze();
  await site.wait(3 * MINUTE);
  await step();
  await site.wait(2 * MINUTE);
  return [from, await site.freeze()];
}

const flagsById = ({ meters }) => Object.fromEntries(meters.map(({ id, flags }) => [id, flags.join(" ")]));

function replace(site, readingWh) {
  site.panel.meter("m1").serial = "777";
  site.dial().set(readingWh);
}

test("a scale that goes from 1 to 10 does not bill nine times the reading", async () => {
  const site = await billingSite(["bare"], { prepare: (panel) => panel.meter("m1").load.dial.set(90_001) });
  const [a, b] = await across(site, () => site.change(({ profiles }) => (profiles.bare = bareProfile(10))));
  const { value, high, flags, events } = (await site.report(a, b)).meters[0].counters.energy_import;
  assert.equal([value < 3000, high, flags, events[0].booked], [true, null, ["rescaled"], 0]);
});

test("a ratio that is changed in the meter is flagged, and loses nothing", async () => {
  const site = await billingSite(["iem3x55"], { prepare: (panel) => panel.meter("m1").iem.fitTransformers(200) });
  const ends = await across(site, () => site.panel.meter("m1").iem.change({ ctPrimary: 400 }));
  assertUse(await site.use(...ends), "rescaled", 3);
});

for (const [what, medium, name, always, sometimes] of [
  ["an uncorrected volume stands in for the corrected one", "03", "volume", "04963A", "04963E"],
  ["a tariff is missing from a sum", "02", "energy_import", "841003", "842003"],
]) {
  test(`while ${what}, the difference is not billed`, async () => {
    let isWhole = false;
    const records = () => [always + int32(70) + (isWhole ? sometimes + int32(80) : "")];
    const site = await billingSite([{ model: "mbus", bus: "m" }], {
      prepare: (panel) => play(panel.meter("m1"), `XYZ 01 ${medium}`, records),
    });
    const [a, b] = await across(site, () => (isWhole = true));
    const { value, low, flags } = (await site.report(a, b)).meters[0].counters[name];
    assert.equal([low, flags], [0, ["rescaled"]], `billed ${value}`);
  });
}

for (const how of ["running", "off"]) {
  test(`two meters without serial numbers swap addresses while the gateway is ${how}`, async () => {
    const site = await billingSite(["bare", "bare"]);
    const swap = ({ meters }) =>
      Object.assign(meters[0], { address: 2 }) && Object.assign(meters[1], { address: 1 });
    const [a, b] = await across(site, async () => {
      if (how === "running") return site.change(swap);
      site.stop();
      swap(site.settings);
      await site.start();
    });
    for (const { counters } of (await site.report(a, b)).meters) {
      const { value, high, flags } = counters.energy_import;
      assert.equal([value > 50 && value < 1000, high, flags], [true, null, ["readdressed"]]);
    }
  });
}

test("the same serial number at a new address loses nothing", async () => {
  const site = await billingSite(["iem3x55"]);
  const ends = await across(site, async () => {
    site.panel.meter("m1").address = 9;
    await site.wait(MINUTE);
    await site.change(({ meters }) => Object.assign(meters[0], { address: 9 }));
  });
  assertUse(await site.use(...ends), "", 2);
});

test("a new meter that gets a removed one's unit is not that meter; one at its address is", async () => {
  const site = await billingSite(["bare", "bare", "bare"]);
  const [, spare] = site.settings.meters;
  await site.change(({ meters }) => meters.splice(1, 1));
  await site.wait(2 * MINUTE);
  const [a, b] = await across(site, () =>
    site.change(({ meters }) => {
      meters[0] = { ...spare, id: "new", unit: 1 };
      Object.assign(meters[1], { id: "renamed", unit: 7 });
    }),
  );
  assert.equal(flagsById(await site.report(a, b)), { new: "added", renamed: "renamed", m1: "removed" });
  assertUse(await site.use(a, b, "renamed", "m3"), "renamed", 2);
  // Each is billed to its last poll, or from its first.
  const [gone, come] = [await site.use(a, b), await site.use(a, b, "new", "m2")];
  assert.ok(gone.value > 0.4 * gone.truth && come.value > 0.2 * come.truth, gone.text + come.text);
});

for (const reading of [7, 900_000_007]) {
  test(`polls close a replaced meter's account and open the new one's, which reads ${reading}`, async () => {
    const site = await billingSite(["iem3x50"]);
    const use = await site.use(...(await across(site, () => replace(site, reading))));
    assertUse(use, "replaced", 15);
    assert.ok(Math.abs(use.events[0].first.value - reading) < 15);
    assert.equal((await site.http("GET", "/api/freezes/latest")).json.meters[0].flags.energy_import, [
      "new-source",
    ]);
  });
}

test("on a monthly schedule, a replacement with the panel switched off loses at most a quarter of an hour", async () => {
  const site = await billingSite([{ model: "iem3x50", every: 60 }], { freeze: { every: "1mo" } });
  const ends = await across(site, async () => {
    await site.wait(120 * MINUTE);
    site.cutPower();
    replace(site, 7);
    await site.start();
  });
  const use = await site.use(...ends);
  assertUse(use, "replaced", use.truth / 6);
});

test("with solar panels, the net energy balances, and import and export are flagged", async () => {
  for (const model of ["iem3x55", "bare"]) {
    // Beside its load, the sub-meter feeds in 3600 W.
    const prepare = (panel) => {
      panel.meter("m2").load.exportedWh = (timeMs) => (timeMs - Date.UTC(2026, 2, 1)) / 1000;
    };
    const site = await billingSite([model, { model: "iem3x55", parent: "m1" }], { prepare });
    const [a, b] = await across(site, () => {});
    const { energy_import, energy_net } = (await site.report(a, b)).balances[0].counters;
    const generated = (Date.parse(b) - Date.parse(a)) / 1000;
    assert.ok(Math.abs(energy_net.value - energy_import.value - generated) <= 2);
    assert.equal([energy_import.flags, energy_net.flags], [["generation"], model === "bare" ? ["no-export"] : []]);
    assert.is(energy_net.error > generated, model === "bare");
    const csv = (await site.http("GET", `/api/consumption.csv?from=${a}&to=${b}`)).text;
    assert.match(csv, /balance,m1,.*energy_import,.*generation/);
  }
});

test.run();
