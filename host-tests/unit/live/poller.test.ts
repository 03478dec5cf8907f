import { test } from "uvu";
import * as assert from "uvu/assert";
import { SLOW } from "../../../src/meters/shared/reading.ts";
import { BusFault } from "../../../src/protocols/line/fault.ts";
import { scriptedMeter } from "../../support/scripted-meter.ts";

test("a swapped meter's counters are never served under the old serial number", async () => {
  for (const energy of [5, 9_000_000]) {
    const { meter, heard, runUntil, now } = scriptedMeter((second) =>
      second < 4 ? { energy_import: 9000 } : { energy_import: energy, serial: "2" },
    );
    await runUntil(4);
    assert.equal(await runUntil(6), [[5.3, energy]]);
    assert.is(meter.serial, "2");
    assert.match(meter.alarms(now())[0].text, "serial 2 has replaced 1");
    assert.equal(heard, ["began", "another source"]);
  }
});

test("slow data keeps its own age, and a live value that is gone is absent", async () => {
  const { meter, value, runUntil, now } = scriptedMeter((second) => {
    const energy = 100 + Math.floor(second / 5);
    return { energy_import: energy, ...(second < 10 && { power: 700 }), slow: { energy_import_t1: energy } };
  });
  await runUntil(11);
  assert.equal([value("energy_import"), value("energy_import_t1")], [102, 100]);
  assert.equal([meter.ageMs(now(), SLOW), meter.ageMs(now())], [10_100, 100]);
  assert.ok(Number.isNaN(value("power")));
});

test("nothing of a failed poll is published, and a dead meter is tried ever less often", async () => {
  const tries = [];
  const { meter, heard, runUntil, now } = scriptedMeter((second) => {
    if (second < 1 || second > 210) return { energy_import: 100 };
    tries.push(Math.floor(second));
    return { energy_import: 200, fault: new BusFault("silent", "no reply") };
  });
  assert.equal(await runUntil(210), [[0.1, 100]]);
  assert.equal(tries, [5, 10, 15, 25, 45, 85, 145, 205]);
  assert.is(meter.quality(now()), "stale");
  await runUntil(270);
  assert.equal(heard, ["began", "began"]);
});

test.run();
