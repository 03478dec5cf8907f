import { execFileSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { mstpFrame } from "../../../src/protocols/bacnet/mstp-frame.ts";
import { MstpNode } from "../../../src/protocols/bacnet/mstp-node.ts";
import { seeded } from "../../support/ring.ts";
import { compile } from "./compile.ts";

const [TOKEN, POLL, HERE, TEST, TESTED, ASK, DATA, POSTPONED] = [0, 1, 2, 3, 4, 5, 6, 7];
const SEEDS = 60;
const STEPS = 1500;
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/**
 * Plays a bus to the TypeScript node, mostly as the standard has it and now and then not. Each line of `script` is a
 * letter, two numbers and bytes: s(tart) baud latency, q(ueue) type destination, r(eceive) time held-up, t(ick) time.
 */
function play(seed) {
  const random = seeded(seed);
  const below = (limit) => Math.floor(limit * random());
  const pick = (...choices) => choices[below(choices.length)];
  const data = () => Uint8Array.from({ length: pick(0, 1, below(40), below(40), 501) }, () => below(256));
  const [script, trace] = [[], []];
  const maxMaster = pick(1, 5, 9, 127);
  const mac = below(Math.min(maxMaster, 9) + 1);
  const [baud, latencyMs, echoes, unruly] = [
    pick(9600, 38400, 115200),
    pick(0, 8, 200),
    seed % 2,
    pick(0.002, 0.05, 0.3),
  ];
  const masters = Array.from({ length: below(4) }, () => below(Math.min(maxMaster, 9) + 2)).filter(
    (each) => each !== mac,
  );
  let [nowMs, waiting, sent] = [0, undefined, undefined];

  const host = {
    transmit(frame) {
      sent = frame;
      trace.push(`sent ${hex(frame)}`);
    },
    nextFrame() {
      const frame = waiting;
      waiting = undefined;
      return frame;
    },
    deliver: (frame) => void trace.push(`delivered ${hex(frame)}`),
    notice: (event) => trace.push(event),
  };
  const node = new MstpNode({ mac, maxMaster }, baud, latencyMs, host, 0);
  function note(letter, a, b, bytes = []) {
    script.push(`${letter} ${a} ${b} x${hex(bytes)}.`);
    trace.push(`due ${Math.floor(1000 * node.dueAtMs)} ${Number(node.ear.echoes)}`);
  }
  function receive(frame) {
    let bytes = frame.slice();
    if (random() < unruly / 3) bytes[below(bytes.length)] ^= 1 << below(8);
    if (random() < unruly / 3) bytes = bytes.subarray(0, 1 + below(bytes.length));
    for (let at = 0, size = pick(3, 8, 64, 3000); at < bytes.length; at += size) {
      const [part, heldUpMs] = [bytes.subarray(at, at + size), random() < unruly ? pick(12, 18, 300, 600) : 0];
      nowMs += random();
      node.receive(part, nowMs, heldUpMs);
      note("r", nowMs, heldUpMs, part);
    }
  }
  function react([, , type, to]) {
    if (!masters.includes(to)) return;
    if (type === POLL) receive(mstpFrame(HERE, mac, to));
    else if (type === ASK)
      receive(random() < 0.8 ? mstpFrame(DATA, mac, to, data()) : mstpFrame(POSTPONED, mac, to));
    else if (type === TOKEN && random() < 0.2) receive(mstpFrame(pick(POLL, TEST, ASK, DATA), mac, to, data()));
    else if (type === TOKEN || type >= HERE) receive(mstpFrame(TOKEN, mac, to));
  }

  note("s", baud, latencyMs, [mac, maxMaster]);
  for (let step = 0; step < STEPS; step++) {
    if (random() < 0.3) {
      const [type, to, bytes] = [pick(ASK, ASK, DATA), pick(255, below(10), ...masters), data()];
      waiting = mstpFrame(type, to, mac, bytes);
      note("q", type, to, bytes);
    }
    if (random() < unruly) {
      const odd = mstpFrame(below(9), pick(mac, mac, 255, below(10)), pick(below(12), below(12), 200), data());
      const long = () => mstpFrame(32, mac, 1, new Uint8Array(pick(502, 2043, 2044)));
      receive(random() < 0.03 ? long() : random() < 0.1 ? Uint8Array.of(0x55, 0x55, 0xff, below(256)) : odd);
    }
    sent = undefined;
    nowMs = Math.max(nowMs, node.dueAtMs + (random() < unruly ? pick(-0.5, 11, 16, 260, 490) : 0));
    node.tick(nowMs);
    note("t", nowMs, 0);
    const frame = sent;
    if (frame && echoes && random() > unruly) receive(frame);
    if (frame) react(frame);
  }
  return { script, trace };
}

test("the C node does what the TypeScript node does, byte for byte and to the microsecond", () => {
  const [command, args] = compile("mstp-driver.c", "address");
  const kinds = new Set();
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { script, trace } = play(seed);
    const lines = execFileSync(command, args, {
      input: script.join("\n"),
      encoding: "utf8",
      maxBuffer: 2 ** 26,
    }).split("\n");
    const at = trace.findIndex((line, index) => line !== lines[index]);
    assert.is(at, -1, `seed ${seed}, line ${at}: C has "${lines[at]}" for "${trace[at]}"`);
    for (const line of trace) kinds.add(line.startsWith("sent") ? Number(line.slice(9, 11)) : line.split(" ")[0]);
  }
  const wanted = [TOKEN, POLL, HERE, TESTED, ASK, DATA, POSTPONED, "delivered", "damaged", "unanswered"];
  assert.equal(
    wanted.filter((kind) => !kinds.has(kind)),
    [],
  );
});

test.run();
