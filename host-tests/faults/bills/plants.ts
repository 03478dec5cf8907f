import { replacing } from "../plants.ts";

/** Faults planted in the gateway, each with the check that must find it and the words of its finding. */
export const PLANTS = [
  {
    name: "a doubted reading is served at once",
    check: "live",
    finding: /is served at/,
    code: replacing("Judge.prototype.isConfirmed", "return true;"),
  },
  {
    name: "a freeze is taken ten seconds late",
    check: "bounds",
    finding: /the truth is outside its bounds/,
    code: replacing("Freezer.prototype.begin", "parts[1] -= 10000; real();"),
  },
  {
    name: "a balance is given as exact",
    check: "bounds",
    finding: /the balance from/,
    code: replacing("difference", "const line = real(); return { ...line, low: line.value, high: line.value };"),
  },
  {
    name: "every freeze's lower bound is 5 kWh too low",
    check: "width",
    finding: /the bounds need be only/,
    code: replacing(
      "closedEntry",
      "const entry = real(); return { ...entry, counters: entry.counters.map((each) => ({ ...each, low: Math.max(0, each.low - 5000) })) };",
    ),
  },
  {
    name: "a leap is flagged, and billed all the same",
    check: "value",
    finding: /it may be off by/,
    code: replacing(
      "verdictOf",
      "const verdict = real(); return { ...verdict, booked: Math.max(verdict.booked, parts[0].rise) };",
    ),
  },
  {
    name: "an earlier reading stands in for a missed one, with no flag",
    check: "value",
    finding: /with no flag, it may be off by/,
    code:
      replacing("Position.prototype.portion", "return 0;") +
      replacing(
        "Trail.prototype.finish",
        'const use = real(); return { ...use, flags: use.flags.filter((flag) => flag !== "estimated") };',
      ),
  },
  {
    name: "every number is flagged",
    check: "width",
    finding: /nothing happened that calls for a flag/,
    code: replacing(
      "Trail.prototype.finish",
      'const use = real(); return { ...use, flags: [...use.flags, "estimated"] };',
    ),
  },
  {
    name: "every period is rounded up",
    check: "sum",
    finding: /in parts/,
    code: replacing(
      "Trail.prototype.finish",
      "const use = real(); return { ...use, value: use.value && use.value + 1, high: use.high + 1 };",
    ),
  },
  {
    name: "the CSV loses a flag",
    check: "formats",
    finding: /CSV has/,
    code: replacing(
      "reportCsv",
      'return (function* () { for (const piece of real()) yield piece.replaceAll("shifted", ""); })();',
    ),
  },
  {
    name: "a day's end is neither frozen nor closed",
    check: "closing",
    finding: /the period that ends/,
    code:
      replacing("Freezer.prototype.begin", "if (parts[2] === 0 || parts[2] === Infinity) real();") +
      replacing("Recorder.prototype.closeMissedEnds", "return [];"),
  },
];
