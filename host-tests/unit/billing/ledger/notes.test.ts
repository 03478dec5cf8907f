import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { correctionsInForce } from "../../../../src/billing/ledger/correction.ts";
import { CORRECTIONS } from "../../../../src/billing/ledger/layout.ts";
import { atOnce } from "../../../../src/billing/ledger/steps.ts";
import { Books } from "../../../../src/billing/reports/books.ts";
import { MemoryFlash } from "../../../../src/platform/memory-flash.ts";
import { books, KB, seeded } from "../../../support/books.ts";
import { CuttingFlash, copyOf, scrubbed, timeOf } from "../../../support/power-cuts.ts";
import { restlessPanel, usesAfter } from "../../../support/restless.ts";

const upTo = (count) => [...Array(count).keys()];
const usesOf = (ledger, freezes) => upTo(freezes - 1).flatMap((n) => usesAfter(ledger, timeOf, n));
const correctionIds = ({ ledger }) => correctionsInForce(atOnce(Books.open(ledger)).shelf, 0).map(({ id }) => id);
const otherSegments = ({ ledger }) => Math.round(32 * ledger.usedShare) - ledger.pool.inUse().length;

/** Each line is as it was, or says that it is not known. Gives those that are no longer known. */
function assertHonest(uses, formerUses) {
  const lost = uses.filter((line, at) => line !== formerUses[at]);
  for (const line of lost) assert.match(line, /restless.*,0,Infinity,.*unrecorded|absent.*-missed/);
  return lost;
}

for (const seed of [1, 2]) {
  test(`notes that make room take no flag with them, and only those of the meter with the most go (${seed})`, () => {
    const [small, large] = [128, 4096].map((size) => books({ flash: new MemoryFlash(size * KB) }));
    const next = restlessPanel(seed);
    for (const n of upTo(360)) {
      const meters = next();
      for (const ledger of [small, large]) ledger.take(timeOf(n), meters);
    }
    const periods = [...upTo(40), ...upTo(20).map((n) => 339 + n)];
    const [uses, whole] = [books({ flash: small.flash }), large].map((ledger) =>
      periods.flatMap((n) => usesAfter(ledger, timeOf, n)),
    );
    const lost = assertHonest(uses, whole);
    assert.ok(lost.length > 20 && lost.every((line) => Number.parseInt(line, 10) < 350 || line.includes("absent")));
    assert.ok(uses.some((line) => /^4,calm.*,replaced$/.test(line)));
    assert.is(otherSegments(small), 1);
  });
}

test("the sound periods between old glitches stay exact, and those inside them do not become so", () => {
  const ledger = books();
  const isWrong = (n) => (n >= 10 && n < 14) || (n >= 30 && n < 34) || (n >= 50 && n % 2 === 0);
  for (const n of upTo(200)) {
    ledger.take(timeOf(n), [
      { id: "a", serial: "1", energy_import: (isWrong(n) ? 10 : 1) * (5_000_001 + 251 * n) },
    ]);
  }
  const flagged = upTo(49).filter((n) => ledger.use(timeOf(n), timeOf(n + 1)).a.flags.includes("unrecorded"));
  assert.equal(flagged, [9, 10, 11, 12, 13, 29, 30, 31, 32, 33]);
});

test("a freeze that was taken with a wrong clock stays flagged, however many steps follow", () => {
  const ledger = books();
  const take = (n, lateMs) => ledger.take(timeOf(n) - lateMs, [{ id: "a", energy_import: 1001 + 251 * n }]);
  for (const n of upTo(6)) take(n, 0);
  for (const run of upTo(170)) {
    const [from, seconds] = [ledger.ledger.nextSequence, 200 + run];
    for (const n of [6, 7]) take(n + 2 * run, 1000 * seconds);
    ledger.step(timeOf(7 + 2 * run), seconds, from);
  }
  const flagsAfter = (n) => ledger.use(timeOf(n), timeOf(n + 1)).a.flags;
  assert.equal([flagsAfter(3), flagsAfter(344)], [[], ["redated"]]);
  for (const run of upTo(170)) assert.ok(flagsAfter(6 + 2 * run).includes("redated"), `run ${run}`);
  assert.ok(flagsAfter(6).includes("clock"));
});

