import { test } from "uvu";
import * as assert from "uvu/assert";
import { PLANTS } from "../faults/plants.ts";
import { faultRun } from "../faults/run.ts";

const runWith = ({ code, seed = 1 }, days = 0.5) => faultRun({ seed, days, patch: (text) => text + code });

for (const plant of PLANTS) {
  const { name, check, finding } = plant;
  test(`the ${check} check finds that ${name}`, async () => {
    const { failure, report } = await runWith(plant);
    assert.is(failure?.check, check, report);
    assert.match(failure.text, finding);
  });
}

test("the command that a failure prints meets it again, after the same faults", async () => {
  const [plant] = PLANTS;
  const { report } = await runWith(plant);
  const [, days] = /Replay: npm run faults -- --seed 1 --days ([\d.]+)$/.exec(report);
  assert.is((await runWith(plant, Number(days))).report, report);
});

test.run();
