import { test } from "uvu";
import * as assert from "uvu/assert";
import { Freeze } from "../../../src/billing/freezing/freeze.ts";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { busyPanel, entryFor, START_MS } from "../../support/books.ts";

test("a running freeze of 64 meters with eight busy counters each keeps all in under 10 KB", () => {
  const meters = busyPanel(
    64,
    QUANTITIES.slice(0, 8).map(({ name }) => name),
  )(START_MS);
  const freeze = new Freeze(
    START_MS,
    meters.map((_, row) => ({ config: { unit: row + 1 } })),
  );
  const entries = meters.map((meter) => entryFor({ ...meter, gaps: 2 }));
  for (const [row, entry] of entries.entries()) freeze.set(row, entry);
  assert.equal(
    entries.map((_, row) => freeze.get(row)),
    entries,
  );
  assert.ok(freeze.byteLength < 10_000, `${freeze.byteLength} bytes`);
});

test("a reading too large to be stored exactly, or outside its bounds, is left out", () => {
  const freeze = new Freeze(START_MS, [{ config: { unit: 1 } }]);
  freeze.set(0, entryFor({ energy_import: 2 ** 62, energy_export: 5.25, volume: [9, 5, 1] }));
  assert.equal(freeze.get(0).counters, [{ id: 1, value: 5.25, low: 5.25, high: 5.25 }]);
});

test.run();
