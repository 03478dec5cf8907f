import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, bareProfile, billingSite, MINUTE } from "../../../support/billing-site.ts";

// Counters that spike, dip, stick, are reset and roll over.

const HOUR = 60 * MINUTE;

/** Freezes before and after each step, a few minutes apart. */
async function around(site, ...steps) {
  const times = [await site.freeze()];
  for (const step of steps) {
    await site.wait(MINUTE);
    await step();
    await site.wait(MINUTE);
    times.push(await site.freeze());
  }
  return times;
}

for (const [name, lie] of [
  ["655,360 Wh high", (dial) => dial.spike(655_360, 2 * MINUTE)],
  ["100 kWh low", (dial) => dial.spike(-100_000, 2 * MINUTE)],
  ["zero", (dial) => dial.showZero(2 * MINUTE)],
]) {
  test(`a counter that reads ${name} during one freeze is billed its true use`, async () => {
    const site = await billingSite(["iem3x50"]);
    const [a, b] = await around(site, () => lie(site.dial()));
    const meanwhile = await site.use(a, b);
    assert.ok(meanwhile.high === null && meanwhile.value <= meanwhile.truth + 2, meanwhile.text);
    await site.wait(3 * MINUTE);
    const c = await site.freeze();
    const [first, second, both] = [await site.use(a, b), await site.use(b, c), await site.use(a, c)];
    assertUse(first, "glitch", 40);
    assertUse(both, "glitch", 2);
    assert.ok(both.error <= 4 && first.error < 200, both.text);
    assert.is(first.value + second.value, both.value);
  });
}

test("a freeze flags a counter that has leapt, and holds back a fresh zero", async () => {
  const site = await billingSite(["iem3x50", "iem3x50"]);
  await around(site, () => [site.dial("m1").spike(5e6, 9e6), site.dial("m2").showZero(9e6)]);
  const [leapt, zero] = (await site.http("GET", "/api/freezes/latest")).json.meters;
  assert.equal(leapt.flags.energy_import, ["leapt"]);
  assert.ok(zero.values.energy_import === undefined && zero.reason, JSON.stringify(zero));
  assert.match((await site.http("GET", "/api/freezes.csv")).text, /m1,.*,energy_import,.*,leapt\r/);
  await site.freeze();
  assert.is((await site.http("GET", "/api/freezes/latest")).json.meters[0].flags, undefined);
});

test("a spike that a restart begins, or ends, is not billed either", async () => {
  for (const isOffFirst of [true, false]) {
    const site = await billingSite(["iem3x50"]);
    const restart = async (meanwhile) => {
      site.cutPower();
      await site.wait(3 * MINUTE);
      meanwhile();
      await site.start();
    };
    const spike = () => site.dial().spike(40_000, 4 * MINUTE);
    const times = isOffFirst
      ? await around(
          site,
          () => restart(spike),
          () => site.wait(3 * MINUTE),
        )
      : await around(site, spike, () => restart(() => {}));
    assertUse(await site.use(times[0], times[2]), "glitch", 2);
    await site.use(times[0], times[1]);
  }
});

for (const isWatched of [true, false]) {
  test(`a first reading of 0 does not bill a meter's life (${isWatched ? "polled" : "across a restart"})`, async () => {
    const site = await billingSite(["iem3x50"], {
      prepare: (panel) => panel.meter("m1").load.dial.showZero(MINUTE),
    });
    const [a, b] = await around(site, async () => {
      if (isWatched) return;
      site.cutPower();
      await site.start();
    });
    const use = await site.use(a, b);
    assert.ok(use.value <= use.truth + 2 && use.high === null, use.text);
  });
}

test("after a reset, the counter passes its old reading and is billed as ever", async () => {
  const site = await billingSite(["iem3x50"], { prepare: (panel) => panel.meter("m1").load.dial.set(200) });
  const idle = () => site.wait(5 * MINUTE);
  const times = await around(site, idle, () => site.dial().set(0), idle, idle, idle);
  assertUse(await site.use(times[1], times[2]), "reset", 15);
  for (const n of [2, 3, 4]) assertUse(await site.use(times[n], times[n + 1]), "", 2);
  assertUse(await site.use(times[0], times[5]), "reset", 15);
});

test("a reset that the counter has made up for by the next freeze is seen, and survives a power cut", async () => {
  const site = await billingSite(["iem3x50"], { prepare: (panel) => panel.meter("m1").load.dial.set(100) });
  const [a, b] = await around(site, async () => {
    site.dial().set(0);
    await site.wait(20 * MINUTE);
    site.cutPower();
    await site.start();
  });
  assertUse(await site.use(a, b), "reset", 15);
});

for (const [flag, begin] of [
  ["reset", (_device) => {}],
  ["replaced", (device) => (device.serial = "77")],
]) {
  test(`a false 0 from a counter that was really ${flag} moves no use into the next period unflagged`, async () => {
    const site = await billingSite([{ model: "iem3x50", every: 3600 }]);
    const times = [await site.freeze()];
    await site.wait(10 * MINUTE);
    begin(site.panel.meter("m1"));
    site.dial().set(0);
    site.dial().showZero(65 * MINUTE);
    for (const minutes of [55, 5, 60, 60]) {
      await site.wait(minutes * MINUTE);
      times.push(await site.freeze());
    }
    const uses = [];
    for (const n of [0, 1, 2, 3]) uses.push(await site.use(times[n], times[n + 1]));
    assert.equal(
      uses.map(({ flags }) => flags.includes(flag)),
      [true, true, true, false],
    );
    const longer = await site.use(times[2], times[4]);
    assert.ok(longer.low >= uses[3].low, longer.text);
  });
}

