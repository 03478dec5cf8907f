import { test } from "uvu";
import * as assert from "uvu/assert";
import { Line } from "../../../src/protocols/line/line.ts";
import { testClock } from "../../support/clock.ts";
import { busyLoop, LINE } from "../../support/ring.ts";

/** A port whose messages never get their turn, as behind a board's due timers. Only `drain` brings its bytes. */
function stalledLine() {
  const clock = testClock();
  const loop = busyLoop(clock);
  const waiting = [];
  const meter = { answer() {} };
  const open = async (_name, _settings, listener) => ({
    latencyMs: 40,
    holdsFrames: false,
    write: () => meter.answer(),
    drain: () => waiting.length > 0 && listener.onData(Uint8Array.from(waiting.splice(0))),
    close() {},
  });
  const line = new Line(loop.clock, open, "a");
  async function ask(durationMs) {
    const findReply = (bytes) => (bytes.length >= 3 ? bytes.slice(0, 3) : undefined);
    const exchange = {
      settings: LINE,
      request: Uint8Array.of(9),
      gapMs: 2,
      timeoutMs: 100,
      maxReplyBytes: 3,
      findReply,
    };
    const outcome = line.exchange(exchange).then(Array.from, (error) => error.kind);
    await clock.advance(durationMs);
    return outcome;
  }
  return { clock, loop, waiting, meter, line, ask };
}

test("a reply that came in time counts, however long the loop stood still", async () => {
  for (const stallMs of [0, 150, 6000]) {
    const { clock, loop, waiting, meter, line, ask } = stalledLine();
    meter.answer = () => {
      loop.holdUp(stallMs);
      clock.after(20, () => waiting.push(1, 2, 3));
    };
    assert.equal([await ask(7000), line.counts.timeouts], [[1, 2, 3], 0]);
  }
});

test("a reply that came after its time-out is not taken for the next request's", async () => {
  const { clock, waiting, meter, ask } = stalledLine();
  meter.answer = () => clock.after(500, () => waiting.push(1, 2, 3));
  assert.is(await ask(1000), "silent");
  meter.answer = () => clock.after(20, () => waiting.push(4, 5, 6));
  assert.equal(await ask(1000), [4, 5, 6]);
});

test.run();
