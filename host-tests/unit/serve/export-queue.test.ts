import { test } from "uvu";
import * as assert from "uvu/assert";
import { oneAtATime } from "../../../src/serve/api/billing/export-queue.ts";
import { rig } from "../../support/rig.ts";

async function storingBehindAnExport() {
  const { clock, gateway } = await rig(["iem3x55"]);
  const { freezer } = gateway;
  await clock.advance(6000);
  freezer.history.ledger.leasedUntilMs = Infinity;
  const timeMs = gateway.requestFreeze();
  for (let left = 600; left > 0 && !freezer.isStoring; left--) await clock.advance(100);
  return { clock, freezer, isStored: () => freezer.history.latest?.timeMs === timeMs };
}

test("a freeze is stored once the running export has ended, and the next export has waited for it", async () => {
  const { clock, freezer, isStored } = await storingBehindAnExport();
  const seen = [];
  const handle = oneAtATime(() => seen.push(isStored()) && { body: [] });
  handle({ freezer, platform: { clock, board: {} } }, { method: "GET" });
  await clock.advance(3000);
  assert.not.ok(isStored());
  freezer.history.ledger.leasedUntilMs = 0;
  await clock.advance(1000);
  assert.equal(seen, [true]);
});

test("an export that does not end holds a freeze up for ten seconds at most", async () => {
  const { clock, isStored } = await storingBehindAnExport();
  await clock.advance(10_200);
  assert.ok(isStored());
});

test.run();
