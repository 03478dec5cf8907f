import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse } from "../../../support/billing-site.ts";
import { building, DAY, HOUR, MINUTE } from "../../../support/building.ts";

// What happens in a building over the years, several things at once. `bill` checks the bounds, in JSON and CSV.

/** Takes a freeze before each step, and one after the last. */
async function freezesAround(site, ...steps) {
  const times = [await site.freeze()];
  for (const step of steps) {
    await step();
    await site.wait(3 * MINUTE);
    times.push(await site.freeze());
  }
  return times;
}

test("a meter with no serial number is exchanged in two hours, while the gateway goes on polling", async () => {
  const site = await building([{}]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, async () => {
    flat.isSilent = true;
    await site.wait(2 * HOUR);
    Object.assign(flat, { isSilent: false, reading: flat.reading + 150_000 });
  });
  assert.equal((await site.bill(a, b)).flags, ["unusual"]);
});

test("a counter that has no value for a while, and then a far higher one, has leapt", async () => {
  const site = await building([{}]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, async () => {
    flat.lie = () => undefined;
    await site.wait(3 * MINUTE);
    flat.lie = (reading) => reading + 45_000_000;
  });
  assertUse(await site.bill(a, b), "jump", 100);
});

test("a water meter that is read hourly gives 0 at first, and then its true 90 m³", async () => {
  const site = await building([{ model: "mbus", every: 3600, perHour: 20, reading: 90_000 }]);
  const [flat] = site.flats;
  flat.serial++;
  flat.lie = () => 0;
  await site.change(({ meters }) => Object.assign(meters[0], { id: "new" }));
  await site.wait(MINUTE);
  const [a, b] = await freezesAround(site, async () => {
    await site.wait(30 * MINUTE);
    flat.lie = undefined;
    await site.wait(HOUR);
  });
  assertUse(await site.bill(a, b, { id: "new" }), "jump", 25);
});

for (const [wrongWh, reading] of [
  [65_536, 5_000_017],
  [65_536, 3017],
  [16_384, 5_000_017],
]) {
  test(`a meter at ${reading} Wh reads ${wrongWh} Wh high for an hour, which its rating would allow`, async () => {
    const site = await building([{ every: 900, reading }]);
    const [flat] = site.flats;
    const lying = (lie) => () => Object.assign(flat, { lie }) && site.wait(20 * MINUTE);
    const high = lying((own) => own + wrongWh);
    const [a, b, , d] = await freezesAround(site, high, high, lying(undefined));
    const uses = [await site.bill(a, b), await site.bill(b, d), await site.bill(a, d)];
    assert.ok(uses.every(({ flags }) => flags.length > 0));
    if (wrongWh > 25_000) assertUse(uses[2], "glitch", 2);
  });
}

for (const [name, meter, forMs] of [
  ["is read hourly", { model: "mbus", every: 3600, perHour: 100, reading: 517 }, 70 * MINUTE],
  ["shows its power", { every: 300, reading: 1517 }, 2 * HOUR],
]) {
  test(`a young counter that ${name} gives 0 for a while, and is not billed twice`, async () => {
    const site = await building([meter]);
    const [flat] = site.flats;
    const lying = (lie, ms) => () => Object.assign(flat, { lie }) && site.wait(ms);
    const [a, b, c] = await freezesAround(
      site,
      lying(() => 0, forMs),
      lying(undefined, 70 * MINUTE),
    );
    assertUse(await site.bill(a, c), "glitch", 2);
    await site.bill(b, c);
  });
}

test("a restart does not let through a leap that a poll would have stopped", async () => {
  const site = await building([{ model: "tariffs" }]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, () => site.off(10_000, () => (flat.reading += 200_000)));
  assert.equal((await site.bill(a, b)).flags.length, 1);
});

for (const first of [17, 500_017]) {
  test(`two exchanges with no serial number, months apart and the first to ${first} Wh, are no glitch`, async () => {
    const site = await building([{}]);
    const [flat] = site.flats;
    const exchange = (reading) => () => (flat.reading = reading);
    const times = await freezesAround(site, exchange(first), () => site.off(90 * DAY), exchange(20_000_017));
    assertUse(await site.bill(times[1], times[2]), "", 2);
    assertUse(await site.bill(times[0], times[3]), "reset jump", 100);
  });
}

test("one leap during an outage does not make the next one plausible", async () => {
  const site = await building([{}]);
  const [flat] = site.flats;
  const leap = (wh) => () => site.off(HOUR, () => (flat.reading += wh));
  const [, b, c] = await freezesAround(site, leap(900_000_000), leap(40_000_000));
  assert.equal((await site.bill(b, c)).flags, ["jump"]);
});

test("a spare meter stands in for three hours, and then the old one is put back", async () => {
  const site = await building([{}]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, async () => {
    const { reading } = flat;
    flat.reading = 700_017;
    await site.wait(3 * HOUR);
    flat.reading = reading;
  });
  assertUse(await site.bill(a, b), "reset jump", 100);
});

test("a ratio that was ten times too high is put right", async () => {
  const site = await building([{ ratio: 10 }]);
  const [a, b] = await freezesAround(site, async () => {
    await site.wait(10 * MINUTE);
    await site.change(({ meters }) => delete meters[0].ratio);
  });
  assert.equal((await site.bill(a, b)).flags, ["rescaled"]);
});

