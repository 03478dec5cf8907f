import { createHash } from "node:crypto";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { hexOf } from "../../../../src/protocols/lon/addresses.ts";
import { parseMembers, Segments } from "../../../../src/protocols/lon/bodies.ts";
import { describeLonFrame } from "../../../../src/protocols/lon/describe.ts";
import * as lon from "../../../../src/protocols/lon/frame.ts";
import { TransactionNumbers } from "../../../../src/protocols/lon/numbers.ts";
import { buildPacket, parsePackets } from "../../../../src/protocols/lon/packet.ts";
import { parseDescription } from "../../../../src/protocols/lon/self-description.ts";
import { md5 } from "../../../../src/util/md5.ts";
import { atOnce } from "../../../../src/util/steps.ts";
import { bytes, SEEDED } from "../../../support/bytes.ts";

const some = (maxLength, minLength = 0) => fc.uint8Array({ minLength, maxLength, size: "max" });
const hex = (length) => some(length, length).map(hexOf);
const address = fc.tuple(fc.nat(255), fc.nat(127)).map(([subnet, node]) => 256 * subnet + node);
const frames = fc.record(
  {
    kind: fc.constantFrom(lon.REQUEST, lon.RESPONSE, lon.ACKNOWLEDGED, lon.ACKNOWLEDGEMENT, lon.CHALLENGE),
    domain: fc.constantFrom(0, 1, 3, 6).chain(hex),
    source: address,
    target: fc.oneof(
      fc.constant(undefined),
      address.map((own) => ({ address: own })),
      hex(6).map((secondary) => ({ address: 0, secondary })),
    ),
    transaction: fc.nat(15),
    message: some(40),
  },
  { noNullPrototype: true },
);
const packets = fc.record(
  { type: fc.nat(0x7f), session: fc.nat(), sequence: fc.nat(), body: some(100) },
  { noNullPrototype: true },
);
const described = (whole) => atOnce(parseDescription(whole));
const holds = (...parts) => fc.assert(fc.property(...parts), { ...SEEDED, numRuns: 500 });
const flipped = (whole, bit) =>
  whole.map((byte, at) => (at === (bit >> 3) % whole.length ? byte ^ (1 << (bit & 7)) : byte));

test("MD5 agrees with Node's, however its input is cut", () => {
  holds(some(200), some(70), (one, two) =>
    assert.is(hexOf(md5(one, two)).toLowerCase(), createHash("md5").update(one).update(two).digest("hex")),
  );
});

test("the CRC has the check value of CRC-16/GENIBUS", () => {
  assert.is(lon.lonCrc(Buffer.from("123456789"), 9), 0xd64e);
});

test("a frame is read as it was built, and not at all with a bit flipped", () => {
  holds(frames, fc.nat(), (frame, bit) => {
    const built = lon.buildFrame(frame);
    assert.equal(lon.parseFrame(built), frame);
    assert.is(lon.parseFrame(flipped(built, bit)), undefined);
  });
});

test("any bytes with a good CRC are a frame within them or none, and nothing over 256 bytes is one", () => {
  holds(some(300), (start) => {
    const crc = lon.lonCrc(start, start.length);
    const whole = Uint8Array.of(...start, crc >> 8, crc);
    const frame = lon.parseFrame(whole);
    assert.ok(!frame || (whole.length <= 256 && frame.message.length <= whole.length - 7));
    assert.is(describeLonFrame(whole, true) === undefined, frame === undefined);
  });
});

test("packets that share a datagram are all read, and one that is cut short never is", () => {
  holds(
    fc.array(packets, { minLength: 1, maxLength: 5 }),
    fc.option(some(16, 16), { nil: undefined }),
    fc.nat(18),
    (list, secret, cut) => {
      const datagram = Uint8Array.from(list.flatMap((each) => [...buildPacket(each, secret)]));
      assert.equal(parsePackets(datagram, secret), { packets: list });
      const short = parsePackets(datagram.subarray(0, -1 - cut), secret);
      assert.equal([short.packets, short.fault !== undefined], [list.slice(0, -1), true]);
    },
  );
});

