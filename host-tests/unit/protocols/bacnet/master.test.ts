import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { describeMstpFrame } from "../../../../src/protocols/bacnet/describe.ts";
import { BacnetMaster } from "../../../../src/protocols/bacnet/master.ts";
import { dataOf, mstpFrame } from "../../../../src/protocols/bacnet/mstp-frame.ts";
import { queryOf, readPresentValues, readQuery } from "../../../../src/protocols/bacnet/read-multiple.ts";
import {
  notifiedValue,
  readProperty,
  subscribe,
  writeProperty,
} from "../../../../src/protocols/bacnet/services.ts";
import { BusFault } from "../../../../src/protocols/line/fault.ts";
import { Line } from "../../../../src/protocols/line/line.ts";
import { toHex } from "../../../../src/util/bytes.ts";
import { testClock } from "../../../support/clock.ts";
import { LINE } from "../../../support/ring.ts";

const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replaceAll(" ", ""), "hex"));

/** A master whose port never opens: the test plays its node. */
function master() {
  const clock = testClock();
  const never = () => new Promise(() => {});
  const setup = { port: "a", line: LINE, station: { mac: 0, maxMaster: 127, device: 77 } };
  return new BacnetMaster(new Line(clock, never, "a"), setup, never);
}

/** Runs `work` against station 5, which gives these APDUs in turn: "" is silence, and a list is several. */
async function run(replies, work) {
  const peer = { master: master(), slave: { address: 5 } };
  const requests = [];
  let outcome = null;
  work(peer).then(
    (result) => (outcome = { result }),
    (error) => (outcome = { error }),
  );
  while (!outcome) {
    const frame = peer.master.nextFrame();
    if (frame) {
      requests.push(toHex(dataOf(frame).subarray(2)));
      for (const reply of [replies.shift() || []].flat())
        peer.master.deliver(mstpFrame(6, 0, 5, bytes(`0100${reply}`)));
      peer.master.notice("unanswered");
    }
    await peer.master.line.clock.advance(0);
  }
  return { ...outcome, requests };
}

const readAi5 = (peer) => readProperty(peer, 5, 85);
const AI5 = (id, real = "42 90 99 9A") => `30 0${id} 0C 0C 00000005 19 55 3E 44 ${real} 3F`;

test("ReadProperty, WriteProperty and SubscribeCOV have the bytes that clause 20 gives them", async () => {
  const read = await run([AI5(1)], readAi5);
  assert.equal([read.requests, read.result], [["00 03 01 0C 0C 00 00 00 05 19 55"], Math.fround(72.3)]);
  const write = await run(["20 01 0F"], (peer) => writeProperty(peer, 2 ** 23 + 1, 85, (out) => out.real(180)));
  assert.equal(write, { result: undefined, requests: ["00 03 01 0F 0C 00 80 00 01 19 55 3E 44 43 34 00 00 3F"] });
  const { requests } = await run(["20 01 05"], (peer) => subscribe(peer, 10, 600));
  assert.equal(requests, ["00 03 01 05 09 01 1C 00 00 00 0A 29 00 3A 02 58"]);
  const notice = "10 02 09 12 1C 02000004 2C 0000000A 39 00 4E 09 6F 2E 82 04 00 2F 09 55 2E 44 42820000 2F 4F";
  assert.equal(notifiedValue(bytes(notice)), { object: 10, value: 65 });
});

test("errors, rejects and aborts come in words, and an unknown object is no value", async () => {
  const said = async (reply) => (await run([reply], readAi5)).error?.message;
  assert.is(await said("50 01 0C 91 02 91 1B"), "BACnet error 27 (read access denied)");
  assert.is(await said("60 01 09"), "BACnet reject 9 (unrecognised service)");
  assert.is(await said("71 01 04"), "BACnet abort 4 (segmentation not supported)");
  assert.is(await said("71 01 C8"), "BACnet abort 200 (an uncommon code)");
  assert.is(await said("50 01 0C 91 01 91 1F"), undefined);
  assert.match(await said(AI5(1).replace("05 19", "06 19")), "cannot be understood");
});

test("a read is tried three times, a late reply never counts, and a write is sent once", async () => {
  const read = await run(["", AI5(1), [AI5(2), AI5(3, "3F 80 00 00")]], readAi5);
  assert.equal([read.requests.length, read.result], [3, 1]);
  const write = await run([], (peer) => writeProperty(peer, 1, 85, (out) => out.real(1)));
  assert.equal([write.requests.length, write.error.kind], [1, "silent"]);
});

