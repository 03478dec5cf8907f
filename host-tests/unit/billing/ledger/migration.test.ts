import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { copyToLarger } from "../../../../src/billing/ledger/enlarge.ts";
import { MemoryFlash } from "../../../../src/platform/memory-flash.ts";
import { books, KB } from "../../../support/books.ts";
import { cutMigration, oldLedger } from "../../../support/migration.ts";
import { oldPanel, oldTime } from "../../../support/old-panel.ts";
import { scrubbed } from "../../../support/power-cuts.ts";

// The release that had format 1 wrote the ledger, and the reports beside it. Neither is ever written again.

const OLD_REPORTS = readFileSync("host-tests/support/fixtures/ledger-format-1-full.csv", "utf8")
  .trim()
  .split("\n")
  .slice(1);
const open = (flash = oldLedger()) => books({ flash, zone: "Europe/Berlin", every: "3h" });

function assertOldReports(ledger) {
  const reports = new Map();
  for (const line of OLD_REPORTS) {
    const [from, to, id, counter, value, low, high, flags] = line.split(",");
    if (!reports.has(from + to)) reports.set(from + to, ledger.use(1000 * from, 1000 * to));
    const use = reports.get(from + to)[id][counter];
    const own = [
      use.value,
      use.low,
      use.high,
      use.flags
        .filter((flag) => flag !== "renamed")
        .sort()
        .join(" "),
    ];
    assert.equal(own, [value ? Number(value) : undefined, Number(low), Number(high), flags], line);
  }
}

test("a full ledger of format 1 gives the reports that it gave, and opening it writes nothing", () => {
  const ledger = open();
  assertOldReports(ledger);
  assert.is(ledger.ledger.usedShare, 1);
  assert.equal(scrubbed(ledger), { freezes: 0, copies: 0 });
  assert.ok(Buffer.from(ledger.flash.bytes).equals(oldLedger().bytes));
});

test("format 2 goes on from it, and a period across the two is whole", () => {
  const ledger = open();
  for (let n = 1401; n <= 1420; n++) ledger.take(oldTime(n), oldPanel(n));
  const again = open(ledger.flash);
  const [before, after, across] = [
    [0, 1390],
    [1390, 1420],
    [0, 1420],
  ].map((ends) => again.use(...ends.map(oldTime)));
  for (const [id, { flags, ...counters }] of Object.entries(after)) {
    assert.equal(flags, [], id);
    for (const [name, { value }] of Object.entries(counters)) {
      assert.is(Math.round(1000 * (before[id][name].value + value)), Math.round(1000 * across[id][name].value));
    }
  }
  assert.is(after.main.energy_import_t2.value, 30 * 1001);
  assert.equal([across.rolls.flags, across.swapped.flags], [["rolled-over"], ["replaced"]]);
  // It was silent in the last freeze of format 1.
  assert.equal(again.use(oldTime(1390), oldTime(1400)).bare.heat_energy.value, 30_000);
});

test("a power cut while format 2 is first written loses no freeze of format 1", () => {
  assert.ok(cutMigration(499) > 10);
});

test("a ledger that is copied to a larger one keeps all, and then has room for more", () => {
  const larger = new MemoryFlash(512 * KB);
  copyToLarger(oldLedger(), larger);
  const ledger = open(larger);
  assertOldReports(ledger);
  assert.equal(ledger.read(), open().read());
  ledger.take(oldTime(1401), oldPanel(1401));
  assert.equal([scrubbed(ledger), ledger.events], [{ freezes: 0, copies: 0 }, []]);
});

test.run();
