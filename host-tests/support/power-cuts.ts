import * as assert from "uvu/assert";
import { atOnce } from "../../src/billing/ledger/steps.ts";
import { SECTOR_BYTES } from "../../src/platform/flash.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { books, entryFor, KB, QUARTER_MS, START_MS, seeded } from "./books.ts";

class PowerCut extends Error {}

/** Loses its power after so many bytes were written or erased. The byte or sector that was under way is left half done. */
export class CuttingFlash extends MemoryFlash {
  left = Infinity;
  worked = 0;
  erased = 0;
  random = seeded(1);

  write(offset, bytes) {
    const whole = Math.min(bytes.length, this.left);
    super.write(offset, bytes.subarray(0, whole));
    this.spend(whole);
    if (whole === bytes.length) return;
    this.bytes[offset + whole] &= bytes[whole] | (256 * this.random());
    throw new PowerCut();
  }

  eraseSector(offset) {
    const whole = Math.min(SECTOR_BYTES, this.left);
    this.bytes.fill(0xff, offset, offset + whole);
    this.spend(whole);
    this.erased++;
    if (whole === SECTOR_BYTES) return;
    // Real cells all rise together, so every other cut leaves the rest of the sector partly risen.
    if (whole % 2)
      for (let at = whole; at < SECTOR_BYTES; at++) this.bytes[offset + at] |= 256 * this.random() ** 8;
    throw new PowerCut();
  }

  spend(bytes) {
    this.left -= bytes;
    this.worked += bytes;
  }
}

export function copyOf(bytes, Kind = MemoryFlash) {
  const flash = new Kind(bytes.length);
  flash.bytes.set(bytes);
  return flash;
}

export const timeOf = (n) => START_MS + n * QUARTER_MS;

/** The nth freeze of a small panel. Its long ids make a segment fill after few freezes. */
export function panelAt(n, count = 3) {
  return Array.from({ length: count }, (_, row) => ({
    id: `meter-${row}`.padEnd(40, "-"),
    serial: `S${row}`,
    method: "interpolated",
    energy_import: [-1, 0, 2].map((margin) => 1_000_001 + 1013 * n * (row + 1) + margin),
  }));
}

/** Every freeze in the span is one that was taken, with its own values. Gives their numbers. */
export function assertTrue(ledger, count, fromMs = 0, toMs = Infinity) {
  return ledger.read(fromMs, toMs).map(({ timeMs, entries }) => {
    const n = (timeMs - START_MS) / QUARTER_MS;
    assert.is(JSON.stringify(entries), JSON.stringify(panelAt(n, count).map(entryFor)));
    return n;
  });
}

export function scrubbed({ ledger }) {
  while (!atOnce(ledger.scrub.next()));
  return { freezes: ledger.damage.freezes, copies: ledger.damage.copies };
}

/** A full ledger whose next freeze, the nth, makes it erase its oldest segment and use it again. */
export function fullLedger(bytes, count) {
  const flash = new CuttingFlash(bytes);
  const { take, ledger } = books({ flash });
  for (let n = 0; ; n++) {
    const image = ledger.usedShare === 1 && flash.bytes.slice();
    flash.erased = 0;
    take(timeOf(n), panelAt(n, count));
    if (image && flash.erased > 0) return { image, n };
  }
}