test("ReadPropertyMultiple fills the APDU, shrinks when it is refused, and takes an error in a value's place", async () => {
  const value = (instance) => `0C 000000${instance.toString(16).padStart(2, "0")} 1E 29 55 4E 44 40000000 4F 1F`;
  const list = (from, count) => Array.from({ length: count }, (_, index) => from + index);
  const ack = (id, from, count) => `30 0${id} 0E ${list(from, count).map(value).join("")}`;
  const full = await run([ack(1, 0, 29), ack(2, 29, 11)], (peer) => readPresentValues(peer, list(0, 40)));
  assert.equal([...full.result], Array(40).fill(2));

  const unknown = "0C 00000003 1E 29 55 5E 91 01 91 1F 5F 1F";
  const replies = ["71 01 04", ack(2, 0, 2), `${ack(3, 2, 1)} ${unknown}`];
  const { result } = await run(replies, (peer) => readPresentValues(peer, list(0, 4)));
  assert.equal([...result], [2, 2, 2, Number.NaN]);
});

test("a query brings values and the device's properties in one request, or in parts where that is refused", async () => {
  const query = queryOf([1, 2], [70]);
  const real = (instance) => `0C 0000000${instance} 1E 29 55 4E 44 40000000 4F 1F`;
  const values = `${real(1)} 0C 00000002 1E 29 55 4E 91 01 4F 1F`;
  const whole = await run([`30 01 0E ${values} 0C 02000009 1E 29 46 4E 73 00 4142 4F 1F`], (peer) =>
    readQuery(peer, query),
  );
  assert.equal(whole.requests, [
    "00 03 01 0E 0C 00 00 00 01 1E 09 55 1F 0C 00 00 00 02 1E 09 55 1F 0C 02 3F FF FF 1E 09 46 1F",
  ]);
  const device = "30 03 0C 0C 02000009 19 4B 3E C4 02000009 3F";
  const replies = ["60 01 04", `30 02 0E ${values}`, device, "30 04 0C 0C 02000009 19 46 3E 73 00 4142 3F"];
  for (const { result } of [whole, await run(replies, (peer) => readQuery(peer, query))]) {
    assert.equal([[...result.values], result.properties], [[2, 1], ["AB"]]);
  }
  const swapped = await run([`30 01 0E ${real(2)} ${real(1)}`], (peer) => readQuery(peer, queryOf([1, 2])));
  assert.match(swapped.error.message, "cannot be understood");
});

test("the gateway answers Who-Is and reads of its device, also from beyond a router", () => {
  const own = master();
  const ask = (npdu) => toHex(own.deliver(mstpFrame(5, 0, 9, bytes(npdu))));
  own.deliver(mstpFrame(6, 255, 9, bytes("01 00 10 08 09 4E 19 64")));
  assert.is(own.nextFrame(), undefined);
  own.deliver(mstpFrame(6, 255, 9, bytes("01 20 FFFF 00 FF 10 08")));
  assert.is(toHex(dataOf(own.nextFrame())), "01 20 FF FF 00 FF 10 00 C4 02 00 00 4D 22 01 E0 91 03 22 03 E7");

  assert.is(ask("01 04 00 03 07 0C 0C 023FFFFF 19 4B"), "01 00 30 07 0C 0C 02 00 00 4D 19 4B 3E C4 02 00 00 4D 3F");
  assert.is(
    ask("01 0C 0002 01 2A 00 03 07 0C 0C 0200004D 19 4C 29 00"),
    "01 20 00 02 01 2A FF 30 07 0C 0C 02 00 00 4D 19 4C 29 00 3E 21 01 3F",
  );
  assert.is(ask("01 04 00 03 07 0C 0C 0200004D 19 55"), "01 00 50 07 0C 91 02 91 20");
  assert.is(ask("01 04 00 03 07 0F 0C 0200004D 19 4D"), "01 00 60 07 09");
  assert.is(ask("01 04 00 00 07 0E 0C 0200004D 1E 09 08 1F"), "01 00 71 07 04");
  assert.is(ask("01 04 00 03 07 0C 0C 02"), "01 00 60 07 04");
});

test("no message breaks the master or the monitor's description", async () => {
  const head = fc.constantFrom(
    "",
    "0100",
    "0100 1002",
    "0100 1008",
    "0100 00 03 01 0E",
    "0100 00 03 01 0C",
    "0100 50",
  );
  const own = master();
  own.onNotification = (_address, apdu) => notifiedValue(apdu);
  const tail = fc.uint8Array({ maxLength: 40 });
  fc.assert(
    fc.property(head, tail, fc.constantFrom(5, 6), (start, rest, type) => {
      const frame = mstpFrame(type, 0, 5, Uint8Array.of(...bytes(start), ...rest));
      assert.ok((own.deliver(frame)?.length ?? 0) <= 501);
      assert.match(describeMstpFrame(frame), "5 to 0: ");
    }),
    { seed: 1, numRuns: 2000 },
  );
  await fc.assert(
    fc.asyncProperty(tail, async (rest) => {
      const { error } = await run([`30 01 0E 0C 00000001 1E 29 55 4E ${toHex(rest)}`], (peer) =>
        readPresentValues(peer, [1, 2]),
      );
      assert.instance(error, BusFault);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test.run();
