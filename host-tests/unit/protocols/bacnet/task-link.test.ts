import { test } from "uvu";
import * as assert from "uvu/assert";
import { BacnetMaster } from "../../../../src/protocols/bacnet/master.ts";
import { objectId } from "../../../../src/protocols/bacnet/protocol.ts";
import { readProperty, whoIs, writeProperty } from "../../../../src/protocols/bacnet/services.ts";
import { Line } from "../../../../src/protocols/line/line.ts";
import { fakeMstp } from "../../../support/fake-mstp.ts";
import { bareRing, busyLoop, LINE } from "../../../support/ring.ts";

const OBJECT_NAME = 77;
const nameOf = (master, address) => readProperty({ master, slave: { address } }, objectId(8, address), OBJECT_NAME);

/** Station 0 has its node on a task, and an event loop that can be held up. Station 5 has neither. */
function bench() {
  const { clock, ring, frames } = bareRing();
  const loop = busyLoop(clock);
  const open = async (_name, settings, listener) => ring.open(settings, listener);
  const setup = (mac) => ({ port: "a", line: LINE, station: { mac, maxMaster: 8, device: mac } });
  const openTask = fakeMstp(clock, open, (work) => clock.after(0, () => loop.post(work)));
  const port = { isBusy: false };
  const own = new BacnetMaster(new Line(loop.clock, open, "a"), setup(0), open, 3000, (...parts) => {
    if (port.isBusy) throw new Error("in use");
    return openTask(...parts);
  });
  const other = new BacnetMaster(new Line(clock, open, "a"), setup(5), open);
  async function outcome(work, durationMs) {
    const settled = work.catch((error) => error);
    await clock.advance(durationMs);
    return settled;
  }
  return { clock, ring, frames, loop, port, own, other, outcome };
}

test("a reply that came in time counts although the loop stood still past the time-out, and is dated by its request", async () => {
  const { clock, frames, loop, own, outcome } = bench();
  assert.is(await outcome(nameOf(own, 5), 2000), "metergate 5");
  const work = nameOf(own, 5);
  loop.holdUp(20_000);
  assert.is(await outcome(work, 20_001), "metergate 5");
  assert.ok(Math.abs(own.line.requestedAtMs - frames.findLast(({ type }) => type === 5).atMs) < 0.001);
  assert.ok(clock.monotonicMs() - own.line.requestedAtMs > 19_000);
  assert.equal([own.line.counts.requests, own.line.counts.timeouts], [2, 0]);
});

test("a write that failed for want of the token is never sent later", async () => {
  const { clock, ring, frames, own, outcome } = bench();
  const jam = () => {
    ring.addNoise(Uint8Array.of(0));
    if (clock.monotonicMs() < 13_000) clock.after(100, jam);
  };
  jam();
  const write = writeProperty({ master: own, slave: { address: 5 } }, 1, 85, (out) => out.real(1));
  assert.match((await outcome(write, 20_000)).message, "the token does not come");
  const sends = (type) => frames.some((frame) => frame.from === 0 && frame.type === type);
  assert.equal([sends(0), sends(5)], [true, false]);
});

test("others find and read the gateway, and the monitor sees both directions", async () => {
  const { own, other, outcome } = bench();
  const seen = [];
  own.line.tap = { see: (direction) => seen.push(direction) };
  assert.equal(await outcome(whoIs(other, 500), 3000), [{ address: 0, device: 0, vendor: 999 }]);
  assert.is(await outcome(nameOf(other, 0), 500), "metergate 0");
  assert.equal(seen, ["received", "sent", "received", "sent"]);
});

test("a port that cannot be opened is named, and tried again", async () => {
  const { clock, port, own, outcome } = bench();
  port.isBusy = true;
  assert.is((await outcome(nameOf(own, 5), 10)).message, "a: in use");
  port.isBusy = false;
  await clock.advance(1000);
  assert.is(await outcome(nameOf(own, 5), 5000), "metergate 5");
});

test.run();