/** Cuts the power at every `stride`th byte of the nth freeze's append, and checks what a restart finds. Gives the cuts. */
export function cutEverywhere({ image, n }, count, stride = 1) {
  const uncut = books({ flash: copyOf(image, CuttingFlash) });
  const before = assertTrue(uncut, count);
  uncut.take(timeOf(n), panelAt(n, count));
  const after = assertTrue(uncut, count);
  const evicted = before.filter((taken) => !after.includes(taken));
  // Only what is within reach of the cut is decoded; the rest of the flash must be as it was.
  const segmentBytes = image.length / 32;
  const segmentOf = (bytes, at) => Buffer.from(bytes.buffer, at * segmentBytes, segmentBytes);
  const untouched = [...Array(32).keys()].filter((at) =>
    segmentOf(image, at).equals(segmentOf(uncut.flash.bytes, at)),
  );
  assert.is(untouched.length, 31);

  let cuts = 0;
  for (
    let left = 0;
    left < uncut.flash.worked;
    left += left < 60 || left > uncut.flash.worked - KB / 2 ? 1 : stride
  ) {
    const flash = Object.assign(copyOf(image, CuttingFlash), { left, random: seeded(left + 1) });
    assert.throws(
      () => books({ flash }).take(timeOf(n), panelAt(n, count)),
      (error) => error instanceof PowerCut,
    );
    flash.left = Infinity;
    assert.ok(untouched.every((at) => segmentOf(image, at).equals(segmentOf(flash.bytes, at))));

    const restarted = books({ flash });
    const old = evicted.length > 0 ? assertTrue(restarted, count, timeOf(evicted[0]), timeOf(evicted.at(-1))) : [];
    assert.ok(
      [0, evicted.length].includes(old.filter((taken) => evicted.includes(taken)).length),
      `cut at ${left}`,
    );
    restarted.take(timeOf(n + 1), panelAt(n + 1, count));
    const again = books({ flash });
    const recent = assertTrue(again, count, timeOf(n - 2)).filter((taken) => taken !== n);
    assert.equal(recent, [n - 2, n - 1, n + 1], `cut at ${left}`);
    assert.ok(again.ledger.countAfter(0) >= after.length);
    assert.equal([...restarted.events, ...again.events], []);
    if (cuts++ % 64 === 0) assert.equal(scrubbed(again), { freezes: 0, copies: 0 }, `cut at ${left}`);
  }
  return cuts;
}

/** Flips each of these bits of each stored byte in turn. Gives how many flips cost a freeze, and how many a spare copy. */
export function flipEverywhere(bitsOf) {
  const [count, taken] = [2, [0, 1, 2, 3, 4]];
  const original = books();
  for (const n of taken) original.take(timeOf(n), panelAt(n, count));
  const { pool } = original.ledger;
  const owners = new Map();
  const own = (start, length, owner) => {
    for (let at = start; at < start + length; at++) owners.set(at, owner);
  };
  [...original.ledger.between(0, Infinity)].forEach(({ place }, n) => {
    const start = place.segment * pool.segmentBytes;
    own(pool.offsetOf(place.segment, place.slot), 24, n);
    own(pool.offsetOf(place.segment, place.slot) + 24, 1, "nobody");
    if (place.at === place.keyAt) own(start + place.at, 2 * place.length, "copy");
    else own(start + place.at, place.length, n);
    for (const header of [start, start + pool.segmentBytes - 20]) {
      own(header, 1, "nobody");
      own(header + 1, 19, "copy");
    }
  });

  const tally = { freezes: 0, copies: 0 };
  for (const [at, owner] of owners) {
    for (const bit of bitsOf(at)) {
      const flash = copyOf(original.flash.bytes);
      flash.bytes[at] ^= 1 << bit;
      const damaged = books({ flash });
      const left = taken.filter((n) => n !== owner);
      assert.equal(assertTrue(damaged, count), left, `bit ${bit} of byte ${at}`);
      const found = scrubbed(damaged);
      if (owner !== "nobody") {
        assert.equal(found, owner === "copy" ? { freezes: 0, copies: 1 } : { freezes: 1, copies: 0 });
        assert.match(damaged.events[0], "the ledger is damaged");
        tally[owner === "copy" ? "copies" : "freezes"]++;
      }
      damaged.take(timeOf(5), panelAt(5, count));
      assert.equal(assertTrue(books({ flash }), count), [...left, 5]);
      assert.ok(damaged.ledger.latest.freeze.sequence > taken.length);
    }
  }
  return tally;
}
