import { test } from "uvu";
import * as assert from "uvu/assert";
import { faultRun } from "../faults/run.ts";

const RUNS = [
  { seed: 0, days: 1 },
  { seed: 4, days: 1 },
  { seed: 5, days: 0.08 },
  { seed: 6, days: 0.04 },
  { seed: 7, days: 0.02 },
];
const FAULTS = [
  "noise",
  "flipped bits",
  "echo",
  "late replies",
  "cut replies",
  "meters dying",
  "meters rebooting",
  "meters swapped",
  "spikes",
  "power cuts",
  "power cut in a flash write",
  "clock steps",
  "tick wrap",
  "configuration changes",
  "broker outages",
  "rude clients",
  "rivals for a bus",
];

test("each site comes through, and between them they meet every fault", async () => {
  const met = new Set();
  for (const run of RUNS) {
    const { report, tally } = await faultRun(run);
    assert.not(report, report);
    for (const what of tally.keys()) met.add(what);
  }
  assert.equal(
    FAULTS.filter((fault) => !met.has(fault)),
    [],
  );
});

test.run();
