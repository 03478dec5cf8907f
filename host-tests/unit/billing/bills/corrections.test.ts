import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite, MINUTE } from "../../../support/billing-site.ts";

const IMPORT = { meter: "m1", counter: "energy_import" };

/** A meter is taken out, and a new one is fitted at once, but connected to the bus only five minutes later. */
async function replaced() {
  const site = await billingSite(["iem3x50"]);
  const meter = site.panel.meter("m1");
  const from = await site.freeze();
  meter.dead = true;
  await site.wait(3 * MINUTE);
  const final = Math.floor(site.dial().trueWh(site.now()));
  meter.serial = "777";
  site.dial().set(1234);
  await site.wait(MINUTE);
  const between = await site.freeze();
  await site.wait(4 * MINUTE);
  meter.dead = false;
  await site.wait(2 * MINUTE);
  return { site, final, from, between, to: await site.freeze() };
}

test("a replaced meter's final and first readings make the period whole, and can be withdrawn", async () => {
  const { site, final, from, between, to } = await replaced();
  const before = await site.use(from, to);
  assert.ok(before.off > 100 && before.high === null);
  const { id } = await site.correct({
    ...IMPORT,
    event: before.events[0].event,
    final,
    first: 1234,
    reason: "=fitter's sheet",
  });

  site.cutPower();
  await site.start();
  const after = await site.use(from, to);
  assertUse(after, "replaced corrected", 3);
  assert.ok(after.error < 120, after.text);
  assert.is((await site.use(from, between)).value + (await site.use(between, to)).value, after.value);
  const [shown] = (await site.report(from, to)).meters[0].corrections;
  assert.equal([shown.id, shown.final, shown.reason], [id, final, "=fitter's sheet"]);
  assert.match((await site.http("GET", "/api/consumption.csv")).text, "correction,m1,'=fitter's sheet,");

  await site.correct({ withdraw: id });
  assert.equal(await site.use(from, to), before);
  const { corrections } = (await site.http("GET", "/api/corrections")).json;
  assert.equal(
    corrections.map(({ id, kind }) => [id, kind]),
    [
      [1, "readings"],
      [2, "withdrawal"],
    ],
  );
});

test("a slip of the finger is refused with its cause, and changes nothing", async () => {
  const { site, final, from, to } = await replaced();
  const event = { ...IMPORT, event: 1, reason: "x" };
  for (const [body, words] of [
    [{ ...event, final: final / 1000 }, "is below the last stored reading"],
    [{ ...event, final: final * 10 }, "more than the meter can have counted"],
    [{ ...event, first: 99_999 }, "is above the first stored reading"],
    [{ ...event, final: -1 }, "not a number from 0"],
    [{ ...event, final, reason: " " }, "reason: missing"],
    [{ ...event, final, reason: "x".repeat(201) }, "200 characters"],
    [{ ...event, final, counter: undefined }, "counter: missing"],
    [{ ...event, final, counter: "energy_inport" }, "the nearest is energy_import"],
    [{ ...event, final, counter: "volume" }, "nothing happened to it"],
    [{ ...event, final, event: 2 }, "has no event 2"],
    [{ ...event, final, event: "removed" }, "is not removed"],
    [{ ...event, final, meter: "m9" }, 'no meter "m9"'],
    [{ ...event, was: "use" }, "cannot be use"],
    [{ ...event, was: "reset", final }, "either was, or the readings"],
    [{ ...event, final, withdraw: 1 }, "does not go with event"],
    [{ reason: "x" }, "give one of"],
    [{ reason: "x", withdraw: 1 }, "no correction 1"],
    [{ reason: "x", wrongStep: from }, "was not stepped"],
    [{ reason: "x", meter: "m1", setAside: to }, "take a freeze first"],
    [{ reason: "x", meter: "m1", setAside: 2 }, "not of the same meter"],
    [{ reason: "x", meter: "m1", setAside: "2026-03-10T08:02Z" }, "the nearest is of"],
  ]) {
    const { status, json } = await site.http("POST", "/api/corrections", body);
    assert.ok(status === 400 && json.error.includes(words), `${JSON.stringify(body)}: ${status} ${json.error}`);
  }
  assert.is((await site.http("POST", "/api/corrections", { ...event, final }, "")).status, 401);
  assert.equal((await site.http("GET", "/api/corrections")).json.corrections, []);
});

