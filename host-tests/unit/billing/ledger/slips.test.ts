import { test } from "uvu";
import * as assert from "uvu/assert";
import { BitWriter } from "../../../../src/billing/ledger/bits.ts";
import { BREAK_LABEL, Shelf } from "../../../../src/billing/ledger/slips.ts";
import { fileNote } from "../../../../src/billing/reports/filing.ts";
import { atOnce } from "../../../../src/util/steps.ts";
import { books } from "../../../support/books.ts";

test("a long slip's copy is the same each time that it is written", () => {
  const { ledger } = books();
  const bytes = Array.from({ length: 300 }, (_, at) => (at * 7) % 251);
  const write = (out) => {
    for (const byte of bytes) out.bits(byte, 8);
  };
  atOnce(fileNote(ledger, { account: 1, label: BREAK_LABEL, write }));
  const shelf = new Shelf(ledger.pool);
  atOnce(shelf.load());
  const copy = shelf.copyOf(0);
  for (const _ of [1, 2]) {
    const written = [];
    copy.write(new BitWriter((byte) => written.push(byte)));
    assert.equal(written, bytes);
  }
});

test.run();
