import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite } from "../support/billing-site.ts";

test("a counter that flaps without end cannot push out another meter's notes, and is not called exact", async () => {
  const site = await billingSite(["iem3x50", "iem3x50"]);
  const a = await site.freeze();
  site.dial("m2").set(0);
  for (let flaps = 0; flaps < 120; flaps++) {
    site.dial().showZero(40_000);
    await site.wait(80_000);
  }
  const b = await site.freeze();
  const flapping = await site.use(a, b);
  assert.ok(flapping.flags.includes("unrecorded") && flapping.value <= flapping.truth + 2, flapping.text);
  assertUse(await site.use(a, b, "m2"), "reset", 15);
});

test.run();
