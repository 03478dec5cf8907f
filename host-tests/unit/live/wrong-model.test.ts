import { test } from "uvu";
import * as assert from "uvu/assert";
import { controlRig } from "../../support/controls.ts";

/** The panel has a `real` meter where the configuration has come to say `configured`. */
async function mistaken(real, configured) {
  const site = await controlRig([real]);
  const { json: config } = await site.send("GET", "/api/config");
  config.meters[0].model = configured;
  assert.is((await site.send("PUT", "/api/config", config)).status, 200);
  await site.clock.advance(20_000);
  return { ...site, error: async () => (await site.http("GET", "/api/meters/m1")).json.error };
}

for (const [real, configured, name] of [
  ["iem3x55", "ie38md", "Schneider iEM3155"],
  ["iem3x50", "ie38md", "Schneider iEM3150"],
  ["iem3x50", "iem3x55", "Schneider iEM3150"],
  ["ie38md", "iem3x55", "Iskra IE38MD"],
  ["ie38md", "iem3x50", "Iskra IE38MD"],
  ["iem3x55", "sdm630", "Schneider iEM3155"],
  ["iem3x35", "ie38mm", "iEM3135"],
  ["iem3x35", "le03mb-ct", "iEM3135"],
  ["ie38mm", "iem3x35", "Iskra IE38MM"],
  ["le03mb-ct", "iem3x35", "F&F LE-03MB CT"],
]) {
  test(`${name}, configured as ${configured}, says what it is, and which model to choose`, async () => {
    const { error, meter, clock } = await mistaken(real, configured);
    assert.match(
      await error(),
      `this meter is of the type ${name}: change its model from ${configured} to ${real} (`,
    );
    assert.is(meter("m1").quality(clock.monotonicMs()), "waiting");
  });
}

test("the meter is asked what it is once, and the message stays until it is no longer true", async () => {
  const { error, sent, clock, panel } = await mistaken("iem3x55", "ie38md");
  const first = await error();
  sent.length = 0;
  await clock.advance(300_000);
  assert.equal([await error(), sent.filter((frame) => !frame.startsWith("01 04"))], [first, []]);
  panel.meter("m1").dead = true;
  await clock.advance(120_000);
  assert.match(await error(), /^no reply/);
});

test("a meter that no other driver knows keeps the plain message, and a wrong serial number is no wrong model", async () => {
  assert.match(await (await mistaken("mbus", "iem3x35")).error(), /^a different meter answers/);
  const { panel, clock, meter } = await controlRig([{ model: "iem3x55", serial: "123" }]);
  panel.meter("m1").serial = "456";
  await clock.advance(90_000);
  assert.match(meter("m1").error, /^a different meter answers.*serial 456/);
});

test.run();
