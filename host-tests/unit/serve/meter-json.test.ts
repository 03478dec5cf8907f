import { test } from "uvu";
import * as assert from "uvu/assert";
import { idsNamedIn, meterJsonText } from "../../../src/serve/formats/meter-json.ts";
import { rig } from "../../support/rig.ts";

test("a meter's JSON has the values that are asked for, and names the slow ones among them", async () => {
  const { clock, meter } = await rig(["iem3x55"]);
  const ids = idsNamedIn("tariff,volume,frequency");
  assert.equal(JSON.parse(meterJsonText(meter("m1"), clock, ids)).values, {});
  await clock.advance(6000);
  const { values, slow } = JSON.parse(meterJsonText(meter("m1"), clock, ids));
  assert.equal([Object.keys(values), slow.names], [["tariff", "frequency"], ["tariff"]]);
  assert.is(JSON.parse(meterJsonText(meter("m1"), clock, idsNamedIn("power"))).slow, undefined);
});

test("a value that is asked for twice is given once", () => {
  assert.equal(idsNamedIn("power,frequency,power"), idsNamedIn("power,frequency"));
});

test.run();
