import { test } from "uvu";
import * as assert from "uvu/assert";
import { rig } from "../../support/rig.ts";

async function site(meters, options = {}) {
  const setup = await rig(meters, { token: "secret", ...options });
  await setup.clock.advance(3000);
  return {
    ...setup,
    run: (bus = "rs485") => setup.http("POST", `/api/buses/${bus}/broadcast-test`, { token: "secret" }),
  };
}

test("it says which frame each meter heard first", async () => {
  const slow = (model, more = {}) => ({ model, every: 60, ...more });
  const { panel, run, clock } = await site([
    slow("ie38md"),
    slow("ie38md"),
    slow("iem3x55"),
    slow("ie38md", { baud: 9600 }),
  ]);
  const codes = [];
  panel.wire("rs485").onRequest = (frame) => {
    if (frame[0] !== 0) return;
    assert.equal([...frame.subarray(1, 4)], [6, 0x07, 0x71]);
    codes.push(frame[4] * 256 + frame[5]);
    panel.meter("m2").dead = codes.length <= 3;
  };
  const frames = async () => (await run()).json.meters.map(({ id, frame, note }) => `${id} ${frame} ${note}`);
  assert.equal(await frames(), ["m1 1 null", "m2 4 null", "m4 1 null"]);
  assert.equal([codes.length, new Set(codes).size], [20, 10]);

  await clock.advance(62_000);
  panel.wire("rs485").faults.lostBroadcast = 1;
  panel.meter("m4").dead = true;
  const [first, , last] = await frames();
  assert.is(first, "m1 null it heard none of the frames");
  assert.match(last, "m4 null its answer could not be read: no reply");
});

test("it keeps clear of freezes, and they of it", async () => {
  const { run, clock, gateway } = await site([{ model: "ie38md", every: 60 }], { freeze: { every: "15m" } });
  const timeMs = gateway.freezer.nextTimeMs;
  clock.setWall(timeMs - 60_000);
  assert.match((await run()).json.error, "with no freeze");
  clock.setWall(timeMs - 80_000);
  assert.is((await run()).json.heardFirst, 1);
  assert.match((await run()).json.error, "ignore another test");
  assert.throws(() => gateway.requestFreeze(), /broadcast test/);
  await clock.advance(90_000);
  const { latest } = gateway.freezer.history;
  assert.equal([latest.timeMs, latest.get(0).method], [timeMs, "frozen"]);
});

test("it sends nothing where broadcasts are off or no meter takes them", async () => {
  const { run } = await site(["ie38md"], { rs485: { broadcast: false } });
  const replies = [await run(), await run("mbus"), await run("other")];
  assert.equal(
    replies.map(({ status }) => status),
    [409, 409, 404],
  );
  assert.match(replies[0].json.error, "broadcasts are turned off");
});

test.run();
