import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite } from "../../../support/billing-site.ts";

// An IE38MD's "reverse energy flow". The manual does not say whether it swaps what the counters count.

const OPTIONS = 151;
const hour = (n) => `2026-03-10T${String(n).padStart(2, "0")}:00:00.000Z`;

/** Version 0.1.0 froze these two meters at 09:00 and 10:00, with import and export swapped. The second is nearly new. */
async function updated() {
  const site = await billingSite(Array(2).fill({ model: "ie38md", every: 300 }), {
    start: "2026-03-10T08:50:00Z",
    freeze: { every: "1h" },
    prepare(panel) {
      for (const id of ["m1", "m2"]) panel.meter(id).settings.set(OPTIONS, 2);
      panel.meter("m2").load.dial.set(40);
    },
  });
  site.cutPower();
  await site.until("2026-03-10T10:30Z");
  site.ledger.bytes.set(gunzipSync(readFileSync("host-tests/support/fixtures/ledger-format-1-reversed.bin.gz")));
  await site.start();
  return site;
}

test("no bill across the update, or after it, is wrong and unflagged", async () => {
  const site = await updated();
  await site.until("2026-03-10T11:20Z");
  const early = await site.freeze();
  await site.until("2026-03-10T14:05Z");
  for (const id of ["m1", "m2"]) {
    assertUse(await site.use(hour(9), hour(10), id), "", 2);
    for (const n of [10, 11, 12, 13]) {
      const { flags } = await site.use(hour(n), hour(n + 1), id);
      assert.ok(
        flags.includes(["rescaled", "stuck", "stuck", "closing-missed"][n - 10]),
        `${id} at ${n}: ${flags}`,
      );
      const { counters } = (await site.report(hour(n), hour(n + 1), `&meter=${id}`)).meters[0];
      assert.is(counters.energy_export.error, null, `${id} at ${n}`);
    }
    // Nothing was fed in, but that counter has moved.
    const { energy_export } = (await site.report(hour(11), early, `&meter=${id}`)).meters[0].counters;
    assert.equal([energy_export.value > 0, energy_export.low, energy_export.flags], [true, 0, ["stuck"]]);
  }
});

test("once the option is turned off, the bills are exact again", async () => {
  const site = await updated();
  await site.until("2026-03-10T13:30Z");
  site.panel.meter("m1").settings.set(OPTIONS, 0);
  await site.until("2026-03-10T15:05Z");
  assert.ok((await site.use(hour(13), hour(14))).flags.includes("rescaled"));
  assertUse(await site.use(hour(14), hour(15)), "", 2);
});

test.run();
