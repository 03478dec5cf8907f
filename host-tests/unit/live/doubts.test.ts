import { test } from "uvu";
import * as assert from "uvu/assert";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { rig } from "../../support/rig.ts";
import { scriptedMeter } from "../../support/scripted-meter.ts";

const START_WH = 25_567_548;
/** 3.6 kW. */
const truth = (second) => START_WH + Math.floor(second);
const drawing = (energy) => ({ energy_import: energy, power: 3600 });
const isTrue = ([second, value]) => value === truth(second);
const firstThat = (published, fits) => published.find(([, value]) => fits(value))?.[0];

test("one reply that is 9,113 kWh high, or 0, is never served and delays nothing", async () => {
  for (const wrong of [START_WH + 9_113_000, START_WH + 40, START_WH - 40, 0]) {
    for (let at = 0; at < 16; at++) {
      const { runUntil, heard } = scriptedMeter((second, reads) =>
        drawing(reads === at ? wrong + Math.floor(second) * Math.sign(wrong) : truth(second)),
      );
      const published = await runUntil(91);
      assert.ok(published.every(isTrue), `${wrong} in read ${at}: ${published}`);
      assert.is(published.length, 19);
      assert.equal(heard, ["began"]);
    }
  }
});

test("a spike in any counter is held back, and says which", async () => {
  const counters = QUANTITIES.filter(
    ({ kind, name }) => kind !== "gauge" && kind !== "flags" && name !== "operating_time",
  );
  for (const name of [...counters.map((each) => each.name), "heat_cost_allocation"]) {
    const { meter, runUntil } = scriptedMeter((second) => ({
      [name]: second > 19 && second < 26 ? 9_113_500 : 500,
    }));
    const during = await runUntil(25, name);
    assert.match(meter.error, `${name} leapt from 500 to 9113500`);
    const published = [...during, ...(await runUntil(40, name))];
    assert.ok(
      published.every(([, value]) => value === 500),
      name,
    );
    assert.is(meter.error, undefined);
  }
});

test("a garbled power does not vouch for a garbled counter", async () => {
  const { runUntil } = scriptedMeter((second, reads) =>
    reads === 5 ? { energy_import: truth(second) + 9000, power: 3e9 } : drawing(truth(second)),
  );
  assert.ok((await runUntil(60)).every(isTrue));
});

test("a reset or a leap is served within ten seconds of the poll that meets it, whatever `every` is", async () => {
  for (const every of [1, 5, 900, 86_400]) {
    for (const [kind, byWh] of [
      ["fell", -START_WH],
      ["leapt", 9e9],
    ]) {
      const { runUntil, heard } = scriptedMeter(
        (second) => drawing(truth(second) + (second >= 3 * every ? byWh : 0)),
        { everyMs: 1000 * every },
      );
      const servedAt = firstThat(await runUntil(3 * every + 20), (value) => Math.abs(value - START_WH) > 2e7);
      assert.ok(servedAt > 3 * every + 8 && servedAt < 3 * every + 10, `${every} s: ${servedAt}`);
      assert.equal(heard, ["began", `energy_import ${kind}`]);
    }
  }
});

test("the true reading after a spike that lasted is served at once", async () => {
  const { runUntil, heard } = scriptedMeter((second) =>
    drawing(truth(second) + (second > 19 && second < 58 ? 655_360 : 0)),
  );
  await runUntil(58);
  const [first] = await runUntil(70);
  assert.ok(isTrue(first) && first[0] < 60, String(first));
  assert.equal(heard, ["began", "energy_import leapt", "energy_import returned"]);
});

test("a zero that stays while power flows is never served, and one with no load is a reset", async () => {
  const lying = scriptedMeter((second) => drawing(second > 19 && second < 300 ? 0 : truth(second)));
  const published = await lying.runUntil(320);
  assert.ok(published.every(isTrue) && published.at(-1)[0] > 300);
  assert.equal(lying.heard, ["began"]);
  const idle = scriptedMeter((second) => ({ energy_import: second > 19 ? 0 : START_WH, power: 0 }));
  assert.ok(firstThat(await idle.runUntil(40), (value) => value === 0) < 30);
});

