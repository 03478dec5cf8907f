import { test } from "uvu";
import * as assert from "uvu/assert";
import { findModel } from "../../../src/meters/catalogue.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";
import { longFrame } from "../../../src/protocols/mbus/frame.ts";
import { MbusMaster } from "../../../src/protocols/mbus/master.ts";
import { Telegram } from "../../../src/protocols/mbus/telegram.ts";
import { toHex } from "../../../src/util/bytes.ts";
import { bytes } from "../../support/bytes.ts";
import { LINE_8E1, scriptedLine } from "../../support/scripted-line.ts";

/** Gives the import counter or the failure, and how often records were walked. */
async function read(model, ...telegrams) {
  const frames = telegrams.map((records) =>
    longFrame(0x08, 1, 0x72, [...bytes(`78563412 2440 01 02 55 00 0000 ${records}`)]),
  );
  const { line, outcome } = scriptedLine("E5", ...frames.map(toHex));
  const reading = new Reading();
  const visit = {
    master: new MbusMaster(line),
    slave: { address: 1, line: LINE_8E1 },
    memo: { setup: "" },
    reading,
  };
  const { readRecords } = Telegram.prototype;
  let walks = 0;
  Telegram.prototype.readRecords = function (take) {
    walks++;
    return readRecords.call(this, take);
  };
  const failure = await outcome(findModel(model).read(visit, "billed"));
  Telegram.prototype.readRecords = readRecords;
  return [failure ?? reading.values[quantityId("energy_import")], walks];
}

const ACTIVE = "0C04 01000000";
const REACTIVE = "0CFD3A 02000000";

test("an LE-03MB CT's telegram is walked once, and refused with a record too few, too many or of another kind", async () => {
  assert.equal(await read("le03mb-ct", ACTIVE.repeat(6) + REACTIVE.repeat(6)), [10, 1]);
  for (const [active, reactive] of [
    [6, 5],
    [6, 7],
    [5, 7],
    [0, 0],
  ]) {
    assert.match(
      (await read("le03mb-ct", ACTIVE.repeat(active) + REACTIVE.repeat(reactive)))[0],
      "a different meter",
    );
  }
});

test("any meter's telegrams are walked once each, and a chain ends where it comes round", async () => {
  const chain = [`${ACTIVE} 1F`, `${ACTIVE} 022B 0500 1F`, "0C04 09000000 1F"];
  assert.equal(await read("mbus", ...chain), [10, 2]);
});

test.run();