test("a leap can be said to have been use, or nothing", async () => {
  const site = await billingSite(["iem3x50"]);
  const from = await site.freeze();
  site.dial().set(site.dial().trueWh(site.now()) + 500_000);
  await site.wait(2 * MINUTE);
  const to = await site.freeze();
  assertUse(await site.use(from, to), "jump", 40);
  await site.correct({ meter: "m1", event: 1, was: "use" });
  const { value, error, flags, opening, closing } = (await site.report(from, to)).meters[0].counters.energy_import;
  assert.equal([value, error < 5, flags], [closing.value - opening.value, true, ["corrected"]]);
  await site.correct({ meter: "m1", event: 1, was: "no-use" });
  const { counters } = (await site.report(from, to)).meters[0];
  assert.ok(counters.energy_import.value < 500 && counters.energy_import.error < 9);
});

test("a short counter's fall can be said to have been a roll-over", async () => {
  const site = await billingSite(["iem3x50"], { prepare: (panel) => panel.meter("m1").load.dial.set(99_900) });
  const from = await site.freeze();
  site.stop();
  await site.wait(10 * MINUTE);
  site.dial().set(site.dial().trueWh(site.now()) - 100_000);
  await site.start();
  await site.wait(MINUTE);
  const to = await site.freeze();
  assert.equal((await site.use(from, to)).flags, ["reset"]);
  await site.correct({ ...IMPORT, event: 1, was: "roll-over" });
  assertUse(await site.use(from, to), "corrected", 2);
});

test("a reading that is set aside is estimated from its neighbours, and stays stored", async () => {
  const site = await billingSite(["iem3x50", "iem3x50"]);
  const times = [];
  for (let n = 0; n < 4; n++) times.push(await site.wait(2 * MINUTE).then(site.freeze));
  const stored = (await site.http("GET", "/api/freezes")).json;
  await site.correct({ meter: "m1", setAside: times[1] });
  const uses = [
    await site.use(times[0], times[1]),
    await site.use(times[1], times[2]),
    await site.use(times[2], times[3]),
  ];
  assert.equal(
    uses.map(({ flags, error }) => [flags.join(), error > 20]),
    [
      ["corrected", true],
      ["corrected", true],
      ["", false],
    ],
  );
  assert.is(uses[0].value + uses[1].value + uses[2].value, (await site.use(times[0], times[3])).value);
  assertUse(await site.use(times[0], times[1], "m2"), "", 2);
  assert.equal((await site.http("GET", "/api/freezes")).json, stored);
  const { json } = await site.http("POST", "/api/corrections", { meter: "m1", setAside: times[2], reason: "x" });
  assert.match(json.error, "it touches correction 1");
});

test("a removed meter's final reading, and an added one's first, complete their periods", async () => {
  const site = await billingSite(["iem3x50", "iem3x50", "iem3x50"]);
  const [, , late] = site.settings.meters;
  site.cutPower();
  site.ledger.bytes.fill(0xff);
  site.settings.meters.pop();
  await site.start();
  await site.wait(10_000);
  const from = await site.freeze();
  await site.change(({ meters }) => meters.splice(0, 1));
  await site.wait(3 * MINUTE);
  await site.change(({ meters }) => meters.push(late));
  await site.wait(2 * MINUTE);
  const to = await site.freeze();
  const shown = (id, time) => Math.floor(site.dial(id).trueWh(Date.parse(time)));
  const older = { ...IMPORT, meter: "m3", event: "added", first: shown("m3", from) - 5_000_000, reason: "x" };
  for (const slip of [
    { ...IMPORT, event: "removed", final: 10 * shown("m1", to), reason: "x" },
    { ...older, first: shown("m3", from) / 1000 },
    older,
  ]) {
    const { status, json } = await site.http("POST", "/api/corrections", slip);
    assert.is(status, 400);
    assert.match(json.error, /far more than the meter uses in 7 days; check the digits, or say in "days"/);
  }
  await site.correct({ withdraw: (await site.correct({ ...older, days: 200 })).id });
  await site.correct({ ...IMPORT, event: "removed", final: shown("m1", to) });
  await site.correct({ ...IMPORT, meter: "m3", event: "added", first: shown("m3", from) });
  assertUse(await site.use(from, to), "removed corrected", 2);
  assertUse(await site.use(from, to, "m3"), "added corrected", 2);
  const later = await site.report(to, await site.freeze());
  assert.equal(
    later.meters.map(({ id, flags }) => [id, flags]),
    [
      ["m2", []],
      ["m3", []],
    ],
  );
});

test.run();
