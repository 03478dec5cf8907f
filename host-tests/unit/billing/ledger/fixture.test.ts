import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { HOUR_MS } from "../../../../src/util/time/zone.ts";
import { books, entryFor } from "../../../support/books.ts";
import { copyOf, scrubbed } from "../../../support/power-cuts.ts";

// The file holds these freezes as format 1 wrote them. It is never written again: every later version must read it.

const hour = (n) => Date.parse("2026-10-31T20:00Z") + n * HOUR_MS;
const HOURS = [0, 1, 2, 3, 4, 7, 8, 27, 28];

function freezeAt(n) {
  const main = 123_456_789 + 9000 * n;
  const flat =
    n < 4 ? { serial: "555", energy_import: 40_001 + 700 * n } : { serial: "777", energy_import: 1 + 700 * n };
  return [
    {
      id: "main",
      serial: "1",
      method: "interpolated",
      energy_import: [main - 3, main, main + 5],
      energy_export: 0,
    },
    { id: n < 7 ? "vacant" : "Müller 🏠", parent: "main", ...flat },
    {
      id: "shop",
      serial: "2",
      parent: "main",
      ...(n === 2 ? { reason: "no reply" } : { energy_import: (999_995_010 + 1000 * n) % 1e9 }),
    },
    ...(n < 8 ? [{ id: "water", serial: "3", volume: (12_345 + 101 * n) / 1000 }] : []),
  ];
}

const stored = () => copyOf(gunzipSync(readFileSync("host-tests/support/fixtures/ledger-format-1.bin.gz")));

test("a stored ledger of format 1 is read, and can be written on", () => {
  const ledger = books({ flash: stored(), zone: "Europe/Berlin", every: "1h" });
  assert.equal(
    ledger.read(),
    HOURS.map((n, at) => ({ timeMs: hour(n), sequence: at + 1, entries: freezeAt(n).map(entryFor) })),
  );
  assert.equal(scrubbed(ledger), { freezes: 0, copies: 0 });
  ledger.take(hour(29), freezeAt(29));
  assert.equal(
    Object.entries(ledger.use(hour(0), hour(29))).map(([id, use]) => [
      id,
      (use.energy_import ?? use.volume).value,
      use.flags,
    ]),
    [
      ["main", 261_000, []],
      ["Müller 🏠", 19_600, ["renamed", "replaced"]],
      ["shop", 29_000, ["rolled-over"]],
      ["water", 707 / 1000, ["removed"]],
    ],
  );
});

test.run();
