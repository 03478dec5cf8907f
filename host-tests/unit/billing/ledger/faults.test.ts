import { test } from "uvu";
import * as assert from "uvu/assert";
import { History } from "../../../../src/billing/freezing/history.ts";
import { MemoryFlash } from "../../../../src/platform/memory-flash.ts";
import { books, KB, seeded } from "../../../support/books.ts";
import { assertTrue, copyOf, cutEverywhere, flipEverywhere, panelAt, timeOf } from "../../../support/power-cuts.ts";

// slow/power-cuts.slow.ts does the same to an erase, and flips every bit.

function filled(freezes, flash = undefined) {
  const ledger = books({ flash });
  for (let n = 0; n < freezes; n++) ledger.take(timeOf(n), panelAt(n));
  return ledger;
}

test("a power cut at any byte of an append loses no other freeze, and is no damage", () => {
  assert.ok(cutEverywhere({ image: filled(6).flash.bytes, n: 6 }, 3) > 40);
});

test("a flipped bit costs at most the freeze that it is in, and is reported", () => {
  const { freezes, copies } = flipEverywhere((at) => (at % 3 === 0 ? [at % 8] : []));
  assert.ok(freezes > 50 && copies > 100);
});

test("a disk may lose any of the writes since the last sync", () => {
  const { bytes } = filled(3).flash;
  for (let seed = 1; seed <= 120; seed++) {
    const [cache, disk, random] = [copyOf(bytes), copyOf(bytes), seeded(seed * 7919)];
    let [unsynced, syncsLeft] = [[], seed % 9];
    const later = (method) => (offset, data) => {
      cache[method](offset, data);
      const kept = data?.slice();
      unsynced.push(() => disk[method](offset, kept));
    };
    const flash = {
      size: cache.size,
      read: (offset, length) => cache.read(offset, length),
      write: later("write"),
      eraseSector: later("eraseSector"),
      sync() {
        const isCut = syncsLeft-- === 0;
        for (const apply of unsynced) if (!isCut || random() < 0.5) apply();
        unsynced = [];
        if (isCut) throw new Error("power cut");
      },
    };
    const acknowledged = [0, 1, 2];
    const ledger = books({ flash });
    assert.throws(() => {
      // The second ends a day, and so opens a segment.
      for (const n of [95, 96, 97, 98]) {
        ledger.take(timeOf(n), panelAt(n));
        acknowledged.push(n);
      }
    }, /power cut/);
    const restarted = books({ flash: disk });
    restarted.take(timeOf(99), panelAt(99));
    const found = assertTrue(restarted, 3);
    assert.ok(
      [...acknowledged, 99].every((n) => found.includes(n)),
      `seed ${seed}`,
    );
    assert.equal(restarted.events, []);
  }
});

test("damage to the latest freeze while it is being served gives no false value", () => {
  const { ledger, flash } = filled(4);
  const meters = panelAt(0).map(({ id }) => ({ config: { id } }));
  const history = new History(ledger, meters, undefined, undefined);
  const { segment, at } = ledger.latest.freeze.place;
  flash.bytes[segment * 4 * KB + at + 4] ^= 0x10;
  assert.is(history.latest.get(0).method, "none");
  assert.is(history.latest.timeMs, timeOf(2));
  assert.is(history.latest.get(0).counters[0].value, panelAt(2)[0].energy_import[1]);
  assert.is(ledger.damage.freezes, 1);
});

test("a segment with worn cells is left out, and a flash that keeps nothing is not erased further", () => {
  class Worn extends MemoryFlash {
    worn = (offset) => offset >= 4 * KB && offset < 8 * KB;
    write(offset, bytes) {
      if (!this.worn(offset)) super.write(offset, bytes);
    }
  }
  const ledger = filled(3, new Worn(128 * KB));
  assert.equal(assertTrue(ledger, 3), [0, 1, 2]);
  assert.match(ledger.events[0], "segment 1 of the ledger");
  ledger.flash.worn = () => true;
  for (const n of [3, 4, 5]) assert.throws(() => ledger.take(timeOf(n), panelAt(n)), /does not keep/);
  assert.equal(assertTrue(ledger, 3), [0, 1, 2]);
});

test.run();
