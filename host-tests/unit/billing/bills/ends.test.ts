import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite, MINUTE } from "../../../support/billing-site.ts";

// Ends of periods that were missed, and clocks that were wrong.

const DAY = 1440 * MINUTE;
const APRIL = "2026-04-01T00:00:00.000Z";
const monthly = (meters = ["iem3x50"]) =>
  billingSite(meters, { start: "2026-03-31T23:00:07Z", freeze: { every: "1mo" } });
const skew = (site, ms) => site.clock.setWall(site.now() + ms);

/** Both periods that meet at the month's end hold the truth, add up, and are estimated to within `wh`. */
async function assertClosed(site, from, wh) {
  const to = await site.freeze();
  const [march, april, both] = [await site.use(from, APRIL), await site.use(APRIL, to), await site.use(from, to)];
  for (const use of [march, april]) {
    assertUse(use, "estimated", wh);
    assert.ok(use.error <= wh, use.text);
  }
  assertUse(both, "", 2);
  assert.is(march.value + april.value, both.value);
}

test("a meter that is silent across a month's end is billed from the polls on either side", async () => {
  const site = await monthly();
  const from = await site.freeze();
  await site.until("2026-03-31T23:59:50Z");
  site.panel.meter("m1").dead = true;
  await site.until("2026-04-01T00:01:00Z");
  const open = await site.use(from, APRIL);
  assert.equal([open.flags, open.high], [["closing-missed"], null]);
  site.panel.meter("m1").dead = false;
  await site.wait(2 * MINUTE);
  // The month closes without a further freeze, and for good.
  site.cutPower();
  await site.start();
  await site.wait(MINUTE);
  assertUse(await site.use(from, APRIL), "estimated", 50);
  assert.match((await site.http("GET", `/api/consumption.csv?from=${from}&to=${APRIL}`)).text, ",estimated,");
  await assertClosed(site, from, 250);
});

for (const [how, wh] of [
  ["cutPower", 250],
  ["stop", 80],
]) {
  test(`a month's end at which the gateway was off for 40 s is closed after the start (${how})`, async () => {
    const site = await monthly();
    const from = await site.freeze();
    await site.until("2026-03-31T23:59:40Z");
    site[how]();
    await site.wait(40_000);
    await site.start();
    await site.wait(10_000);
    const { time, meters } = (await site.http("GET", "/api/freezes/latest")).json;
    assert.equal([time, meters[0].method, meters[0].flags.energy_import], [APRIL, "interpolated", ["estimated"]]);
    await assertClosed(site, from, wh);
  });
}

test("an IE38MD's latch of the month's end is used, though the gateway was off before it could collect it", async () => {
  const site = await monthly(["ie38md"]);
  const from = await site.freeze();
  await site.until("2026-03-31T23:59:59.500Z");
  site.cutPower();
  await site.wait(30 * MINUTE);
  await site.start();
  await site.wait(MINUTE);
  const use = await site.use(from, APRIL);
  assertUse(use, "estimated", 3);
  assert.ok(use.error < 120, use.text);
});

test("the ends of several days are closed, also for a meter that comes back later", async () => {
  const site = await billingSite(["iem3x50", "ie38md"], {
    start: "2026-03-30T23:50:07Z",
    freeze: { every: "15m" },
  });
  await site.until("2026-03-31T00:20Z");
  site.cutPower();
  await site.until("2026-04-03T05:14:50Z");
  site.panel.meter("m2").dead = true;
  await site.start();
  await site.wait(5 * MINUTE);
  site.panel.meter("m2").dead = false;
  await site.until("2026-04-03T05:31Z");
  const days = ["03-31", "04-01", "04-02", "04-03"].map((day) => `2026-${day}T00:00Z`).concat("2026-04-03T05:30Z");
  for (const id of ["m1", "m2"]) {
    let sum = 0;
    for (let day = 0; day < 4; day++) {
      const use = await site.use(days[day], days[day + 1], id);
      assertUse(use, "estimated", 0.5 * use.truth);
      sum += use.value;
    }
    assert.is(sum, (await site.use(days[0], days[4], id)).value);
  }
});

