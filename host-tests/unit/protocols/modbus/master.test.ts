import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ModbusMaster } from "../../../../src/protocols/modbus/master.ts";
import { planReads } from "../../../../src/protocols/modbus/planner.ts";
import { findReply, readObjects, rtuFrame } from "../../../../src/protocols/modbus/rtu.ts";
import { toHex } from "../../../../src/util/bytes.ts";
import { bytes, SEEDED } from "../../../support/bytes.ts";
import { LINE_8E1, scriptedLine } from "../../../support/scripted-line.ts";

const frame = (address, pdu) => toHex(rtuFrame(address, [...bytes(pdu)]));

async function run(address, replies, act) {
  const { line, sent, outcome } = scriptedLine(...replies);
  return { result: await outcome(act(new ModbusMaster(line), { address, line: LINE_8E1 })), sent };
}
const readU1 = (master, slave) => master.read(slave, 4, 0x6b, 2).then((view) => view.getUint32(0));
const U1 = frame(0x21, "04 04 FE005996");

test("the IE38 manual's example, plain, echoed and among stray bytes", async () => {
  for (const reply of [U1, `ECHO ${U1}`, `00 ECHO 21 FF ${U1} 00`]) {
    const { result, sent } = await run(0x21, [reply], readU1);
    assert.equal([result, sent.length, sent[0].slice(0, 17)], [0xfe005996, 1, "21 04 00 6B 00 02"]);
  }
});

test("stray bytes around an exception; noise is no reply", async () => {
  const read = (master, slave) => master.read(slave, 3, 0, 1);
  assert.match((await run(4, ["00 04 83 02 D0 F0 00"], read)).result, "exception 02");
  assert.match((await run(4, Array(3).fill("00 00 00 40 04"), read)).result, "no valid reply");
});

test("a late or cut reply never answers a later request", async () => {
  const old = frame(0x21, "04 04 00000001");
  for (const first of ["", old.slice(0, 14)]) {
    assert.is((await run(0x21, [first, `${old} ${frame(0x21, "04 02 FE00")}`, U1], readU1)).result, 0xfe005996);
  }
});

test("function 6 tells its echo from its reply", async () => {
  const write = (master, slave) => master.writeOne(slave, 1902, 5).then(() => "written");
  const probe = frame(1, "03 02 0000");
  assert.is((await run(1, [probe, "ECHO"], write)).result, "written");
  assert.is((await run(1, [`ECHO ${probe}`, "ECHO ECHO"], write)).result, "written");
  assert.match((await run(1, [`ECHO ${probe}`, "ECHO"], write)).result, "no reply");
});

test("function 16 is sent once, and 43/14 follows its parts", async () => {
  const write = (master, slave) => master.writeMany(slave, 1, [10, 258]).then(() => "written");
  assert.equal(await run(0x11, ["11 10 00 01 00 02 12 98"], write), {
    result: "written",
    sent: ["11 10 00 01 00 02 04 00 0A 01 02 C6 F0"],
  });
  assert.is((await run(0x11, [], write)).sent.length, 1);
  const parts = [frame(1, "2B 0E 02 02 FF 01 01 00 02 5345"), frame(1, "2B 0E 02 02 00 00 01 01 02 4139")];
  assert.equal([...(await run(1, parts, (master, slave) => master.identify(slave))).result.values()], ["SE", "A9"]);
});

test("the planner reads across a gap only where that costs less, and within the longest read", () => {
  const plan = (max, ...addresses) =>
    planReads(
      addresses.map((address) => ({ code: 3, address, registers: 2 })),
      LINE_8E1,
      max,
      () => false,
    );
  assert.equal(plan(120, 0, 2, 20, 100), [3, 4]);
  assert.equal(plan(4, 0, 2, 4, 6), [2, 4]);
  assert.equal(plan(24, 0, 20, 24), [1, 3]);
});

test("no bytes break the reply finder", () => {
  fc.assert(
    fc.property(fc.constantFrom(3, 6, 16, 43), fc.uint8Array({ maxLength: 60 }), (code, tail) => {
      const reply = findReply(rtuFrame(1, [code, 0, 0, 0, 1]), rtuFrame(1, [code, ...tail]));
      if (reply) readObjects(reply, new Map());
      return !reply || reply.length >= 5;
    }),
    SEEDED,
  );
});

test.run();
