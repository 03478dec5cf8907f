import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ANY_MBUS } from "../../../../src/meters/generic/mbus.ts";
import { PlanCache } from "../../../../src/meters/generic/plan-cache.ts";
import { planSteps } from "../../../../src/meters/generic/planner.ts";
import { ReadOut } from "../../../../src/meters/generic/read-out.ts";
import { quantityId } from "../../../../src/meters/quantities.ts";
import { Reading } from "../../../../src/meters/shared/reading.ts";
import { longFrame } from "../../../../src/protocols/mbus/frame.ts";
import { Telegram } from "../../../../src/protocols/mbus/telegram.ts";
import { atOnce } from "../../../../src/util/steps.ts";
import { bytes, SEEDED } from "../../../support/bytes.ts";
import { rig } from "../../../support/rig.ts";
import { int32, play, telegramOf } from "../../../support/telegrams.ts";

const ACTIVE = "0C04 01000000";
const REACTIVE = "0CFD3A 02000000";

test("an LE-03MB CT's telegram is refused with a record too few, too many or of another kind", async () => {
  for (const [active, reactive] of [
    [6, 5],
    [6, 7],
    [5, 7],
    [0, 0],
  ]) {
    const { clock, panel, meter } = await rig(["le03mb-ct"]);
    play(panel.meter("m1"), "PAD 01 02", () => [ACTIVE.repeat(active) + REACTIVE.repeat(reactive)]);
    await clock.advance(5000);
    assert.match(meter("m1").error, "a different meter");
  }
});

test("a single-phase Eastron, which answers B1 with ten records, is read and frozen by both models", async () => {
  const ten = `0BFD47 003002 0BFD59 001000 0B2A 002300 ${"0BFD3A 000100".repeat(3)}${"0AFD3A 0005".repeat(4)}`;
  for (const model of ["le03mb-ct", "mbus"]) {
    const { clock, panel, value, freeze } = await rig([model]);
    play(panel.meter("m1"), "PAD 01 02", () => [
      `0C04 09000000 0C04 08000000 ${ACTIVE.repeat(4)}${REACTIVE.repeat(6)}`,
    ]);
    panel.meter("m1").special = () => [...bytes(ten)];
    await clock.advance(10_000);
    assert.equal([value("m1", "energy_import"), value("m1", "energy_export")], [80, 10]);
    if (model !== "mbus") assert.equal([value("m1", "voltage"), value("m1", "power")], [230, 230]);
    assert.is((await freeze()).entries[0].counters[0].value, 80);
  }
});

test("records are decoded only while a telegram's shape is new to the bus", async () => {
  const { clock, qualities } = await rig(["le03mb-ct", "iem3x35", "ie38mm", { model: "mbus", every: 30 }]);
  await clock.advance(60_000);
  const { readRecords } = Telegram.prototype;
  let walks = 0;
  Telegram.prototype.readRecords = function (...parts) {
    walks++;
    return readRecords.apply(this, parts);
  };
  await clock.advance(600_000);
  Telegram.prototype.readRecords = readRecords;
  assert.equal([walks, qualities()], [0, ["good", "good", "good", "good"]]);
});

test("a telegram of the same length with another scale or function is read anew", async () => {
  const { clock, panel, value } = await rig([{ model: "mbus", every: 10 }]);
  for (const [code, flow] of [
    ["043B", 0.5],
    ["043C", 5],
    ["343C", Number.NaN],
    ["043B", 0.5],
  ]) {
    play(panel.meter("m1"), "XYZ 01 07", () => [`0413 ${int32(7)} ${code} ${int32(500)}`]);
    await clock.advance(10_000);
    assert.equal([code, String(value("m1", "volume_flow"))], [code, String(flow)]);
  }
});

test("a bus with more shapes than are kept still reads every meter right", async () => {
  const { clock, panel, gateway, value } = await rig(Array(40).fill({ model: "mbus", every: 60 }));
  for (const [index, { config }] of gateway.meters.entries()) {
    play(panel.meter(config.id), "XYZ 01 07", () => [`${"2F".repeat(index)} 0416 ${int32(index)}`]);
  }
  await clock.advance(240_000);
  for (const [index, { config }] of gateway.meters.entries()) assert.is(value(config.id, "volume"), index);
});

test("a counter's step and width are told to the ledger; a sum of tariffs has all their steps", () => {
  const facts = (meter, records, ...names) => {
    const telegram = telegramOf(meter, records);
    const reading = readingOf(telegram, atOnce(planSteps(ANY_MBUS, telegram, 0)));
    return names.map(quantityId).flatMap((id) => [reading.stepOf(id), reading.wrapOf(id)]);
  };
  const heat = "0C06 01000000 0413 01000000 051B 0000803F";
  assert.equal(facts("XYZ 01 04", heat, "heat_energy", "volume", "mass"), [1000, 1e11, 0.001, 0, 0, 0]);
  assert.equal(facts("XYZ 01 02", "8C1004 01000000 8C2004 01000000", "energy_import"), [20, 0]);
});

function readingOf(telegram, plan) {
  const reading = new Reading();
  const readOut = new ReadOut(ANY_MBUS, reading);
  readOut.add(telegram, plan);
  readOut.finish(true);
  return reading;
}

test("whichever byte changes, a kept plan either gives what a new one would, or is not used", () => {
  const records = [
    "0403 01020304 0C13 78563412 052B 0000803F 025A 8A02 8C1004 00100000 0D13 C23412 0DFD0C 024241 07833C 0100000000000000",
    "02FC 03485225 74 2215 0416 01000000 2F 01FD17 00 04ABFF8100 01000000 02FD0E 0100 1F 0102",
    "0406 01000000 3F 0406 01000000",
    "0406 01000000 8480 8040 0D06 F7 FFFF",
    "0406 01000000 FFFFFF",
  ];
  const telegrams = fc.tuple(fc.constantFrom("XYZ 01 04", "ABB 20 02"), fc.constantFrom(...records));
  let used = 0;
  fc.assert(
    fc.property(telegrams, fc.nat(), fc.nat(255), ([meter, hex], place, byte) => {
      const first = telegramOf(meter, hex);
      const data = first.frame.slice(7, -2);
      // The configuration word could say that it is encrypted.
      if (place % data.length !== 11) data[place % data.length] = byte;
      const second = new Telegram(longFrame(8, 1, 0x72, [...data]));
      const cache = new PlanCache();
      cache.keep(atOnce(planSteps(ANY_MBUS, first, 0)));
      const kept = cache.find(ANY_MBUS, 0, second.frame);
      if (!kept) return;
      used++;
      const [old, fresh] = [kept, atOnce(planSteps(ANY_MBUS, second, 0))].map((plan) => readingOf(second, plan));
      assert.equal(
        [String(old.values), old.product, old.firmware],
        [String(fresh.values), fresh.product, fresh.firmware],
      );
    }),
    SEEDED,
  );
  assert.ok(used > 500);
});

test.run();
