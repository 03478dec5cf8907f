import { test } from "uvu";
import * as assert from "uvu/assert";
import { DAY, INTERVAL, MONTH } from "../../src/billing/ledger/layout.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { MONTH_MS, nextStart } from "../../src/util/time/schedule.ts";
import { DAY_MS, HOUR_MS } from "../../src/util/time/zone.ts";
import { books, busyPanel, KB, QUARTER_MS, START_MS } from "../support/books.ts";
import { panelAt } from "../support/power-cuts.ts";
import { leastReach } from "../support/retention.ts";

test("when it is full, interval freezes go, and the ends of days and months stay", () => {
  const ledger = books({ every: "4h" });
  const endMs = START_MS + 850 * DAY_MS;
  for (let timeMs = START_MS; timeMs <= endMs; timeMs += timeMs < endMs - 400 * DAY_MS ? DAY_MS : 4 * HOUR_MS) {
    ledger.take(timeMs, panelAt((timeMs - START_MS) / 900_000, 4));
  }
  const [interval, day, month] = [INTERVAL, DAY, MONTH].map(
    (tier) => (endMs - ledger.ledger.reachMs(tier)) / DAY_MS,
  );
  assert.ok(interval < 400 && day >= interval && day < 800 && month === 850, `${interval} ${day} ${month}`);
  const times = new Set(ledger.read().map(({ timeMs }) => timeMs));
  for (let back = 0; back <= day; back++) assert.ok(times.has(endMs - back * DAY_MS));
  for (let months = 0; months < 28; months++) assert.ok(times.has(Date.UTC(2026, months, 1)));
});

test("1 MB keeps 14 days of 15-minute freezes of 32 meters, beside 3 months of day ends and 24 month ends", () => {
  const { ledger, take } = books({ flash: new MemoryFlash(1024 * KB) });
  const panel = busyPanel(32, ["energy_import", "reactive_energy_import", "energy_import_t1", "energy_import_t2"]);
  const endMs = START_MS + 800 * DAY_MS;
  const least = [Infinity, Infinity, Infinity];
  for (let timeMs = START_MS; timeMs < endMs; ) {
    const leftDays = (endMs - timeMs) / DAY_MS;
    take(timeMs, panel(timeMs));
    for (const tier of leftDays < 4 ? [INTERVAL, DAY, MONTH] : []) {
      least[tier] = Math.min(least[tier], (timeMs - ledger.reachMs(tier)) / DAY_MS);
    }
    timeMs = nextStart(leftDays > 170 ? MONTH_MS : leftDays > 25 ? DAY_MS : QUARTER_MS, undefined, timeMs);
  }
  assert.is(ledger.usedShare, 1);
  assert.ok(
    least[INTERVAL] >= 14 && least[INTERVAL] < 24 && least[DAY] >= 93 && least[MONTH] >= 731,
    String(least),
  );
});

// The days are what the last release of format 1 reached with the same freezes.
for (const [site, formerDays] of [
  ["quiet", 24],
  ["troubled", 18.6],
]) {
  test(`a ${site} site's freezes reach back at least nine tenths as far as in format 1`, () => {
    const ledger = books({ flash: new MemoryFlash(256 * KB) });
    const { take } = ledger;
    ledger.take = (timeMs, meters) => {
      take(timeMs, meters);
      assert.ok(Math.round(32 * ledger.ledger.usedShare) - ledger.ledger.pool.inUse().length <= 2);
    };
    const least = leastReach(ledger, { meters: 8, panel: "plain", days: 32, isTroubled: site === "troubled" });
    assert.ok(least[INTERVAL] < 28, "it never filled");
    assert.ok(least[INTERVAL] >= 0.9 * formerDays && least[DAY] >= 92 && least[MONTH] >= 731, String(least));
  });
}

test.run();
