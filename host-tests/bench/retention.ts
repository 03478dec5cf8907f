import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { books, KB } from "../support/books.ts";
import { freezesPerSegment } from "../support/retention.ts";

// Prints the retention table of docs/internals/ledger.md. Arguments such as 1:32:plain choose its rows.

const ROWS = "1:8:tariffs 1:32:tariffs 1:32:plain 1:64:tariffs 1:64:plain 8:32:tariffs 8:247:tariffs";
const DAY_ENDS = 93;
const FREEZES_A_DAY = 96;
/** A day's end takes a little more room than a freeze between. */
const DAY_END_SHARE = 0.85;

for (const row of process.argv.length > 2 ? process.argv.slice(2) : ROWS.split(" ")) {
  const [megabytes, meters, panel] = row.split(":");
  for (const isTroubled of [false, true]) {
    const ledger = books({ flash: new MemoryFlash(Number(megabytes) * KB * KB) });
    const freezes = freezesPerSegment(
      ledger,
      { meters: Number(meters), panel, isTroubled },
      megabytes === "1" ? 4 : 1,
    );
    // Two for month ends, and one that has just been erased. Trouble takes one for notes, and one for checkpoints.
    const daySegments = Math.max(3, 1 + Math.ceil(DAY_ENDS / (DAY_END_SHARE * freezes)));
    const segments = 32 - daySegments - 3 - (isTroubled ? 2 : 0);
    const days = (segments * freezes) / (FREEZES_A_DAY - 1);
    const site = isTroubled ? "troubled" : "quiet";
    console.log(
      `${row} ${site}: ${freezes} a segment, ${days.toFixed(1)} days, ${Math.ceil(365 / days)} erases a year`,
    );
  }
}
