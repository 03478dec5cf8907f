import { test } from "uvu";
import * as assert from "uvu/assert";
import { controlRig } from "../../../support/controls.ts";

const confirm = true;

async function assertFollowed({ meter, panel, clock }, id = "m1") {
  const { config } = meter(id);
  const device = panel.meter(id);
  assert.equal(
    [config.secondary?.slice(0, 8) ?? config.address, config.line],
    [config.secondary ? device.serial : device.address, device.line],
  );
  await clock.advance(100_000);
  assert.equal([meter(id).quality(clock.monotonicMs()), meter(id).error], ["good", undefined]);
}

/** Changes what the meter does with the frames that match. */
function after(device, isMatch, act) {
  const answer = device.answer.bind(device);
  device.answer = (frame) => {
    const reply = answer(frame);
    if (isMatch(frame)) act();
    return reply;
  };
}

for (const [model, name, values, write] of [
  ["iem3x55", "communication", { address: 9, baud: 38400, parity: "none" }, /^01 10/],
  ["ie38md", "communication", { address: 9, baud: 115200, parity: "none", stopBits: 2 }, /^01 10 00 0C/],
  ["ie38mm", "baud", { baud: 9600 }, /^68 03 03 68 .3 01 BD/],
  ["le03mb-ct", "address", { address: 9 }, /51 01 7A/],
]) {
  test(`${model}: the configuration follows, also when the acknowledgement is lost`, async () => {
    for (const losses of [0, 1]) {
      const all = await controlRig([model, model]);
      all.lose("reply", write, losses);
      const { json, text } = await all.set(name, values);
      assert.equal([json.verified, json.values], [true, values], text);
      await assertFollowed(all);
      await assertFollowed(all, "m2");
    }
  });
}

test("a request that never arrived leaves the meter and the configuration as they were", async () => {
  const all = await controlRig(["iem3x55"]);
  all.lose("request", /^01 10/);
  assert.match((await all.set("communication", { address: 9 })).json.error, "has not carried this out");
  await assertFollowed(all);
});

test("an address that another meter has is refused, whether that one is configured or not", async () => {
  const { set, gateway, clock, sent } = await controlRig(["ie38md", "iem3x55", "le03mb-ct", "ie38mm"]);
  assert.match((await set("communication", { address: 2 })).json.error, 'meter "m2" has this address');
  assert.match((await set("secondary", { secondary: "26000004", confirm }, "m3")).json.error, 'meter "m4"');
  gateway.changeConfig((config) => ({ ...config, meters: [config.meters[0], config.meters[2]] }));
  await clock.advance(5000);
  assert.match((await set("communication", { address: 2 })).json.error, "another device");
  assert.match((await set("address", { address: 4 }, "m3")).json.error, "another device");
  assert.match((await set("secondary", { secondary: "26000004", confirm }, "m3")).json.error, "another device");
  assert.equal(
    sent.filter((frame) => /^01 10|^68 .. .. 68 .. .. 51/.test(frame)),
    [],
  );
});

test("a meter that is read by its secondary address keeps it, and follows a new one with its pinned serial", async () => {
  const all = await controlRig([
    { model: "le03mb-ct", secondary: "1111111124400102", serial: "11111111" },
    { model: "le03mb-ct", secondary: "22222222" },
  ]);
  assert.equal((await all.set("address", { address: 5 })).json.values, { address: 5 });
  assert.equal([all.meter("m1").config.secondary, all.panel.meter("m2").address], ["1111111124400102", 0]);
  assert.is((await all.set("secondary", { secondary: "33333333", confirm })).json.verified, true);
  assert.equal([all.meter("m1").config.secondary, all.meter("m1").config.serial], ["3333333324400102", "33333333"]);
  assert.is((await all.set("secondary", { version: 7, confirm })).json.verified, true);
  await assertFollowed(all);
});

test("a meter that ends up on another line than the one asked for is found there", async () => {
  const all = await controlRig(["iem3x55"]);
  const device = all.panel.meter("m1");
  after(
    device,
    (frame) => frame[1] === 16,
    () => (device.line = { baud: 9600, parity: "odd", stopBits: 1 }),
  );
  assert.match((await all.set("communication", { address: 9, baud: 38400 })).json.error, "baud reads 9600");
  await assertFollowed(all);
});

test("an IE38MM whose new rate the converter cannot carry is found again once it has fallen back", async () => {
  const all = await controlRig(["ie38mm"]);
  const device = all.panel.meter("m1");
  const answer = device.answer.bind(device);
  device.answer = (frame) => (device.line.baud === 9600 ? undefined : answer(frame));
  assert.match((await all.set("baud", { baud: 9600 })).json.error, "baud reads 2400");
  await assertFollowed(all);
});

test("a meter that falls silent after its acknowledgement is looked for at the new address", async () => {
  const all = await controlRig(["le03mb-ct"]);
  const device = all.panel.meter("m1");
  after(
    device,
    (frame) => frame[8] === 0x7a,
    () => (device.dead = true),
  );
  assert.is((await all.set("address", { address: 9 })).json.verified, false);
  device.dead = false;
  await all.clock.advance(60_000);
  await assertFollowed(all);
});

test("a meter that was moved at its keys is followed by the same request, but a stranger is not", async () => {
  const all = await controlRig(["ie38md"]);
  const device = Object.assign(all.panel.meter("m1"), { address: 9, serial: "5" });
  assert.match((await all.set("communication", { address: 9 })).json.error, "no reply");
  device.serial = "26000001";
  assert.match((await all.set("communication", { address: 9 })).json.message, "already");
  await assertFollowed(all);
});

test("a change of the line behind a serial server must be confirmed", async () => {
  const { set } = await controlRig(["iem3x55"], { rs485: { port: "tcp://127.0.0.1:1" } });
  assert.match((await set("communication", { baud: 9600 })).json.error, "serial server");
  assert.is((await set("communication", { baud: 9600, confirm })).json.verified, false);
  assert.is((await set("communication", { address: 9 })).json.verified, true);
});

test.run();
