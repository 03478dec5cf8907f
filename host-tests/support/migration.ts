import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import * as assert from "uvu/assert";
import { SECTOR_BYTES } from "../../src/platform/flash.ts";
import { books, seeded } from "./books.ts";
import { oldPanel, oldTime } from "./old-panel.ts";
import { CuttingFlash, copyOf } from "./power-cuts.ts";

const ERASE_STRIDE = 61;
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
 * Cuts the power at every `stride`th byte that the first freeze in format 2 writes, and more sparsely within its erases.
 * After a restart, it goes on. Gives the cuts.
 */
export function cutMigration(stride) {
  const uncut = open(oldLedger(CuttingFlash));
  const before = sequencesOf(uncut);
  const expected = JSON.stringify(uncut.use(oldTime(0), oldTime(1390)));
  const erases = [];
  uncut.flash.eraseSector = function (offset) {
    erases.push(this.worked);
    CuttingFlash.prototype.eraseSector.call(this, offset);
  };
  const isInErase = (left) => erases.some((start) => left > start && left < start + SECTOR_BYTES - ERASE_STRIDE);
  uncut.take(oldTime(1401), panel(1401));
  const { worked } = uncut.flash;
  const kept = sequencesOf(uncut).filter((sequence) => before.includes(sequence));

  let cuts = 0;
  for (let left = 0; left < worked; left += isInErase(left) ? Math.max(stride, ERASE_STRIDE) : stride, cuts++) {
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
