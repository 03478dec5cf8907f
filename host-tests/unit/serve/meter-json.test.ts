import { test } from "uvu";
import * as assert from "uvu/assert";
import { idsNamedIn, MeterJson } from "../../../src/serve/formats/meter-json.ts";
import { rig } from "../../support/rig.ts";

test("a meter's JSON is all of one reading, however long its pieces are waited for", async () => {
  const { clock, meter } = await rig(["iem3x55"]);
  await clock.advance(6000);
  const textNow = () => [...new MeterJson(meter("m1"), clock)].join("");
  const [whole, slow] = [textNow(), new MeterJson(meter("m1"), clock)];
  const first = slow.next().value;
  await clock.advance(120_000);
  assert.is(first + [...slow].join(""), whole);
  assert.ok(JSON.parse(textNow()).values.energy_import > JSON.parse(whole).values.energy_import);
});

test("a value that is asked for twice is given once", () => {
  assert.equal(idsNamedIn("power,frequency,power"), idsNamedIn("power,frequency"));
});

test.run();