test("nor does one from a battery meter, whose doubted 0 is read again after the freeze", async () => {
  const meter = { model: "le03mb-ct", bus: "m", every: 86_400, freeze: "1d" };
  const site = await billingSite([meter], { freeze: { every: "1d" }, start: "2026-03-11T20:00:07Z" });
  await site.freeze();
  await site.wait(HOUR);
  site.dial().set(0);
  await site.until("2026-03-11T23:59:59Z");
  site.dial().showZero(15_000);
  await site.until("2026-03-13T00:01Z");
  assert.ok((await site.use("2026-03-12", "2026-03-13")).flags.includes("reset"));
});

test("a counter that has truly stood at 0 for long after a reset is billed exactly", async () => {
  const profiles = { quiet: { registers: bareProfile().registers.slice(0, 1) } };
  const site = await billingSite([{ model: "quiet", every: 3600 }], { profiles, freeze: { every: "1h" } });
  await site.wait(2 * HOUR);
  site.dial().showZero(44 * HOUR);
  await site.wait(44 * HOUR);
  site.dial().set(0);
  await site.wait(2 * HOUR);
  const times = ["2026-03-11T12:00Z", "2026-03-11T13:00Z", "2026-03-12T08:00Z"];
  for (const n of [0, 1]) {
    const { flags, error } = (await site.report(times[n], times[n + 1])).meters[0].counters.energy_import;
    assert.ok(flags.length === 0 && error <= 4, `${flags} ${error}`);
  }
});

test("a counter of whole kWh has bounds that hold a few Wh", async () => {
  const prepare = (panel) => panel.meter("m1").load.dial.set(5_123_980);
  const site = await billingSite(["bare"], { profiles: { bare: bareProfile(1000) }, prepare });
  const use = await site.use(...(await around(site, () => {})));
  assert.equal([use.value, use.low, use.high, use.flags], [1000, 0, 2000, []]);
});

test("a u32 that is reset near a round number has not rolled over; one that passes 2^32 has", async () => {
  const at = (reading) => billingSite(["bare"], { prepare: (panel) => panel.meter("m1").load.dial.set(reading) });
  const reset = await at(999_999_800);
  assertUse(await reset.use(...(await around(reset, () => reset.dial().set(0)))), "reset", 15);
  const rolled = await at(2 ** 32 - 50);
  const use = await rolled.use(...(await around(rolled, () => rolled.wait(2 * MINUTE))));
  assertUse(use, "rolled-over", 2);
  assert.ok(use.error <= 4);
});

test("a counter that stands still while power flows makes no period exact, and loses nothing when it catches up", async () => {
  const site = await billingSite(["iem3x50"]);
  const idle = () => site.wait(15 * MINUTE);
  const times = await around(site, () => site.dial().stick(30 * MINUTE), idle, idle, idle);
  const uses = [];
  for (const n of [0, 1, 2, 3]) uses.push(await site.use(times[n], times[n + 1]));
  assert.equal(
    uses.map(({ flags }) => flags.includes("stuck")),
    [true, true, true, false],
  );
  const all = await site.use(times[0], times[4]);
  assertUse(all, "stuck", 2);
  assert.is(
    uses.reduce((sum, { value }) => sum + value, 0),
    all.value,
  );
});

test("three flats on one meter are billed by phase, where that is chosen", async () => {
  const site = await billingSite([{ model: "iem3x55", bill: ["energy_import_l1", "input_count"] }, "iem3x55"]);
  const [a, b] = await around(site, () => site.wait(5 * MINUTE));
  const [chosen, usual] = (await site.report(a, b)).meters.map(({ counters }) => counters);
  const { low, high, flags } = chosen.energy_import_l1;
  const truth = 0.3 * (await site.use(a, b)).truth;
  assert.ok(low <= truth && truth <= high && high - low < 8 && flags.length === 0);
  assert.ok(chosen.input_count && !chosen.energy_import_l2 && !usual.energy_import_l1);

  await site.change(({ meters }) => (meters[1].bill = "energy_import_l3"));
  await site.wait(MINUTE);
  const later = (await site.report(a, await site.freeze(), "&counter=energy_import_l3")).meters[1].counters;
  assert.equal(later.energy_import_l3.flags, ["added"]);
});

test("a meter that has only an absolute total is billed by it", async () => {
  const total = { registers: [{ register: 0, function: 4, type: "u32", value: "energy_total" }] };
  const site = await billingSite(["bare"]);
  await site.change((settings) => (settings.profiles.bare = total));
  await site.wait(10_000);
  const { counters } = (await site.report(...(await around(site, () => {})))).meters[0];
  assert.ok(counters.energy_total.value > 20 && counters.energy_total.error <= 4);
});

test.run();
