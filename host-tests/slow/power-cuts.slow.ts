import { test } from "uvu";
import * as assert from "uvu/assert";
import { KB } from "../support/books.ts";
import { cutMigration } from "../support/migration.ts";
import { cutEverywhere, flipEverywhere, fullLedger } from "../support/power-cuts.ts";

test("a power cut at every byte of a sector's retirement, erase and reuse", () => {
  assert.ok(cutEverywhere(fullLedger(128 * KB, 3), 3) > 4500);
});

test("power cuts all through the reuse of a segment of two sectors", () => {
  assert.ok(cutEverywhere(fullLedger(256 * KB, 3), 3, 37) > 500);
});

test("a power cut at every byte that the first freeze after an update from format 1 writes or erases", () => {
  assert.ok(cutMigration(1) > 9000);
});

test("every stored bit is flipped", () => {
  const { freezes, copies } = flipEverywhere(() => [0, 1, 2, 3, 4, 5, 6, 7]);
  assert.ok(freezes > 1200 && copies > 2400);
});

test.run();
