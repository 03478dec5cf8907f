import { replacing } from "../plants.ts";

/** Faults planted in the gateway, each with the check that must find it, the words of its finding, and a seed. */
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
    name: "a freeze makes do with the last poll as its reading before",
    check: "width",
    finding: /the bounds need be only/,
    code: replacing(
      "closedEntry",
      "const entry = real(); return { ...entry, counters: entry.counters.map((each) => ({ ...each, low: Math.max(0, each.low - 5000) })) };",
    ),
  },
];
