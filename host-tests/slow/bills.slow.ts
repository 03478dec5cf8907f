import { test } from "uvu";
import * as assert from "uvu/assert";
import { PLANTS } from "../faults/bills/plants.ts";
import { billsRun } from "../faults/bills/run.ts";

const SEEDS = 12;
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

test("a day that opens on a false 0, after a real reset, is not billed as exact", async () => {
  const { report } = await billsRun({ seed: 117 });
  assert.not(report, report);
});

test("each site's bills are true, and between them they meet every fault", async () => {
  const met = new Set();
  for (let seed = 0; seed < SEEDS; seed++) {
    const { report, tally } = await billsRun({ seed });
    assert.not(report, report);
    for (const what of tally.keys()) met.add(what);
  }
  assert.equal(
    MET.filter((what) => !met.has(what)),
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
