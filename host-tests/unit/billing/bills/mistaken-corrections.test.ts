import { test } from "uvu";
import * as assert from "uvu/assert";
import { building, MINUTE } from "../../../support/building.ts";

/** Three freezes, with `event` before the second. */
async function after(event) {
  const site = await building([{ model: "tariffs" }]);
  const [flat] = site.flats;
  const from = await site.freeze();
  await event(flat, site);
  const [between, to] = [await site.wait(3 * MINUTE).then(site.freeze), await site.wait(MINUTE).then(site.freeze)];
  const correct = async (body) =>
    (await site.http("POST", "/api/corrections", { meter: "m1", reason: "x", ...body })).json;
  return { flat, between, correct, bill: () => site.bill(from, to) };
}

test("setting a freeze aside does not bill a leap that has lasted", async () => {
  const { between, correct, bill } = await after((flat) => (flat.reading += 9_000_000));
  assert.match((await correct({ setAside: between })).error, "leapt in event 1 and has not come back");
  assert.equal((await bill()).flags, ["jump"]);
});

test("a fall cannot be said to be a reset or a roll-over where that would bill the impossible", async () => {
  const { correct, bill } = await after((flat) => (flat.reading -= 1_000_000));
  for (const was of ["reset", "roll-over"]) {
    assert.match((await correct({ event: 1, was })).error, "more than the meter can have counted");
  }
  assert.equal((await bill()).flags, ["reset"]);
});

test("the difference between two meters cannot be said to be use", async () => {
  const { correct, bill } = await after((flat) => Object.assign(flat, { serial: 7, reading: 14_000_000 }));
  assert.match((await correct({ event: 1, was: "use" })).error, "more than the meter can have counted");
  assert.equal((await bill()).flags, ["replaced"]);
});

test("a final reading takes back the earlier word that nothing was used", async () => {
  let final = 0;
  const { correct, bill } = await after(async (flat, site) => {
    flat.isSilent = true;
    await site.wait(5 * MINUTE);
    final = flat.reading;
    Object.assign(flat, { serial: 7, reading: 0 });
    await site.wait(10 * MINUTE);
    flat.isSilent = false;
  });
  await correct({ event: 1, was: "no-use" });
  await correct({ event: 1, counter: "energy_import", final });
  const { flags, high } = await bill();
  assert.equal([flags, high], [["replaced", "corrected"], null]);
});

test("setting a freeze aside does not hide a reset that the counter has made up for", async () => {
  const site = await building([{ reading: 50 }]);
  const from = await site.freeze();
  await site.wait(30 * MINUTE);
  site.flats[0].reading = 0;
  const [between, to] = [
    await site.wait(3 * MINUTE).then(site.freeze),
    await site.wait(9 * MINUTE).then(site.freeze),
  ];
  const { json } = await site.http("POST", "/api/corrections", { meter: "m1", setAside: between, reason: "x" });
  assert.match(json.error, "fell in event 1 and has not come back");
  assert.equal((await site.bill(from, to)).flags, ["reset"]);
});

test("freezes cannot be set aside across a time in which a meter with no serial number was removed", async () => {
  const site = await building([{}, {}]);
  const [own] = site.settings.meters;
  await site.freeze();
  await site.change(({ meters }) => meters.shift());
  const between = await site.wait(3 * MINUTE).then(site.freeze);
  await site.change(({ meters }) => meters.unshift(own));
  await site.wait(3 * MINUTE).then(site.freeze);
  const { json } = await site.http("POST", "/api/corrections", { meter: "m1", setAside: between, reason: "x" });
  assert.match(json.error, "was not billed for a while before event 1");
});

test.run();
