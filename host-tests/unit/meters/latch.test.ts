import { test } from "uvu";
import * as assert from "uvu/assert";
import { latchCheck } from "../../../src/live/polling/own-latch.ts";
import { readCounterSetup } from "../../../src/meters/ie38/counters.ts";
import { collectLatch } from "../../../src/meters/ie38/latch.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";

const IMPORT = quantityId("energy_import");

/** n1 counts import in Wh, was 1000 before the instant, and is 1010 when it is collected 5.5 s after. */
async function collect({ slot, twinNow = 310, hasTwin = true, cause = 0xffff, since = 5 }) {
  const spaces = { 3: new DataView(new ArrayBuffer(4000)), 4: new DataView(new ArrayBuffer(4000)) };
  for (const register of hasTwin ? [421, 437] : [421]) {
    for (const [index, word] of [1, 9, 0, 63].entries()) spaces[3].setUint16(2 * (register + index), word);
  }
  spaces[4].setInt32(2 * 406, 1010);
  spaces[4].setInt32(2 * 414, twinNow);
  spaces[3].setUint32(2 * 1903, since);
  spaces[3].setUint16(2 * 1905, cause);
  spaces[3].setInt32(2 * 1907, slot);
  const master = {
    line: { requestedAtMs: 5400, clock: { monotonicMs: () => 5500 } },
    read: async (_slave, code, start, count) => new DataView(spaces[code].buffer, 2 * start, 2 * count),
  };
  const visit = { master, slave: {}, memo: { splits: "", setup: "" }, reading: new Reading() };
  await readCounterSetup(visit);
  const check = latchCheck([{ id: IMPORT, value: 1000 }], 0);
  return (await collectLatch(visit, check)) ?? [check.latched[IMPORT], check.margins[IMPORT]];
}

test("the manual's layout gives the fixed counter through its twin, to one count", async () => {
  assert.equal(await collect({ slot: 304 }), [1004, 1]);
});

test("slots that start with n1 give it exactly", async () => {
  assert.equal(await collect({ slot: 1004 }), [1004, 0]);
});

test("a latch is not trusted if it fits neither layout, or both with different results", async () => {
  assert.match(await collect({ slot: 250 }), "do not match");
  assert.match(await collect({ slot: 304, hasTwin: false }), "no resettable twin");
  assert.match(await collect({ slot: 1001, twinNow: 1005 }), "two ways");
});

test("a latch is not ours if something else caused it, or at another time", async () => {
  for (const other of [{ cause: 0 }, { cause: 0xfffe }, { since: 3 }, { since: 7 }]) {
    assert.match(await collect({ slot: 304, ...other }), "missed the countdown");
  }
});

test.run();