test("a first reading of zeros must last; any other needs one more that agrees", async () => {
  const starting = scriptedMeter((second) => drawing(second < 5 ? 0 : truth(second)));
  const published = await starting.runUntil(30);
  assert.ok(published.every(isTrue) && published[0][0] < 10);
  const unused = scriptedMeter(() => ({ energy_import: 0, power: 0 }));
  assert.equal(
    (await unused.runUntil(10)).map(([, value]) => value),
    [0],
  );
  const used = scriptedMeter((second) => drawing(truth(second)));
  assert.equal([await used.runUntil(1), used.reads()], [[[0.1, START_WH]], 2]);
});

test("the rating decides whether a rise between two polls was use or a leap", async () => {
  for (const [maxCurrent, expected] of [
    [1000, []],
    [16, ["energy_import leapt"]],
  ]) {
    const { runUntil, heard, value } = scriptedMeter(
      (second) => ({ energy_import: START_WH + (second > 1000 ? 50_000 : 0), power: 0 }),
      { everyMs: 900_000, maxCurrent },
    );
    await runUntil(1820);
    assert.equal([value("energy_import"), heard], [START_WH + 50_000, ["began", ...expected]]);
  }
});

test("honest meters cost few further reads, and never a break", async () => {
  const burst = (second) => 60 * Math.floor(second / 600) + Math.min(60, second % 600);
  const meters = {
    "whole kWh": (second) => drawing(1000 * Math.floor(truth(second) / 1000)),
    "refreshed each 90 s": (second) => drawing(truth(second - (second % 90))),
    "no power": (second) => ({ energy_import: truth(second) }),
    "5 MW": (second) => ({ energy_import: START_WH + Math.floor((5e6 * second) / 3600), power: 5e6 }),
    "500 m³/h of gas and no flow": (second) => ({ volume: 1234 + Math.floor((50_000 * second) / 3600) / 100 }),
    "a net counter that runs back": (second) => ({ energy_total: START_WH - Math.floor(second), power: -3600 }),
    "bursts of 36 kW": (second) => ({
      energy_import: START_WH + 10 * Math.floor(burst(second)),
      power: second % 600 < 60 ? 36_000 : 0,
    }),
  };
  for (const [name, answer] of Object.entries(meters)) {
    const { runUntil, heard, reads } = scriptedMeter(answer);
    const polls = (await runUntil(7200)).length;
    assert.equal(heard, ["began"], name);
    assert.ok(polls > 1420 && reads() < 1.08 * polls, `${name}: ${reads()} reads for ${polls} polls`);
  }
});

test("a counter that stands still under load is an alarm, and its catching up is no leap", async () => {
  const { meter, runUntil, heard, now } = scriptedMeter(
    (second) => drawing(truth(second > 62 && second < 9000 ? 62 : second)),
    { maxCurrent: 16 },
  );
  await runUntil(200);
  assert.match(meter.alarms(now())[0].text, "stands still");
  await runUntil(9020);
  assert.equal([heard, meter.alarms(now())], [["began", "stuck since 60", "began"], []]);
});

test("another transformer ratio is another source", async () => {
  const { runUntil, heard } = scriptedMeter((second) => ({
    ...drawing(truth(second)),
    scaling: second < 30 ? "CT 100/5" : "CT 200/5",
  }));
  await runUntil(70);
  assert.equal(heard, ["began", "another source"]);
});

test("a reset that we sent is served at once", async () => {
  const { poller, runUntil, value, heard } = scriptedMeter((_second, reads) => drawing(reads < 2 ? START_WH : 0));
  await runUntil(1);
  await poller.pollAfterReset(0);
  assert.equal([value("energy_import"), heard], [0, ["began", "energy_import fell"]]);
});

test("on a full bus too, a reset is served within seconds, and no model's spike ever", async () => {
  const models = ["le03mb-ct", "ie38mm", "mbus", "iem3x50", "iem3x55", ...Array(30).fill("ie38md")];
  const { clock, panel, value, meter } = await rig(models.map((model) => ({ model, every: 1 })));
  await clock.advance(60_000);
  const counter = (id) => value(id, id === "m3" ? "heat_energy" : "energy_import");
  const ids = models.slice(0, 6).map((_, index) => `m${index + 1}`);
  for (let step = 0; step < 400; step++) {
    if (step % 200 === 0) for (const id of ids) panel.meter(id).load.dial.spike(9_113_000, 7000);
    await clock.advance(100);
    for (const id of ids) assert.ok(counter(id) <= panel.meter(id).energyImportWh(clock.wallMs()), id);
  }
  panel.meter("m6").load.dial.set(0);
  while (!meter("m6").doubt) await clock.advance(100);
  await clock.advance(11_000);
  assert.ok(counter("m6") < 100);
});

test.run();
