import { test } from "uvu";
import * as assert from "uvu/assert";
import { findModel } from "../../../../src/meters/catalogue.ts";
import { Reading } from "../../../../src/meters/shared/reading.ts";
import { longFrame, SELECTED } from "../../../../src/protocols/mbus/frame.ts";
import { MbusMaster } from "../../../../src/protocols/mbus/master.ts";
import { toHex } from "../../../../src/util/bytes.ts";
import { bytes } from "../../../support/bytes.ts";
import { LINE_8E1, scriptedLine } from "../../../support/scripted-line.ts";

const PRIMARY = { address: 1, line: LINE_8E1 };
const telegram = (records = "", address = 1) =>
  toHex(longFrame(8, address, 0x72, [...bytes(`78563412 A34C 15 02 55 00 0000 ${records}`)]));

async function run(slave, replies, act) {
  const { line, sent, outcome } = scriptedLine(...replies);
  const master = new MbusMaster(line);
  return { result: await outcome(master.open(slave).then(() => act(master))), sent };
}

test("the LE-03MB CT manual's frames, with B1 answered at once or acknowledged first", async () => {
  const both = (slave) => (master) =>
    master.request(slave).then(() => master.requestSpecial(slave, 0xb1).then(({ id }) => id));
  assert.equal(await run(PRIMARY, ["E5", telegram(), telegram()], both(PRIMARY)), {
    result: "12345678",
    sent: ["10 40 01 41 16", "10 7B 01 7C 16", "68 03 03 68 53 01 B1 05 16"],
  });
  const selected = { address: SELECTED, secondary: "12345678", line: LINE_8E1 };
  const { result, sent } = await run(
    selected,
    ["ECHO E5", `ECHO ${telegram()}`, "ECHO E5", telegram()],
    both(selected),
  );
  assert.is(result, "12345678");
  assert.equal(sent.slice(0, 3), [
    "68 0B 0B 68 73 FD 52 78 56 34 12 FF FF FF FF D2 16",
    "10 7B FD 78 16",
    "68 03 03 68 53 FD B1 01 16",
  ]);
});

test("the FCB stays on a retry and toggles on success; another meter's telegram is no answer", async () => {
  const replies = ["E5", telegram("", 2), telegram().slice(0, 29), telegram(), telegram()];
  const { sent } = await run(PRIMARY, replies, (master) =>
    master.request(PRIMARY).then(() => master.request(PRIMARY)),
  );
  assert.equal(
    sent.map((frame) => frame.slice(3, 5)),
    ["40", "7B", "7B", "7B", "5B"],
  );
});

test("an endless chain is cut off, and an application error comes in words", async () => {
  const endless = ["E5", ...Array(40).fill(telegram("1F"))];
  assert.is((await run(PRIMARY, endless, (master) => master.readOut(PRIMARY, () => true))).result, 16);
  assert.match(
    (await run(PRIMARY, ["E5", toHex(longFrame(8, 1, 0x70, [8]))], (master) => master.request(PRIMARY))).result,
    "too busy",
  );
});

test("a meter that stays on its last telegram is restarted", async () => {
  const replies = ["E5", "E5", telegram("02FF37 0000 0F"), "E5", "E5", telegram("05FF0B 00004842 1F")];
  const visit = { slave: PRIMARY, memo: {}, reading: new Reading() };
  const { result, sent } = await run(PRIMARY, replies, (master) =>
    findModel("iem3x35").read({ ...visit, master }, "live"),
  );
  assert.equal([result, sent[3], sent.length], [undefined, "68 03 03 68 53 01 50 A4 16", 6]);
});

test.run();
