import { test } from "uvu";
import * as assert from "uvu/assert";
import { FrameReceiver, mstpFrame } from "../../../../src/protocols/bacnet/mstp-frame.ts";
import { MstpNode } from "../../../../src/protocols/bacnet/mstp-node.ts";
import { toHex } from "../../../../src/util/bytes.ts";

const [TOKEN, POLL, HERE, TEST, TESTED, ASK, DATA] = [0, 1, 2, 3, 4, 5, 6];

/** Station 3 alone with a script. `sent` has each of its frames as [time, type, destination]. */
function scripted(outbox = []) {
  const sent = [];
  const events = [];
  let nowMs = 0;
  const host = {
    transmit: (frame) => sent.push([Math.round(nowMs), frame[2], frame[3]]),
    nextFrame: () => outbox.shift(),
    deliver: () => Uint8Array.of(1, 0),
    notice: (event) => events.push(event),
  };
  const node = new MstpNode({ mac: 3, maxMaster: 5 }, 38400, 0, host, 0);
  return {
    node,
    sent,
    events,
    /** Runs the node on time. */
    runTo(endMs) {
      while (node.dueAtMs <= endMs) {
        nowMs = Math.max(nowMs, node.dueAtMs);
        node.tick(nowMs);
      }
      nowMs = endMs;
    },
    skipTo(atMs) {
      nowMs = atMs;
    },
    hear: (type, from, { to = 3, heldUpMs = 0, data = undefined } = {}) =>
      node.receive(mstpFrame(type, to, from, data), nowMs, heldUpMs),
  };
}

test("the CRCs are those of the standard's worked examples", () => {
  assert.is(toHex(mstpFrame(TOKEN, 0x10, 0x05)), "55 FF 00 10 05 00 00 8C");
  assert.is(toHex(mstpFrame(DATA, 1, 2, Uint8Array.of(0x01, 0x22, 0x30)).subarray(8)), "01 22 30 10 BD");
});

test("the receiver finds a frame after noise, refuses every flipped bit, and passes over a long frame", () => {
  const ends = (bytes) => {
    const receiver = new FrameReceiver();
    return bytes.map((byte) => receiver.take(byte)).filter(Boolean);
  };
  const frame = [...mstpFrame(DATA, 1, 2, Uint8Array.of(1, 0, 0x10, 8))];
  assert.equal(ends([0, 0x55, 0x55, ...frame, 0xff, ...frame]), ["valid", "valid"]);
  for (let bit = 0; bit < 8 * frame.length; bit++) {
    assert.not(ends(frame.with(bit >> 3, frame[bit >> 3] ^ (1 << (bit & 7)))).includes("valid"));
  }
  const long = new Uint8Array(900);
  long.set(mstpFrame(TOKEN, 3, 2), 600);
  assert.equal(ends([...mstpFrame(32, 1, 2, long), ...frame]), ["skipped", "valid"]);
});

test("on a silent line it waits for its slot, asks every address, and then sends as the sole master", () => {
  const { runTo, sent, events } = scripted([mstpFrame(ASK, 9, 3, Uint8Array.of(1))]);
  runTo(1100);
  assert.equal(sent[0], [530, POLL, 4]);
  assert.equal(
    sent.slice(1, 7).map(([, type, to]) => [type, to]),
    [...[5, 0, 1, 2].map((to) => [POLL, to]), [ASK, 9], [POLL, 4]],
  );
  assert.ok(sent[6][0] - sent[5][0] >= 255 && sent[6][0] - sent[5][0] <= 300);
  assert.equal(events, ["unanswered"]);
});

test("it repeats a token once, then looks for the next station", () => {
  const { runTo, hear, sent } = scripted();
  runTo(540);
  hear(HERE, 4);
  runTo(610);
  assert.equal(
    sent.slice(1, 4).map(([, type, to]) => [type, to]),
    [
      [TOKEN, 4],
      [TOKEN, 4],
      [POLL, 5],
    ],
  );
  // The frame takes 2 ms, and the standard's time-out is 20 to 35 ms.
  for (const at of [2, 3]) assert.ok(sent[at][0] - sent[at - 1][0] >= 22 && sent[at][0] - sent[at - 1][0] <= 37);
});

test("it answers a poll, a test and a request after the turnaround, and nothing that is for another", () => {
  const { runTo, hear, sent } = scripted();
  for (const [index, type] of [POLL, TEST, ASK].entries()) {
    hear(type, 1, { data: type === POLL ? undefined : Uint8Array.of(1) });
    runTo(20 * index + 10);
    hear(type, 1, { to: 4 });
    hear(type, 1, { to: 255 });
    runTo(20 * index + 20);
  }
  assert.equal(sent, [
    [1, HERE, 1],
    [21, TESTED, 1],
    [41, DATA, 1],
  ]);
});

test("when late, it leaves a poll unanswered, waits for a token's repeat, and yields once another speaks", () => {
  const { runTo, skipTo, hear, sent } = scripted();
  skipTo(100);
  hear(POLL, 2, { heldUpMs: 18 });
  runTo(200);
  hear(TOKEN, 2, { heldUpMs: 18 });
  runTo(205);
  assert.equal(sent, []);
  hear(TOKEN, 2);
  runTo(210);
  assert.equal(sent, [[206, POLL, 4]]);

  hear(TOKEN, 5, { to: 2 });
  skipTo(300);
  for (const [type, to] of [
    [TOKEN, 3],
    [TOKEN, 3],
    [POLL, 4],
  ])
    hear(type, 2, { to, heldUpMs: 70 });
  runTo(400);
  assert.is(sent.length, 1);
});

test("a second poll that it comes to late is answered, as long as the line is silent", () => {
  const { runTo, hear, sent } = scripted();
  for (const atMs of [100, 200, 300, 400]) {
    runTo(atMs);
    hear(POLL, 2, { heldUpMs: 18 });
  }
  runTo(410);
  assert.equal(sent, [
    [201, HERE, 2],
    [401, HERE, 2],
  ]);
});

test("a token that it has held too long is void, and a missed slot waits for all the others", () => {
  const held = scripted([mstpFrame(ASK, 4, 3, Uint8Array.of(1))]);
  held.hear(TOKEN, 2);
  held.runTo(10);
  held.skipTo(520);
  held.hear(DATA, 4, { heldUpMs: 500, data: Uint8Array.of(1) });
  held.runTo(1000);
  assert.equal(held.sent, [[1, ASK, 4]]);

  const late = scripted();
  late.skipTo(545);
  late.runTo(1820);
  assert.equal(late.sent, [[1810, POLL, 4]]);
});

test("it keeps silent while another station has its address", () => {
  const { runTo, hear, sent } = scripted();
  hear(TOKEN, 3, { to: 4 });
  hear(TOKEN, 2);
  hear(POLL, 2);
  runTo(9999);
  assert.equal(sent, []);
  runTo(10_001);
  assert.is(sent.length, 1);
});

test("a frame that is cut short does not swallow the next", () => {
  const { node, runTo, hear, sent, events } = scripted();
  node.receive(mstpFrame(DATA, 1, 2, new Uint8Array(400)).subarray(0, 20), 0, 0);
  runTo(25);
  hear(POLL, 2);
  runTo(30);
  assert.equal([events, sent], [["damaged"], [[26, HERE, 2]]]);
});

test.run();