test("a ratio is changed by mistake, and changed back", async () => {
  const site = await building([{}]);
  const ratio = (value) => () => site.change(({ meters }) => Object.assign(meters[0], { ratio: value }));
  const [a, b, c, d] = await freezesAround(site, ratio(10), () => site.wait(10 * MINUTE), ratio(1));
  const parts = async () => [await site.bill(a, b), await site.bill(b, c), await site.bill(c, d)];
  for (const part of await parts()) assert.equal(part.flags, ["rescaled"]);
  await site.http("POST", "/api/corrections", { meter: "m1", setAside: b, until: c, reason: "slip" });
  for (const part of await parts()) assertUse(part, "corrected", 3);
});

test("a meter with no serial number is removed, and days later another gets its id and address", async () => {
  const site = await building([{}, {}]);
  const [own] = site.settings.meters;
  const [a, b, c] = await freezesAround(
    site,
    () => site.wait(2 * MINUTE).then(() => site.change(({ meters }) => meters.shift())),
    async () => {
      await site.off(2 * DAY, () => (site.flats[0].reading += 300_000));
      await site.change(({ meters }) => meters.push(own));
    },
  );
  const [gone, come, both] = [await site.bill(a, b), await site.bill(b, c), await site.bill(a, c)];
  assert.equal([gone.flags, both.flags, both.value], [["removed"], ["added"], gone.value + come.value]);
});

test("a counter that comes and goes at every poll does not use up its meter's notes", async () => {
  const site = await building([{ model: "tariffs", every: 5 }]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, async () => {
    for (let turn = 0; turn < 160; turn++) await site.wait(6000).then(() => (flat.hasTariff = !flat.hasTariff));
  });
  assertUse(await site.bill(a, b), "", 2);
});

test("a tariff that only a spare meter had is still billed", async () => {
  const site = await building([{ model: "tariffs" }]);
  const [flat] = site.flats;
  const exchange = async () => {
    Object.assign(flat, { serial: flat.serial + 1, hasTariff: !flat.hasTariff });
    await site.wait(5 * MINUTE);
  };
  const [, , c, , e] = await freezesAround(site, exchange, exchange, exchange, exchange);
  assert.ok((await site.bill(c, e, { counter: "energy_import_t2" })).value > 100);
});

test("an exchange during a long outage, near the counter's end, may have been no roll-over", async () => {
  const site = await building([{ reading: 2 ** 32 - 900_000 }]);
  const [flat] = site.flats;
  const [a, b] = await freezesAround(site, () => site.off(5 * DAY, () => (flat.reading = 17)));
  assert.equal((await site.bill(a, b)).flags, ["reset"]);
});

test("a water meter rolls over in an outage over the month's end", async () => {
  const meter = { model: "mbus", perHour: 100, reading: 1e8 - 5000 };
  const site = await building([meter], { freeze: { every: "1mo" }, timezone: "Europe/Berlin" });
  const [a, b] = await freezesAround(site, () => site.off(5 * DAY));
  assertUse(await site.bill(a, b), "rolled-over", 2);
  for (const use of [await site.bill(a, "2026-03"), await site.bill("2026-04", b)])
    assert.ok(use.off < 2, use.text);
});

test("a meter is exchanged in a power cut over the month's end, and the fitter's readings close the gap", async () => {
  const site = await building([{ model: "tariffs" }], { freeze: { every: "1d" }, timezone: "Europe/Berlin" });
  const [flat] = site.flats;
  let final = 0;
  const [a, b] = await freezesAround(site, () =>
    site.off(4 * DAY, () => {
      final = flat.reading;
      Object.assign(flat, { serial: 7, reading: 1200 });
    }),
  );
  const months = async () => [await site.bill(a, "2026-03"), await site.bill("2026-04", b), await site.bill(a, b)];
  for (const use of await months()) assert.ok(use.flags.includes("replaced") && use.high === null, use.text);
  const correction = { meter: "m1", counter: "energy_import", event: 1, final, first: 1200, reason: "sheet" };
  assert.is((await site.http("POST", "/api/corrections", correction)).status, 201);
  const [march, april, both] = await months();
  assertUse(both, "replaced corrected", 3);
  assert.is(march.value + april.value, both.value);
  assert.is((await site.http("POST", "/api/corrections", { withdraw: 1, reason: "slip" })).status, 201);
  assert.is((await site.bill(a, b)).high, null);
});

test("two water meters whose serial numbers are all zeros exchange addresses", async () => {
  const water = { model: "mbus", perHour: 20 };
  const site = await building([water, { ...water, reading: 5_000_017 + 9000 }]);
  for (const flat of site.flats) flat.serial = 0;
  await site.wait(3 * MINUTE);
  const [a, b] = await freezesAround(site, () =>
    site.off(2 * HOUR, () => site.settings.meters.map((meter, at) => (meter.address = 2 - at))),
  );
  assert.equal((await site.bill(a, b)).flags, ["readdressed"]);
});

test("a start with an old clock is remembered after many small steps", async () => {
  const site = await building([{ every: 3600 }]);
  const a = await site.freeze();
  const stoppedAt = site.now();
  await site.off(6 * DAY, () => site.clock.setWall(stoppedAt));
  const b = await site.freeze();
  site.clock.setWall(site.now());
  await site.wait(2 * MINUTE);
  await site.off(MINUTE);
  for (let step = 0; step < 70; step++) {
    site.clock.setWall(site.now() + (step % 2 ? 0 : 3000));
    await site.wait(62_000);
  }
  assertUse(await site.bill(a, b), "redated", 2);
});

test.run();
