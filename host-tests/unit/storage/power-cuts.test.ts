import { test } from "uvu";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { ConfigSlots } from "../../../src/storage/config-slots.ts";
import { EventLog } from "../../../src/storage/event-log.ts";
import { Journal } from "../../../src/storage/journal.ts";
import { testClock } from "../../support/clock.ts";

/** Runs `work` on copies of the flash, with the power cut after each byte written and each 256 bytes erased. */
function* cuts(original, work) {
  for (let budget = 0; ; budget++) {
    const flash = new MemoryFlash(original.size);
    flash.bytes.set(original.bytes);
    let left = budget;
    const spend = () => {
      if (left-- === 0) throw new Error("cut");
    };
    const failing = Object.assign(Object.create(flash), {
      write(offset, bytes) {
        for (const [at, byte] of bytes.entries()) {
          spend();
          flash.bytes[offset + at] &= byte;
        }
      },
      eraseSector(offset) {
        for (let at = offset + 4096; at > offset; at -= 256) {
          spend();
          flash.bytes.fill(0xff, at - 256, at);
        }
      },
    });
    try {
      return work(failing);
    } catch (error) {
      if (left >= 0) throw error;
    }
    yield flash;
  }
}

const textOf = (source) =>
  source && String(Buffer.from(Array.from({ length: source.length }, (_, at) => source.at(at))));
function save(flash, text) {
  const slots = new ConfigSlots(flash);
  slots.stage([Buffer.from(text)]);
  slots.commit();
}

test("a configuration that is cut off at any byte leaves the last good one", () => {
  const flash = new MemoryFlash(16_384);
  for (const text of ["first", "second"]) save(flash, text);
  let count = 0;
  for (const cut of cuts(flash, (failing) => save(failing, "third"))) {
    const slots = new ConfigSlots(cut);
    assert.equal([textOf(slots.current), slots.isDamaged], ["second", false]);
    save(cut, "fourth");
    assert.is(textOf(new ConfigSlots(cut).current), "fourth");
    count++;
  }
  assert.is(count, 16 + 5 + 16);
});

test("a damaged configuration gives way to the one before, and says so; a long one is refused", () => {
  const flash = new MemoryFlash(16_384);
  for (const text of ["first", "s".repeat(5000)]) save(flash, text);
  assert.is(new ConfigSlots(flash).current.length, 5000);
  flash.bytes[8192 + 4500] ^= 1;
  assert.equal([textOf(new ConfigSlots(flash).current), new ConfigSlots(flash).isDamaged], ["first", true]);
  assert.throws(() => save(flash, "x".repeat(9000)), /larger than/);
});

test("a journal keeps its last whole record through a cut at any byte, also twice, and round the ring", () => {
  const record = (number) => new Uint8Array(150).fill(number);
  const flash = new MemoryFlash(8192);
  for (let number = 1; number < 56; number++) {
    const atEdge = number % 26 <= 1;
    for (const cut of atEdge ? cuts(flash, (failing) => new Journal(failing).append(record(number))) : []) {
      const [again] = [...cuts(cut, (failing) => new Journal(failing).append(Uint8Array.of(0)))].slice(-1);
      assert.equal(new Journal(again).latest(), number > 1 ? record(number - 1) : undefined);
      new Journal(again).append(record(200));
      assert.equal(new Journal(again).latest(), record(200));
    }
    new Journal(flash).append(record(number));
  }
  assert.equal(
    [...new Journal(flash).recent(4)].map(([first]) => first),
    [52, 53, 54, 55],
  );
});

test("the event log is bounded, keeps any text, and rations what may never end", async () => {
  const clock = testClock();
  const events = new EventLog(new MemoryFlash(8192), { clock, encode: (text) => Buffer.from(text) });
  for (let count = 0; count < 1000; count++) events.addRoutine(`cable ${count}`);
  assert.is([...events.recent(100)].length, 21);
  await clock.advance(600_000);
  events.addRoutine("later");
  assert.is([...events.recent(1)][0].text, "later");
  for (let count = 0; count < 1000; count++) events.add(`Zähler ${count}`);
  assert.equal([...events.recent(1)], [{ timeMs: clock.wallMs(), text: "Zähler 999" }]);
});

test.run();
