import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BitReader, BitWriter } from "../../../../src/billing/ledger/bits.ts";
import { packHeader, TIERS, VERSION } from "../../../../src/billing/ledger/layout.ts";
import { NEWS, ROW_METHODS, STATES } from "../../../../src/billing/ledger/row.ts";
import { EMPTY_ROW, readRow, writeRow } from "../../../../src/billing/ledger/row-codec.ts";
import { atOnce } from "../../../../src/billing/ledger/steps.ts";
import { Timeline } from "../../../../src/billing/ledger/timeline.ts";
import { BILLABLE } from "../../../../src/meters/shared/counters.ts";
import { MemoryFlash } from "../../../../src/platform/memory-flash.ts";
import { books, KB, START_MS } from "../../../support/books.ts";
import { assertTrue, copyOf, panelAt, timeOf } from "../../../support/power-cuts.ts";

const kept = ({ ledger }) =>
  [...ledger.between(0, Infinity)].map(
    ({ timeMs, tier }) => `${new Date(timeMs).toISOString().slice(5, 16)} ${TIERS[tier]}`,
  );
const one = (timeMs) => [{ id: "a", energy_import: 1001 + Math.floor(Math.abs(timeMs - START_MS) / 3600) }];

test("any row comes back as it was, whichever row it builds on", () => {
  const NOW = 1_800_000_000;
  const few = (arbitrary, usual) => fc.oneof(fc.constant(usual), arbitrary);
  const parts = few(
    fc.oneof(
      fc.nat(),
      fc.integer({ min: -9e14, max: 9e14 }),
      fc.nat(999).map((n) => 1000 * n),
    ),
    0,
  );
  const amount = parts.map((count) => count / 1000);
  const time = few(fc.nat(NOW), 5);
  const text = fc.string({ unit: "binary", minLength: 1 });
  const incidents = fc.array(fc.nat(300), { minLength: 6, maxLength: 6 });
  const past = fc.record({ incidents, shift: amount, slack: amount, zeroAt: time });
  const hash = few(fc.nat(2 ** 24 - 1), 0);
  const news = few(fc.constantFrom(...NEWS), undefined);
  const history = fc.record({
    step: amount,
    first: amount,
    firstMargin: amount,
    firstAt: time,
    past,
    basis: hash,
    news,
  });
  const counter = fc.constantFrom(0, 1, 4, 5, BILLABLE[16], BILLABLE[22]);
  const tally = fc
    .tuple(counter, fc.constantFrom(...STATES), parts, few(fc.nat(), 0), few(fc.nat(), 0), time, history)
    .map(([id, state, value, below, above, readAt, rest]) => ({
      id,
      state,
      value: value / 1000,
      low: (value - below) / 1000,
      high: (value + above) / 1000,
      readAt: state === "read" ? NOW : readAt,
      ...rest,
    }));
  const row = fc.record({
    account: fc.maxSafeNat(),
    id: text,
    parent: few(fc.nat(), 0),
    unit: fc.nat(247),
    serial: few(text, undefined),
    place: hash,
    scaling: hash,
    breaks: few(fc.nat(), 0),
    gaps: fc.nat(),
    method: fc.constantFrom(...ROW_METHODS),
    reason: few(text, undefined),
    tallies: fc
      .uniqueArray(tally, { selector: ({ id }) => id })
      .map((list) => list.sort((a, b) => BILLABLE.indexOf(a.id) - BILLABLE.indexOf(b.id))),
  });
  fc.assert(
    fc.property(row, row, (own, other) => {
      for (const base of [
        EMPTY_ROW,
        other,
        own,
        { ...own, breaks: other.breaks },
        { ...own, tallies: other.tallies },
      ]) {
        const bytes = [];
        const out = new BitWriter((byte) => bytes.push(byte));
        writeRow(out, own, base);
        out.end();
        const bits = new BitReader(Uint8Array.from(bytes));
        assert.is(JSON.stringify(readRow(bits, base, NOW, VERSION)), JSON.stringify(own));
        assert.is(Math.ceil(bits.position / 8), bytes.length);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("day and month ends are those of the zone, and both sides of a missed one stand in for it", () => {
  const ledger = books({ zone: "Europe/Berlin", every: "1h" });
  const times = [
    "10-24T21",
    "10-24T22",
    "10-24T23",
    "10-25T22",
    "10-25T23",
    "10-31T20",
    "10-31T21",
    "11-01T03",
    "11-01T04",
  ];
  for (const timeMs of times.map((time) => Date.parse(`2026-${time}:00Z`))) ledger.take(timeMs, one(timeMs));
  assert.equal(kept(ledger), [
    "10-24T21:00 month",
    "10-24T22:00 day",
    "10-24T23:00 interval",
    "10-25T22:00 interval",
    "10-25T23:00 day",
    "10-31T20:00 day",
    "10-31T21:00 month",
    "11-01T03:00 month",
    "11-01T04:00 interval",
  ]);
});

test("after the clock is set back, times come in order and numbers still rise", () => {
  const ledger = books();
  for (const n of [1, 2, 4, 6, 3, 5, 7]) ledger.take(timeOf(n), one(timeOf(10 + ledger.ledger.nextSequence)));
  const restarted = books({ flash: ledger.flash });
  assert.equal(
    restarted.read().map(({ sequence }) => sequence),
    [1, 2, 5, 3, 6, 4, 7],
  );
  const replayed = [];
  for (let freeze = restarted.ledger.after(2); freeze; freeze = restarted.ledger.after(freeze.sequence)) {
    replayed.push(freeze.timeMs);
  }
  assert.equal(replayed, [4, 6, 3, 5, 7].map(timeOf));
  assert.is(restarted.ledger.countAfter(2), 5);
  assert.is(atOnce(new Timeline(restarted.ledger, [], []).nearest(timeOf(3.4))).timeMs, timeOf(3));
});

test("a start reads little of the flash", () => {
  const ledger = books({ flash: new MemoryFlash(256 * KB) });
  for (let n = 0; n < 800; n++) ledger.take(timeOf(n), panelAt(n));
  const flash = copyOf(ledger.flash.bytes);
  let bytes = 0;
  flash.read = (offset, length) => {
    bytes += length;
    return ledger.flash.read(offset, length);
  };
  const restarted = books({ flash });
  assert.ok(bytes < 8 * KB && restarted.ledger.usedShare > 0.2, `${bytes} bytes`);
  assert.equal(assertTrue(restarted, 3, timeOf(798)), [798, 799]);
});

test("a ledger of a later format or another size is left as it is", () => {
  for (const [version, segmentBytes, message] of [
    [3, 4 * KB, /has format 3/],
    [1, 8 * KB, /written for 262144 bytes/],
  ]) {
    const flash = new MemoryFlash(128 * KB);
    flash.write(0, packHeader({ version, generation: 1, slots: 9, tier: 0, segmentBytes }));
    const before = flash.bytes.slice();
    const ledger = books({ flash });
    assert.match(ledger.ledger.error, message);
    assert.throws(() => ledger.take(START_MS, panelAt(0)), message);
    assert.ok(Buffer.from(before).equals(flash.bytes));
  }
});

test.run();