test("a stop during a freeze's last try at a meter stores it once", async () => {
  for (let afterMs = 900; afterMs < 1700; afterMs += 40) {
    const site = await billingSite(["iem3x50"], { start: "2026-03-31T23:59:45Z", freeze: { every: "1mo" } });
    await site.wait(5000);
    site.panel.meter("m1").dead = true;
    await site.wait(afterMs);
    site.stop();
    await site.wait(1000);
    await site.start();
    const { freezes } = (await site.http("GET", "/api/freezes/times")).json;
    assert.is(freezes.length, 1, `${afterMs} ms after it`);
  }
});

test("a meter that was replaced while the gateway was off across the end is not interpolated", async () => {
  const site = await monthly();
  const from = await site.freeze();
  await site.until("2026-03-31T23:59:40Z");
  site.stop();
  await site.wait(MINUTE);
  site.panel.meter("m1").serial = "777";
  site.dial().set(site.dial().trueWh(site.now()) + 5000);
  await site.start();
  await site.wait(2 * MINUTE);
  const to = await site.freeze();
  for (const ends of [
    [from, APRIL],
    [APRIL, to],
  ])
    assertUse(await site.use(...ends), "replaced estimated", 100);
});

test("pulses that were lost across the end leave both months without an upper bound", async () => {
  const site = await monthly([{ model: "pulse", bus: "p", input: "di1", pulses: 1000 }]);
  const from = await site.freeze();
  await site.until("2026-03-31T23:59:00Z");
  site.cutPower();
  await site.wait(2 * MINUTE);
  await site.start();
  await site.wait(2 * MINUTE);
  const to = await site.freeze();
  for (const ends of [
    [from, APRIL],
    [APRIL, to],
  ]) {
    const use = await site.use(...ends);
    assert.ok(use.flags.includes("pulses-lost") && use.high === null && use.low > 0, use.text);
  }
});

test("a period that is built from other freezes says so on every number", async () => {
  const site = await billingSite(["iem3x50", { model: "iem3x50", parent: "m1" }]);
  await site.freeze();
  await site.freeze();
  const { meters, balances } = await site.report("2026-03", "2026-03");
  for (const line of [meters[0], balances[0]]) {
    assert.equal([line.flags, line.counters.energy_import.flags], [["shifted"], ["shifted"]]);
  }
});

test("a freeze that was taken with the clock a year behind gets its true time once the clock is set", async () => {
  const site = await billingSite(["iem3x50"], { start: "2027-03-10T08:00:07Z" });
  const first = await site.freeze();
  await site.wait(MINUTE);
  skew(site, -365 * DAY);
  await site.wait(MINUTE);
  const misdated = await site.freeze();
  skew(site, 0);
  await site.wait(2 * MINUTE);
  const last = await site.freeze();
  assertUse(await site.use("", ""), "", 2);
  assert.equal([(await site.report()).from, (await site.report()).to], [first, last]);
  const truly = new Date(Date.parse(misdated) + 365 * DAY).toISOString();
  assertUse(await site.use(first, truly), "redated", 2);
  const { events } = (await site.http("GET", "/api/status")).json;
  assert.equal(
    events.map(({ text }) => text).filter((text) => text.includes("clock")),
    ["the clock was stepped by -31536000 s", "the clock was stepped by 31536000 s"],
  );
});