test("with a secret, no packet passes that is changed, unsigned or signed with another", () => {
  holds(packets, some(16, 16), fc.nat(), (packet, secret, bit) => {
    const signed = buildPacket(packet, secret);
    for (const wrong of [flipped(signed, bit), buildPacket(packet), buildPacket(packet, flipped(secret, bit))])
      assert.equal(parsePackets(wrong, secret).packets, []);
    assert.is(parsePackets(signed).fault, "no secret");
  });
});

test("an extended header is passed over, and a datagram over 1500 bytes is refused", () => {
  const extended = bytes(`0022 01 01 03 00 0000 00000007 00000009 00000000 ${"EE".repeat(12)} ABCD`);
  assert.equal(parsePackets(extended).packets, [{ type: 1, session: 7, sequence: 9, body: bytes("ABCD") }]);
  const sized = (length) =>
    parsePackets(buildPacket({ type: 1, session: 1, sequence: 1, body: new Uint8Array(length - 20) })).fault;
  assert.equal([sized(1500), sized(1501)], [undefined, "damaged"]);
});

test("no bytes make a parser throw or give more than it was given", () => {
  const segments = new Segments();
  holds(some(120), fc.nat(3), (any, count) => {
    const plausible = any.map((byte, at) => ({ 0: 0, 2: count, 3: count & 1, 4: 0, 12: 0, 13: count })[at] ?? byte);
    for (const input of [any, plausible]) {
      assert.ok(20 * parsePackets(input).packets.length <= input.length);
      assert.ok(12 * (parseMembers(input)?.members.length ?? 0) <= input.length);
      assert.ok(4 * (described(input)?.length ?? 0) <= input.length);
      assert.ok((segments.add(input)?.length ?? 0) <= 8 * 120);
    }
  });
});

test("segments make their packet in any order, once the last missing one has come", () => {
  holds(fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }), (order) => {
    const segments = new Segments();
    const results = order.map((id) =>
      segments.add(Uint8Array.of(0, 0, 0, 1, id === 3 ? 0xc0 : 0x80, 0, 9, id, 10 + id)),
    );
    assert.equal(results, [undefined, undefined, undefined, Uint8Array.of(10, 11, 12, 13)]);
  });
});

test("in a self-description an array takes an index for each element, and a cut one gives nothing", () => {
  const text = (words) => hexOf(Buffer.from(`${words}\0`));
  const whole = bytes(
    `0000 04 01 00 00 8008 0008 805F 8092 ${text("&3.4")} F0 0102 ${text("one")} ${text("@1|1")} 28 ${text("many")} 0003 20 ${text("last")}`,
  );
  assert.equal(described(whole), [
    { name: "one", index: 0, type: 8 },
    { name: "last", index: 5, type: 146 },
  ]);
  for (let length = 0; length < whole.length; length++) assert.is(described(whole.subarray(0, length)), undefined);
});

test("a transaction number is never the node's last one, nor one that went unanswered in the last 10 s", () => {
  holds(fc.array(fc.tuple(fc.nat(15), fc.nat(300), fc.nat(3)), { minLength: 60, maxLength: 60 }), (steps) => {
    const numbers = new TransactionNumbers();
    const doubted = new Map();
    let nowMs = 0;
    for (const [avoided, passedMs, isLost] of steps) {
      const { number, waitMs } = numbers.take(nowMs, avoided);
      nowMs += waitMs;
      assert.ok(number >= 1 && number <= 15 && number !== avoided && !(nowMs - doubted.get(number) < 10_000));
      nowMs += passedMs;
      if (isLost) numbers.doubt(number, nowMs);
      if (isLost) doubted.set(number, nowMs);
    }
  });
});

test.run();
