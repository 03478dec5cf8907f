import { test } from "uvu";
import * as assert from "uvu/assert";
import { AI, bacnetIpRig, DEVICE, framed, LAV, numberOf, objectHex } from "../../../support/bacnet-ip.ts";

const OWN = objectHex(8, DEVICE);
const [ENERGY, CURRENT_TARIFF, FREEZE] = [objectHex(LAV, 1010), objectHex(AI, 1120), objectHex(LAV, 1510)];
const subscribe = (object, rest, process = "0901") => `00050105 ${process} 1c${object} ${rest}`;

/** The value and the flags in a notification. */
function toldIn(hex) {
  const [, value, flags] = /4e09552e(.+)2f096f2e8204(..)2f4f$/.exec(hex);
  return [numberOf(value), flags];
}

async function started() {
  const site = await bacnetIpRig([{ model: "iem3x55", every: 2 }]);
  await site.clock.advance(3000);
  const sentIn = (ms) => site.clock.advance(ms).then(() => site.sent.splice(0).map(({ hex }) => hex));
  return { ...site, sentIn, count: () => site.gateway.bacnetIp.status().subscriptions };
}

test("a subscriber is told at once, and then of each rise by the increment, until its time is over", async () => {
  const site = await started();
  const [ack, first] = await site.say(subscribe(ENERGY, "2900 3a0258"));
  assert.is(ack, "200105");
  assert.match(first, new RegExp(`^100209011c${OWN}2c${ENERGY}3a025[78]4e`));
  assert.equal(toldIn(first), [site.value("m1", "energy_import"), "00"]);
  const values = [first, ...(await site.sentIn(599_000))].map((hex) => toldIn(hex)[0]);
  assert.ok(values.length > 2);
  assert.ok(values.slice(1).every((value, at) => value - values[at] >= 100 && value - values[at] < 200));
  await site.sentIn(2000);
  assert.equal([await site.sentIn(300_000), site.count()], [[], 0]);
});

test("a meter that goes stale, comes back or is removed is notified, and other changes keep the subscription", async () => {
  const site = await started();
  const [, first] = await site.say(subscribe(CURRENT_TARIFF, "2900"));
  const change = async (edit) => {
    const done = site.gateway.changeConfig(edit);
    return (await site.sentIn(5000).finally(() => done)).map(toldIn);
  };
  assert.equal(await change((config) => ({ ...config, name: "other" })), []);
  site.panel.meter("m1").dead = true;
  assert.equal((await site.sentIn(20_000)).map(toldIn), [[Number.NaN, "40"]]);
  site.panel.meter("m1").dead = false;
  assert.equal((await site.sentIn(60_000)).map(toldIn), [toldIn(first)]);
  assert.equal(await change((config) => ({ ...config, meters: [] })), [[Number.NaN, "40"]]);
  assert.equal([await site.say(subscribe(CURRENT_TARIFF, "")), site.count()], [["200105"], 0]);
});

test("each freeze is notified", async () => {
  const site = await started();
  assert.equal(toldIn((await site.say(subscribe(FREEZE, "2900")))[1]), [Number.NaN, "40"]);
  for (let round = 0; round < 2; round++) {
    const { entries } = await site.freeze();
    assert.equal((await site.sentIn(30_000)).map(toldIn), [[entries[0].counters[0].value, "00"]]);
  }
});

test("a confirmed notification has three tries, stays owed, and ends with the subscriber's answer", async () => {
  const site = await started();
  const [, first] = await site.exchange(framed(0x0a, `010c 0005 0117 ${subscribe(CURRENT_TARIFF, "2901")}`));
  assert.match(first.hex, /^810a....012400050117ff00040101/);
  assert.equal(await site.sentIn(25_000), [first.hex, first.hex]);
  let again = [];
  for (let seconds = 0; again.length === 0 && seconds < 20; seconds++) again = await site.sentIn(1000);
  assert.equal(again, [first.hex.replace("ff00040101", "ff00040201")]);
  await site.exchange(framed(0x0a, "0100 200201"));
  assert.equal(await site.sentIn(4000), again, "another station's answer does not count");
  await site.exchange(framed(0x0a, "0108 0005 0117 200201"));
  assert.equal(await site.sentIn(60_000), []);
});

test("the device lists its subscriptions, refuses wrong ones, and holds its limit", async () => {
  const site = await started();
  await site.say(subscribe(ENERGY, "2900"));
  assert.is(await site.read(OWN, 152), `0e0e1e210065060a000009bac01f0f19010f1e0c${ENERGY}19551f290039004c42c80000`);
  assert.is(await site.ask(subscribe(OWN, "2900")), "5001059101912d");
  assert.is(await site.ask(subscribe(objectHex(AI, 2103), "2900")), "5001059101911f");
  assert.is(await site.ask(subscribe(ENERGY, "393c")), "600105");
  assert.is(await site.ask(subscribe(ENERGY, "2902")), "600106");
  const numbered = (process) => subscribe(ENERGY, "2900", `0a${process.toString(16).padStart(4, "0")}`);
  for (let process = 2; process <= 4096; process++) await site.ask(numbered(process));
  assert.equal(
    [await site.ask(numbered(5000)), await site.ask(numbered(7)), site.count()],
    ["50010591039113", "200105", 4096],
  );
  await site.ask(subscribe(ENERGY, ""));
  assert.is(await site.ask(numbered(5000)), "200105");
});

test.run();
