import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { setLocale } from "../../../src/web/format/locale.ts";
import {
  dateOf,
  dateText,
  isoDateOf,
  monthText,
  showTimesIn,
  withLocalTimes,
} from "../../../src/web/format/times.ts";
import { decimalText, numberFrom, typedNumber } from "../../../src/web/format/typed-numbers.ts";
import { formatNumber, formatValue } from "../../../src/web/format/values.ts";
import { monthsBack, rangeOf } from "../../../src/web/screens/billing/period.ts";

const LOCALES = ["en-US", "de-DE", "de-CH", "de-AT", "fr-FR", "es-ES", "en-IN", "sv-SE", "ar-EG", "fa-IR", "th-TH"];

test("numbers and dates are shown as the reader writes them", () => {
  showTimesIn("Europe/Berlin");
  const shown = (locale) => {
    setLocale(locale);
    return [formatValue("energy_import", 2_764_016), dateOf("2026-10-31T23:00Z"), monthText("2026-10")];
  };
  assert.equal(shown("de-DE"), ["2.764,016", "01.11.2026", "Oktober 2026"]);
  assert.equal(shown("en-US"), ["2,764.016", "Nov 1, 2026", "October 2026"]);
  assert.match(shown("th-TH")[1], "2026");
  assert.is(isoDateOf("2026-10-31T23:00Z"), "2026-11-01");
});

test("dates that have no zone stay on their day", () => {
  setLocale("de");
  showTimesIn("America/Los_Angeles");
  assert.equal([dateText("2026-11-01"), monthText("2026-11")], ["01.11.2026", "November 2026"]);
  assert.is(withLocalTimes("It starts at 2026-11-01 00:15:00."), "It starts at 01.11.2026, 00:15:00.");
});

test("a typed number with one meaning is taken", () => {
  const both = {
    "1.234,5": "1234.5",
    "1,234.5": "1234.5",
    "1.5": "1.5",
    "1,5": "1.5",
    "0.125": "0.125",
    ",5": "0.5",
  };
  const more = {
    "1 234 567": "1234567",
    "1.234.567": "1234567",
    "1’234.50": "1234.50",
    "−１２": "-12",
    "1e-3": "1e-3",
  };
  for (const [locale, own] of [
    ["de", "1,234"],
    ["en", "1.234"],
  ]) {
    setLocale(locale);
    for (const [typed, meant] of Object.entries({ ...both, ...more, [own]: "1.234" })) {
      assert.is(decimalText(typed), meant, `${typed} in ${locale}`);
    }
  }
});

test("one with two meanings, or none, is refused", () => {
  setLocale("de");
  assert.throws(() => decimalText("1.234"), /1\.234 can be read in two ways\. Type 1234 or 1,234\./);
  assert.throws(() => numberFrom("1,000", {}), /Type 1000, with no mark/);
  setLocale("en");
  assert.throws(() => decimalText("-801,501"), /Type -801501 or -801\.501\./);
  for (const typed of ["", "-", ".", "1.2.3", "12,34.5", "1 2", "1,234,5", "0x10", "Infinity", "5 kWh", "1..2"]) {
    assert.throws(() => decimalText(typed), /Type a number/, typed);
  }
  assert.throws(() => numberFrom("1.5", {}), /whole number/);
  assert.throws(() => numberFrom("0.25", { step: 0.1 }), /steps of 0\.1/);
  assert.throws(() => numberFrom("0", { min: 0.5, step: 0 }), /least is 0\.5/);
  assert.throws(() => numberFrom("248", { max: 247 }), /most is 247/);
  assert.throws(() => numberFrom("1e999", {}), /most is/);
});

test("what the page shows can be typed in again, in any locale", () => {
  const readsBack = (locale, thousandths) => {
    setLocale(locale);
    const value = thousandths / 1000;
    for (const text of [formatNumber(value, 3), typedNumber(value)])
      assert.is(numberFrom(text, { step: 0 }), value);
  };
  const values = fc.oneof(fc.integer(), fc.integer({ min: 0, max: 2_000_000 }));
  fc.assert(fc.property(fc.constantFrom(...LOCALES), values, readsBack), { seed: 1, numRuns: 500 });
});

test("the month picker goes back to the ledger's start, and a running month has no end", () => {
  assert.equal(monthsBack("2027-01", "2026-11"), ["2027-01", "2026-12", "2026-11"]);
  assert.is(monthsBack("2027-01", "1970-01").length, 240);
  assert.equal(rangeOf("pickedMonth", "2027-01-31", "2026-03"), { from: "2026-03", to: "2026-03" });
  assert.equal(rangeOf("pickedMonth", "2027-01-31", "2027-01"), { from: "2027-01" });
  assert.equal(rangeOf("lastYear", "2027-01-31"), { from: "2026-01", to: "2026-12" });
});

test.run();
