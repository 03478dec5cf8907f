import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { BillingQuery } from "../../../src/serve/api/billing/billing-query.ts";
import { rig } from "../../support/rig.ts";

function ends(query, timezone, now) {
  const zone = parseConfig(Buffer.from(JSON.stringify({ timezone, buses: {}, meters: [] }))).timezone;
  const { fromMs, toMs } = new BillingQuery(new Map(new URLSearchParams(query)), zone, now && Date.parse(now));
  return [fromMs, toMs].map((timeMs) =>
    Number.isFinite(timeMs) ? new Date(timeMs).toISOString().slice(0, 16) : null,
  );
}

test("named periods follow the gateway's calendar, not UTC's", () => {
  const newYear = "2026-12-31T23:00Z";
  assert.equal(ends("period=last-month", "Europe/Berlin", newYear), ["2026-11-30T23:00", "2026-12-31T23:00"]);
  assert.equal(ends("period=last-month", undefined, newYear), ["2026-11-01T00:00", "2026-12-01T00:00"]);
  assert.equal(ends("period=last-year", "Europe/Berlin", newYear), ["2025-12-31T23:00", "2026-12-31T23:00"]);
  assert.equal(ends("period=This-Month", "Europe/Berlin", newYear), ["2026-12-31T23:00", null]);
  assert.equal(ends("period=this-year", "America/New_York", newYear), ["2026-01-01T05:00", null]);
});

test("a month in which the clocks change has both of its midnights", () => {
  const october = ["2026-09-30T22:00", "2026-10-31T23:00"];
  for (const query of ["period=last-month", "period=2026-10", "from=last-month&to=last-month"]) {
    assert.equal(ends(query, "Europe/Berlin", "2026-11-30T12:00Z"), october, query);
  }
});

test("a period that cannot be worked out is refused", () => {
  const now = "2026-11-30T12:00Z";
  assert.throws(() => ends("period=last-week", "UTC", now), /period must be this-month, last-month/);
  assert.throws(() => ends("period=2026-11-01", "UTC", now), /period must be/);
  assert.throws(() => ends("from=lastmonth", "UTC", now), /from must be this-month, last-month/);
  assert.throws(() => ends("period=last-month&to=2026-11", "UTC", now), /not both/);
  assert.throws(() => ends("period=last-month", "UTC", undefined), /the clock is not set/);
});

test("the status says that nothing is being recorded, until there is a schedule", async () => {
  const { http } = await rig([{ id: "main", model: "iem3x50" }], { token: "an-admin-token" });
  assert.match((await http("GET", "/api/status")).json.freeze.warning, "Nothing is being recorded");
  const config = (await http("GET", "/api/config")).json;
  assert.is(
    (await http("PUT", "/api/config", { token: "an-admin-token", body: { ...config, freeze: { every: "15m" } } }))
      .status,
    200,
  );
  const { warning, every } = (await http("GET", "/api/status")).json.freeze;
  assert.equal([warning, every], [undefined, "15m"]);
});

test.run();
