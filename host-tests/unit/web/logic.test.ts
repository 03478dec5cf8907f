import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { csvRow } from "../../../src/serve/formats/formats.ts";
import { parseCsv } from "../../../src/web/format/csv.ts";
import { setLocale } from "../../../src/web/format/locale.ts";
import { ticksFor } from "../../../src/web/format/ticks.ts";
import { dateAndTime, showTimesIn } from "../../../src/web/format/times.ts";
import { formatValue, labelOf, scaleOf } from "../../../src/web/format/values.ts";
import { rangeOf } from "../../../src/web/screens/billing/period.ts";
import { bodyOf } from "../../../src/web/screens/meter/control-fields.ts";
import { extended } from "../../../src/web/screens/meter/trace.ts";
import { dropMeters, freeUnit, storeMeter } from "../../../src/web/screens/panel/meter-entries.ts";

test("every quantity is shown in the gateway's unit, or a thousand of it", () => {
  for (const { name, unit } of QUANTITIES) {
    const { unit: shown, divisor } = scaleOf(name);
    const expected = unit === "1" ? "" : unit.replace("3", "³");
    assert.is(shown, divisor === 1000 ? `k${expected}` : expected, name);
  }
});

test("a counter keeps every Wh, and nothing is minus zero", () => {
  setLocale("en");
  assert.is(formatValue("energy_import", 99_999_999_001), "99,999,999.001");
  assert.is(formatValue("power", -0.2), "0.000");
  assert.is(formatValue("power", -1500), "−1.500");
  assert.is(labelOf("thd_voltage_l1"), "THD voltage L1");
});

test("times are shown in the site's zone, and in UTC where the browser does not know it", () => {
  setLocale("de");
  assert.is(showTimesIn("Europe/Berlin"), "Europe/Berlin");
  assert.is(dateAndTime("2026-06-30T22:00:00Z"), "01.07.2026, 00:00:00");
  assert.is(showTimesIn("CET-1CEST,M3.5.0,M10.5.0/3"), "UTC");
  assert.is(dateAndTime("2026-06-30T22:00:00Z"), "30.06.2026, 22:00:00");
});

test("periods cross the ends of months and years", () => {
  assert.equal(rangeOf("lastMonth", "2027-01-31"), { from: "2026-12", to: "2026-12" });
  assert.equal(rangeOf("yesterday", "2028-03-01"), { from: "2028-02-29", to: "2028-03-01" });
});

test("the gateway's CSV reads back", () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a",;\r\n é') }).map((text) => `x${text}x`);
  const readsBack = (a, b) =>
    assert.equal(parseCsv(csvRow(["a", "b", "c"]) + csvRow([a, b, ""])), [{ a, b, c: "" }]);
  fc.assert(fc.property(cell, cell, readsBack), { seed: 1 });
});

test("a chart's few ticks enclose its values", () => {
  const value = fc.integer().map((thousandths) => thousandths / 1000);
  const encloses = (low, high) => {
    const ticks = ticksFor(low, high);
    return ticks.length >= 2 && ticks.length <= 7 && ticks[0] <= low + 1e-6 && ticks.at(-1) >= high - 1e-6;
  };
  const property = fc.property(value, value, (a, b) => encloses(Math.min(a, b), Math.max(a, b)) && encloses(a, a));
  fc.assert(property, { seed: 1 });
});

test("the plot takes each reading once, and draws no line through a time without readings", () => {
  let trace = { samples: [], goodAtMs: 0 };
  const see = (nowS, readS, power, quality = "good") => {
    const time = new Date(1000 * readS).toISOString();
    trace = extended(trace, { quality, time, values: { power } }, 1000 * nowS);
    return trace.samples.map(({ values }) => values.power);
  };
  see(100, 100, 1);
  assert.equal(see(102, 100, 1), [1]);
  assert.equal(see(104, 104, 2), [1, 2]);
  assert.equal(see(106, 104, 2, "stale"), [1, 2]);
  assert.equal(see(108, 108, 3), [1, 2, undefined, 3]);
  assert.equal(see(200, 200, 4), [1, 2, undefined, 3, undefined, 4]);
  assert.equal(see(202, 50, 5), [5]);
});

test("sub-meters follow a renamed meter, and move up from removed ones", () => {
  const config = {
    meters: [
      { id: "a", unit: 1 },
      { id: "b", unit: 2, parent: "a" },
      { id: "c", unit: 4, parent: "b" },
      { id: "d", unit: 247, parent: "c" },
    ],
  };
  storeMeter(config, "a", { id: "main", unit: 1 });
  assert.is(freeUnit(config), 3);
  dropMeters(config, ({ id }) => id === "b" || id === "c");
  assert.equal(config.meters[1], { id: "d", unit: 247, parent: "main" });
  assert.throws(() => storeMeter(config, "b", { id: "b" }), /removed meanwhile/);
});

test("a new meter is offered no unit of the own register map", () => {
  const offered = (units, own) =>
    freeUnit({ meters: units.map((unit) => ({ unit })), modbusMap: own.map((unit) => ({ unit })) });
  assert.equal(
    [offered([], []), offered([1, 5], [6, 7]), offered([1, 5], [200]), offered([247], [1])],
    [1, 8, 6, 2],
  );
});

test("a write carries only what was edited, and can clear a text or a set of flags", () => {
  const fields = [
    { name: "place", type: "text" },
    { name: "screens", type: "flags" },
    { name: "code", type: "text", secret: true },
    { name: "contrast", type: "number" },
    { name: "untouched", type: "text" },
  ];
  const body = bodyOf({ kind: "setting", fields }, { place: undefined, screens: [], code: undefined, contrast: 0 });
  assert.is(JSON.stringify(body), '{"place":"","screens":"none","contrast":0}');
});

test.run();