test("where no step shows its true time, it casts doubt until it is set aside", async () => {
  const site = await billingSite(["iem3x50"], { start: "2027-03-10T08:00:07Z" });
  const times = [];
  for (const ms of [0, -365 * DAY, 0]) {
    site.cutPower();
    skew(site, ms);
    await site.start();
    await site.wait(2 * MINUTE);
    times.push(await site.freeze());
  }
  const doubted = await site.use("", "");
  assertUse(doubted, "clock", 2);
  assert.equal([doubted.low, doubted.high], [0, null]);
  assert.match((await site.report()).notes[0], /freeze 1 .* freeze 2 \(2026-03-10/);
  await site.correct({ setAside: 2 });
  assertUse(await site.use("", ""), "", 2);
  assert.is((await site.report("2026-03-10")).from, times[0]);
});

for (const [when, afterMs] of [
  ["before any freeze", 20_000],
  ["after a day's end", 8 * MINUTE],
]) {
  test(`a start with a clock three days old, which steps ${when}, bills no day four days' use`, async () => {
    const site = await billingSite([{ model: "iem3x50", maxCurrent: 63 }], {
      start: "2026-03-09T23:58:07Z",
      freeze: { every: "1d" },
    });
    await site.until("2026-03-10T00:01Z");
    site.stop();
    await site.until("2026-03-13T23:55Z");
    skew(site, -3 * DAY);
    await site.start();
    await site.wait(afterMs);
    skew(site, 0);
    await site.until("2026-03-14T00:10Z");
    const to = await site.freeze();
    assertUse(await site.use("2026-03-10", to), "", 2);
    const { periods } = await site.report("2026-03-10", "2026-03-14", "&every=1d");
    let sum = 0;
    for (const { from, to } of periods) sum += (await site.use(from, to)).value;
    assert.is(sum, (await site.use("2026-03-10", "2026-03-14")).value);
    assert.equal(
      periods.map(({ to, meters }) => `${to.slice(8, 16)} ${meters[0].flags}`),
      afterMs < MINUTE
        ? ["11T00:00 estimated", "12T00:00 estimated", "13T00:00 estimated", "14T00:00 estimated"]
        : ["11", "12", "13", "14"].map((day) => `${day}T00:00 redated,estimated`),
    );
  });
}

test("a step that was itself wrong can be said to be", async () => {
  const site = await billingSite(["iem3x50"]);
  const times = [await site.freeze(), await site.freeze()];
  skew(site, 5 * DAY);
  await site.wait(2 * MINUTE);
  assert.is(Date.parse((await site.report()).from), Date.parse(times[0]) + 5 * DAY);
  const { clockSteps } = (await site.http("GET", "/api/corrections")).json;
  await site.correct({ wrongStep: clockSteps[0].time });
  assertUse(await site.use(...times), "", 2);
});

for (const [name, flag, forMs] of [
  ["a spike", "glitch", 5 * MINUTE],
  ["a lasting leap", "jump", DAY],
]) {
  test(`${name} in the first reading after a start with an old clock is not billed`, async () => {
    const site = await billingSite([{ model: "iem3x50", maxCurrent: 63 }]);
    const from = await site.freeze();
    site.stop();
    await site.wait(MINUTE);
    skew(site, -DAY);
    site.dial().spike(2e6, forMs);
    await site.start();
    await site.wait(10 * MINUTE);
    skew(site, 0);
    await site.wait(2 * MINUTE);
    const use = await site.use(from, await site.freeze());
    assertUse(use, flag, flag === "glitch" ? 2 : 200);
  });
}

test("a power cut after an old clock was put right closes no day a second time", async () => {
  const site = await billingSite([{ model: "iem3x50", every: 3600 }], {
    start: "2026-03-09T23:58:07Z",
    freeze: { every: "1d" },
  });
  await site.until("2026-03-10T00:05Z");
  site.stop();
  skew(site, -DAY);
  await site.start();
  await site.wait(20 * MINUTE);
  skew(site, 0);
  await site.wait(3 * MINUTE);
  site.cutPower();
  await site.start();
  await site.wait(3 * MINUTE);
  const { freezes } = (await site.http("GET", "/api/freezes/times")).json;
  assert.equal(
    freezes.map(({ time }) => time),
    ["2026-03-10T00:00:00.000Z"],
  );
});

test.run();
