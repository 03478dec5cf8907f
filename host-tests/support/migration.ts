import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import * as assert from "uvu/assert";
import { books, seeded } from "./books.ts";
import { oldPanel, oldTime } from "./old-panel.ts";
import { CuttingFlash, copyOf } from "./power-cuts.ts";

const IMAGE = gunzipSync(readFileSync("host-tests/support/fixtures/ledger-format-1-full.bin.gz"));
const open = (flash) => books({ flash, zone: "Europe/Berlin", every: "3h" });
const sequencesOf = ({ ledger }) => Array.from(ledger.between(0, Infinity), ({ sequence }) => sequence);

export const oldLedger = (Kind = undefined) => copyOf(IMAGE, Kind);

/** The first freeze after the update has a silence that ends and a replaced meter, so it opens a segment of notes too. */
function panel(n) {
  const meters = oldPanel(n);
  meters[4] = { ...meters[4], serial: "555", energy_import: 1 + 3001 * (n - 1400) };
  return meters;
}

/**
 * Cuts the power at every `stride`th byte that the first freeze in format 2 writes or erases.
 * After a restart, it goes on. Gives the cuts.
 */
export function cutMigration(stride) {
  const uncut = open(oldLedger(CuttingFlash));
  const before = sequencesOf(uncut);
  const expected = JSON.stringify(uncut.use(oldTime(0), oldTime(1390)));
  uncut.take(oldTime(1401), panel(1401));
  const { worked } = uncut.flash;
  const kept = sequencesOf(uncut).filter((sequence) => before.includes(sequence));

  let [cuts, checked] = [0, Buffer.alloc(0)];
  for (let left = 0; left < worked; left += stride, cuts++) {
    const flash = Object.assign(oldLedger(CuttingFlash), { left, random: seeded(left + 1) });
    assert.throws(() => open(flash).take(oldTime(1401), panel(1401)));
    flash.left = Infinity;
    const restarted = open(flash);
    const found = new Set(sequencesOf(restarted));
    assert.ok(
      kept.every((sequence) => found.has(sequence)),
      `cut at ${left}`,
    );
    restarted.take(oldTime(1402), panel(1402));
    assert.equal(restarted.events, [], `cut at ${left}`);
    // A cut erase is done again, so most cuts lead to the very bytes that the one before led to.
    if (checked.equals(flash.bytes)) continue;
    checked = Buffer.from(flash.bytes);
    restarted.take(oldTime(1403), panel(1403));
    assert.is(JSON.stringify(restarted.use(oldTime(0), oldTime(1390))), expected, `cut at ${left}`);
    const { main, swapped } = restarted.use(oldTime(1400), oldTime(1403));
    assert.equal(
      [main.energy_import_t2.value, swapped.flags, restarted.events],
      [3003, ["replaced"], []],
      `cut at ${left}`,
    );
  }
  return cuts;
}
