import { test } from "uvu";
import * as assert from "uvu/assert";
import { PLANTS } from "../faults/bills/plants.ts";
import { billsRun } from "../faults/bills/run.ts";

const SEEDS = 40;
/** Those that meet what few others do: a false 0 after a real reset, and a stop as a freeze ends. */
const RARE_SEEDS = [65, 117, 245];
/** The monthly site has no meters for these. */
const NOT_MONTHLY = ["addresses exchanged", "changes of ratio"];
const MET = [
  "brief spikes",
  "brief zeros",
  "long spikes",
  "long zeros",
  "stuck counters",
  "resets",
  "roll-overs",
  "swaps",
  "swaps without serial numbers",
  "addresses exchanged",
  "changes of scale",
  "changes of ratio",
  "changes of address",
  "slow meters",
  "meters dying",
  "power cuts",
  "clock steps",
  "starts with an old clock",
  "checked: unflagged numbers in JSON",
  "checked: unflagged numbers in CSV",
  "checked: flagged numbers in JSON",
  "checked: flagged numbers in CSV",
  "checked: sums of periods",
  "checked: ends of days and months",
];

test("the bills are true, and meet every fault on the monthly schedule as well as on short ones", async () => {
  const [monthly, short] = [new Set(NOT_MONTHLY), new Set()];
  for (const seed of [...Array(SEEDS).keys(), ...RARE_SEEDS]) {
    const { report, tally, site } = await billsRun({ seed });
    assert.not(report, report);
    for (const what of tally.keys()) (site === "monthly" ? monthly : short).add(what);
  }
  assert.equal(
    MET.filter((what) => !monthly.has(what) || !short.has(what)),
    [],
  );
});

for (const { name, check, finding, code } of PLANTS) {
  test(`the ${check} check finds that ${name}`, async () => {
    // The two quickest sites. The first finding of another check does not end the search.
    for (const seed of [3, 7, 2, 11, 6, 10]) {
      const findings = [];
      await billsRun({ seed, plant: code, keepGoing: true, onNote: (line) => findings.push(line) });
      if (findings.some((line) => line.includes(`FAILED ${check}:`) && finding.test(line))) return;
    }
    assert.unreachable("no seed found it");
  });
}

test.run();
