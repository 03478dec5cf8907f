import { test } from "uvu";
import * as assert from "uvu/assert";
import { controlRig } from "../../../support/controls.ts";

const HOUR_MS = 3_600_000;
const METERS = ["iem3x55", "ie38md", "iem3x35"].map((model) => ({ model, every: 3600 }));
const BERLIN = { timezone: "Europe/Berlin" };
const clockWrites = (log) => log().filter((text) => text.includes("set clock"));

function assertOffsets(panel, offsetMs) {
  for (const [id, withinMs] of [
    ["m1", 1000],
    ["m2", 1000],
    ["m3", 31_000],
  ]) {
    assert.ok(
      Math.abs(panel.meter(id).clockOffsetMs - offsetMs) < withinMs,
      `${id}: ${panel.meter(id).clockOffsetMs}`,
    );
  }
}

test('"now" is the time of the site\'s zone, and needs a clock that is set', async () => {
  const { set, panel, clock } = await controlRig(METERS, BERLIN);
  for (const id of ["m1", "m2", "m3"]) assert.is((await set("clock", { time: "now" }, id)).json.verified, true);
  assertOffsets(panel, HOUR_MS);
  clock.setWall(undefined);
  assert.match((await set("clock", { time: "now" })).json.error, "own clock is not set");
});

test("clocks are set once, left alone while they are right, and follow summer time", async () => {
  const { panel, clock, log } = await controlRig(METERS, { ...BERLIN, syncClocks: true });
  await clock.advance(3 * HOUR_MS);
  assertOffsets(panel, HOUR_MS);
  assert.is(clockWrites(log).length, 3);

  // The simulated meters keep true time, so their clocks are moved with the gateway's.
  const stepMs = Date.UTC(2026, 2, 29, 0, 0) + (clock.wallMs() % HOUR_MS) - clock.wallMs();
  clock.setWall(clock.wallMs() + stepMs);
  for (const id of ["m1", "m2", "m3"]) panel.meter(id).clockOffsetMs += stepMs;
  await clock.advance(Date.UTC(2026, 2, 29, 0, 59) - clock.wallMs());
  assertOffsets(panel, stepMs + HOUR_MS);
  await clock.advance(5 * 60_000);
  assertOffsets(panel, stepMs + 2 * HOUR_MS);
});

test("a protected meter is asked once a day, and without syncClocks none is", async () => {
  for (const [syncClocks, writes] of [
    [true, 2],
    [false, 0],
  ]) {
    const { panel, clock, log } = await controlRig(METERS.slice(0, 1), { ...BERLIN, syncClocks });
    panel.meter("m1").iem.isProtected = true;
    await clock.advance(26 * HOUR_MS);
    assert.is(clockWrites(log).length, writes);
  }
});

test.run();
