import { test } from "uvu";
import * as assert from "uvu/assert";
import { changedMeter } from "../../../src/config/config.ts";
import { parseConfig, parseConfigInSteps } from "../../../src/config/parse.ts";
import { configText } from "../../../src/config/write.ts";
import { compactMeters } from "../../../src/gateway/compact.ts";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { ConfigSlots } from "../../../src/storage/config-slots.ts";
import { atOnce } from "../../../src/util/steps.ts";
import { everyKindPanel, mixedPanel } from "../../firmware/panels.ts";

const bytesOf = (panel) => Buffer.from(JSON.stringify(panel));
const textOf = (config) => [...configText(config, true)].join("");

/** The most by which `count` grows in one of the steps. */
function mostInAStep(steps, count) {
  let most = 0;
  for (let done = false; !done; ) {
    const before = count();
    ({ done } = steps.next());
    most = Math.max(most, count() - before);
  }
  return most;
}

test("no step of reading a configuration takes more than a few lines of it, with meters or profiles", () => {
  const bytes = bytesOf(everyKindPanel(64));
  let reads = 0;
  const source = { length: bytes.length, at: (index) => ++reads && bytes[index] };
  assert.ok(mostInAStep(parseConfigInSteps(source), () => reads) < 400);
  assert.ok(reads > 10_000);
});

test("a step of storing a configuration erases one sector at most, and makes no text in that step", () => {
  const flash = new MemoryFlash(64 * 1024);
  const eraseSector = flash.eraseSector.bind(flash);
  const done = [];
  flash.eraseSector = (offset) => done.push("erase") && eraseSector(offset);
  function* pieces() {
    for (const text of configText(parseConfig(bytesOf(mixedPanel(64))), true)) {
      done.push("text");
      yield Buffer.from(text);
    }
  }
  assert.is(
    mostInAStep(new ConfigSlots(flash).stageInSteps(pieces()), () => done.length),
    1,
  );
  assert.ok(done.filter((each) => each === "erase").length > 1);
});

test("a changed meter takes nothing over from the compact one that it replaces", () => {
  const panel = mixedPanel(8);
  const old = parseConfig(bytesOf(panel));
  atOnce(compactMeters(old.meters));
  const changes = [
    { every: 77 },
    { parent: undefined },
    { name: undefined },
    { parent: "FLAT-2" },
    { baud: 9600 },
    { address: 99 },
    { unit: 99 },
  ];
  const changed = bytesOf({ ...panel, meters: panel.meters.map((meter, at) => ({ ...meter, ...changes[at] })) });
  const next = parseConfig(changed, old);
  assert.not.ok(Object.hasOwn(next.meters[0], "model"));
  assert.is(textOf(next), textOf(parseConfig(changed)));
  atOnce(compactMeters(next.meters));
  assert.is(textOf(next), textOf(parseConfig(changed)));
  assert.is(textOf(old), textOf(parseConfig(bytesOf(panel))));
});

test("a compact meter keeps its unit when it is moved to another address", () => {
  const { meters } = parseConfig(bytesOf(mixedPanel(8)));
  atOnce(compactMeters(meters));
  const { unit, address } = changedMeter(meters[2], { address: 99 });
  assert.equal([meters[2].unit, unit, address], [3, 3, 99]);
});

test.run();
