import { test } from "uvu";
import * as assert from "uvu/assert";
import { nextFreezeTime, parsePeriod, periodText } from "../../../src/util/time/schedule.ts";
import { DAY_MS, HOUR_MS, offsetAt } from "../../../src/util/time/zone.ts";
import { findZone, zoneNames } from "../../../src/util/time/zone-names.ts";

function intlOffsets(timeZone) {
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  return (timeMs) => {
    const [, sign = "+", hours = 0, minutes = 0] = /GMT(?:([+-])(\d\d):(\d\d))?/.exec(format.format(timeMs));
    return Number(`${sign}${60 * Number(hours) + Number(minutes)}`) * 60_000 + 0;
  };
}

function times(period, zone, after, count) {
  let timeMs = Date.parse(after);
  return Array.from({ length: count }, () => {
    timeMs = nextFreezeTime(parsePeriod(period), zone && findZone(zone), timeMs);
    return new Date(timeMs).toISOString().slice(5, 16);
  }).join(" ");
}

test("every zone agrees with Intl, to the second on both sides of each change", () => {
  const known = new Set(Intl.supportedValuesOf("timeZone"));
  // Later laws would make a newer Node disagree, so the year is the table's own.
  const [startMs, endMs] = [Date.UTC(2025, 3, 10), Date.UTC(2026, 2, 1)];
  let changes = 0;
  for (const name of [...zoneNames()].filter((name) => known.has(name))) {
    const [zone, expected] = [findZone(name), intlOffsets(name)];
    for (let timeMs = startMs; timeMs < endMs; timeMs += 30 * DAY_MS) {
      assert.is(offsetAt(zone, timeMs), expected(timeMs), name);
      let [low, high] = [timeMs, timeMs + 30 * DAY_MS];
      if (offsetAt(zone, low) === offsetAt(zone, high)) continue;
      while (high - low > 1) {
        const middle = Math.floor((low + high) / 2);
        if (offsetAt(zone, middle) === offsetAt(zone, low)) low = middle;
        else high = middle;
      }
      assert.equal([offsetAt(zone, low), offsetAt(zone, high)], [expected(high - 1000), expected(high)], name);
      changes++;
    }
  }
  assert.ok(changes > 100);
});

test("the changes of twelve years agree with Intl, north and south", () => {
  for (const name of ["Europe/Dublin", "America/New_York", "Australia/Lord_Howe", "Africa/Cairo"]) {
    const [zone, expected] = [findZone(name), intlOffsets(name)];
    for (let timeMs = Date.UTC(2025, 0, 1); timeMs < Date.UTC(2037, 0, 1); timeMs += 23 * HOUR_MS) {
      assert.is(offsetAt(zone, timeMs), expected(timeMs), `${name} ${timeMs}`);
    }
  }
});

test("names are taken as people type them, and a wrong one gets advice", () => {
  assert.is(findZone("america/new york").name, "America/New_York");
  assert.is(offsetAt(findZone("CET-1CEST,M3.5.0,M10.5.0/3"), Date.UTC(2026, 6, 1)), 2 * HOUR_MS);
  assert.is(offsetAt(findZone("Asia/Calcutta"), 0), 5.5 * HOUR_MS);
  assert.throws(() => findZone("Warsaw"), /Europe\/Warsaw/);
  assert.throws(() => findZone("Europe/Ljublana"), /Europe\/Ljubljana/);
  assert.throws(() => findZone("UTC+1"), /is an offset/);
  assert.throws(() => findZone("Africa/Casablanca"), /no fixed rule/);
});

test("periods", () => {
  const texts = ["1m", "15m", "90m", "6h", "1d", "1w", "1mo"];
  assert.equal(texts.map(parsePeriod).map(periodText), texts);
  assert.equal(["0m", "7m", "2d", "2mo", "15"].map(parsePeriod), Array(5).fill(undefined));
});

test("schedules across summer time", () => {
  const berlin = "Europe/Berlin";
  assert.is(times("1d", berlin, "2026-03-28T12:00Z", 2), "03-28T23:00 03-29T22:00");
  assert.is(times("1mo", berlin, "2026-09-15T00:00Z", 3), "09-30T22:00 10-31T23:00 11-30T23:00");
  assert.is(times("1h", berlin, "2026-10-24T23:30Z", 3), "10-25T00:00 10-25T01:00 10-25T02:00");
  assert.is(times("30m", berlin, "2026-03-29T00:20Z", 3), "03-29T00:30 03-29T01:00 03-29T01:30");
  assert.is(times("2h", berlin, "2026-10-24T22:00Z", 2), "10-25T00:00 10-25T03:00");
  assert.is(times("2h", berlin, "2026-03-28T23:00Z", 2), "03-29T01:00 03-29T02:00");
  assert.is(times("1w", berlin, "2026-06-25T00:00Z", 3), "06-28T22:00 06-30T22:00 07-05T22:00");
  assert.is(times("1h", "Asia/Kathmandu", "2026-01-01T00:00Z", 1), "01-01T00:15");
  assert.is(times("1mo", undefined, "2026-12-01T00:00Z", 1), "01-01T00:00");
});

test("a day ends once where midnight is skipped or comes twice", () => {
  assert.is(times("1d", "America/Havana", "2026-03-07T12:00Z", 2), "03-08T05:00 03-09T04:00");
  assert.is(times("45m", "America/Havana", "2026-03-08T04:30Z", 2), "03-08T05:00 03-08T05:30");
  assert.is(times("1d", "America/Havana", "2026-10-31T12:00Z", 2), "11-01T04:00 11-02T05:00");
});

test.run();