test("corrections outlast the notes beside them, and get segments of their own only when they are many", () => {
  const ledger = books();
  const next = restlessPanel(1);
  for (const n of upTo(200)) {
    ledger.take(timeOf(n), next());
    if (n % 50 === 0) ledger.correct("read off the display");
  }
  assert.equal([correctionIds(ledger), otherSegments(ledger)], [[1, 2, 3, 4], 1]);
  assert.throws(() => upTo(200).forEach(() => void ledger.correct("read off the display")), /no room left/);
  for (const n of upTo(100)) ledger.take(timeOf(200 + n), next());
  const ids = correctionIds(books({ flash: ledger.flash }));
  assert.equal([ids, ledger.ledger.pool.inUse(CORRECTIONS).length], [upTo(ids.length).map((n) => n + 1), 2]);
  assert.ok(ids.length > 70);
});

test("freezes go on being stored where more meters have had breaks than even their losses have room for", () => {
  const ledger = books({ flash: new MemoryFlash(256 * KB) });
  const metersAt = (n) =>
    upTo(10).map((row) => ({
      id: `m${Math.floor(n / 5)}-${row}`,
      serial: `${Math.floor(n / 5) + 1}${row}`,
      address: 10 * Math.floor(n / 5) + row,
      energy_import: (n % 5 === 1 || n % 5 === 2 ? 10 : 1) * (5_000_001 + 251 * n),
    }));
  for (const n of upTo(60)) ledger.take(timeOf(n), metersAt(n));
  for (const n of [1, 26, 56]) {
    for (const { id } of metersAt(n)) assert.not.equal(ledger.use(timeOf(n), timeOf(n + 1))[id].flags, [], id);
  }
});

test("a power cut while the notes are written anew leaves the old ones or the new", () => {
  const ledger = books({ flash: new CuttingFlash(128 * KB) });
  const next = restlessPanel(2);
  const notesAt = () => ledger.ledger.pool.inUse(7)[0];
  let [n, image, meters] = [0, undefined, undefined];
  for (let at = notesAt(); at === undefined || at === notesAt(); n++) {
    if (n === 9) ledger.correct("read off the display");
    [at, image, meters, ledger.flash.worked] = [notesAt(), ledger.flash.bytes.slice(), next(), 0];
    ledger.take(timeOf(n), meters);
  }
  const some = (own) => [2, 4, 10, 17, n - 3].flatMap((each) => usesAfter(own, timeOf, each)).join();
  const outcomes = [books({ flash: copyOf(image) }), ledger].map(some);
  assert.is.not(outcomes[0], outcomes[1]);
  for (let left = 0; left < ledger.flash.worked; left += left > ledger.flash.worked - 300 ? 11 : 211) {
    const flash = Object.assign(copyOf(image, CuttingFlash), { left, random: seeded(left + 1) });
    assert.throws(() => books({ flash }).take(timeOf(n - 1), meters));
    flash.left = Infinity;
    const restarted = books({ flash });
    assert.ok(outcomes.includes(some(restarted)), `cut at ${left}`);
    restarted.take(timeOf(n), meters);
    assert.equal([correctionIds(restarted), restarted.events], [[1], []], `cut at ${left}`);
  }
});

// Both files were written when silences, notes and corrections had segments of their own. They are never written again.
test("a ledger with a segment for each kind of note gives the reports that it gave, and is written on", () => {
  const stored = (name) => gunzipSync(readFileSync(`host-tests/support/fixtures/ledger-format-2.${name}.gz`));
  const former = String(stored("csv")).split("\n");
  const ledger = books({ flash: copyOf(stored("bin")) });
  const uses = usesOf(ledger, 60);
  const withoutBounds = (line) => line.replace(/,[^,]*,[^,]*(,[^,]*)$/, "$1");
  assert.equal(uses.map(withoutBounds), former.map(withoutBounds));
  assert.equal([correctionIds(ledger), otherSegments(ledger)], [[1, 2], 5]);

  const next = restlessPanel(1);
  for (const [n, meters] of upTo(230).map(next).entries()) if (n >= 150) ledger.take(timeOf(n), meters);
  ledger.correct("read off the display");
  const restarted = books({ flash: ledger.flash });
  assertHonest(usesOf(restarted, 60), uses);
  assert.equal([correctionIds(restarted), otherSegments(restarted)], [[1, 2, 3], 3]);
  assert.equal(scrubbed(restarted), { freezes: 0, copies: 0 });
});

test.run();
