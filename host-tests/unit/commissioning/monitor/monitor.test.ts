import { test } from "uvu";
import * as assert from "uvu/assert";
import { describeFrame } from "../../../../src/commissioning/monitor/describe.ts";
import { Recorder } from "../../../../src/commissioning/monitor/recorder.ts";
import { longFrame } from "../../../../src/protocols/mbus/frame.ts";
import { rtuFrame } from "../../../../src/protocols/modbus/rtu.ts";
import { bytes } from "../../../support/bytes.ts";
import { rig } from "../../../support/rig.ts";
import { LINE_8E1 } from "../../../support/scripted-line.ts";

async function watched(meters, name, options = {}) {
  const parts = await rig(meters, options);
  const frames = async (after = 0) => (await parts.http("GET", `/api/buses/${name}/frames?after=${after}`)).json;
  const { line } = parts.gateway.buses.find(({ config }) => config.name === name).reader;
  return { ...parts, frames, line };
}

test("frames are recorded only while somebody asks for them, each with its direction, time, hex and meaning", async () => {
  const { clock, frames, line, http } = await watched(["iem3x55"], "rs485");
  await clock.advance(3000);
  assert.is(line.tap, undefined);
  assert.equal(await frames(), { frames: [], last: 0, lost: 0 });
  await clock.advance(4000);
  const {
    frames: [request, reply],
    last,
  } = await frames();
  assert.equal(
    [request.direction, request.line, reply.direction, reply.fault],
    ["sent", "19200 8E1", "received", false],
  );
  assert.match(request.time, /^2026-03-02T08:00:12\./);
  assert.match(request.hex, /^01 03( \w\w){6}$/);
  assert.match(request.text, /^to 1: read \d+ holding registers from \d+$/);
  assert.match(reply.text, /^from 1: \d+ registers$/);
  assert.equal((await frames(last)).frames, []);
  await clock.advance(16_000);
  assert.is(line.tap, undefined);
  assert.is((await http("GET", "/api/buses/other/frames")).status, 404);
  assert.is((await http("GET", "/api/buses/rs485/frames?after=x")).status, 400);
});

test("a reader that falls behind is told how many frames it has lost", async () => {
  const { clock, frames } = await watched([{ model: "ie38md", every: 0.1 }], "rs485", { rs485: { baud: 115200 } });
  await frames();
  await clock.advance(14_000);
  await frames();
  await clock.advance(14_000);
  const { frames: kept, last, lost } = await frames();
  assert.ok(lost > 0);
  assert.equal([kept[0].n, kept.at(-1).n], [lost + 1, last]);
});

test("the oldest frames make room, and those that stay are whole", () => {
  const recorder = new Recorder(700);
  for (let count = 1; count <= 300; count++) {
    recorder.add({
      atMs: count,
      direction: "sent",
      line: LINE_8E1,
      bytes: new Uint8Array(count).fill(count),
      hiddenBytes: 0,
    });
    for (let number = recorder.first; number <= count; number++) {
      assert.equal(recorder.get(number).bytes, new Uint8Array(number).fill(number));
    }
  }
  assert.equal([recorder.first, recorder.get(298)], [299, undefined]);
});

test("frames are explained, broken ones too", () => {
  for (const [protocol, direction, hex, text, fault] of [
    [
      "modbus",
      "received",
      "00 04 83 02 D0 F0 00",
      "from 4: exception 02 (illegal data address); 2 stray bytes",
      true,
    ],
    ["modbus", "received", "00 00 00 40 04", "garbled: no frame with a valid CRC", true],
    ["modbus", "received", "", "no reply", true],
    ["modbus", "sent", "00 06 07 6E 00 03 00 00", "to all: write 3 to register 1902", false],
    ["mbus", "sent", "10 7B FD 78 16", "to the selected meter: REQ_UD2 (request data), FCB 1", false],
    ["mbus", "sent", "68 0B 0B 68 73 FD 52 78 F6 FF FF FF FF FF FF 2A 16", "select FFFFF678FFFFFFFF", false],
    ["mbus", "sent", "68 03 03 68 53 01 BD 11 16", "to 1: SND_UD, CI BD (change to 9600 Bd)", false],
    ["mbus", "received", "E5", "acknowledged", false],
    ["mbus", "received", "68 05 05 68 08 00 78 0F 00 8F 16", "from 0: RSP_UD, 0 records", false],
    ["mbus", "received", "68 05 05 68 08 00 78 0F 00 8E 16", "garbled: the checksum is 8E, and should be 8F", true],
  ]) {
    assert.equal(describeFrame(protocol, { direction, bytes: bytes(hex), hiddenBytes: 0 }), { text, fault });
  }
});

test("no password is shown, nor its checksum: written, read, echoed in part, or late", async () => {
  const secret = [0x51, 0x52, 0x53, 0x54];
  const traffic = {
    rs485: [
      ["sent", rtuFrame(1, [16, 0, 1, 0, 2, 4, ...secret]), "01 10 00 01 00 02 04 ** ** ** ** ** **"],
      ["received", Uint8Array.of(0, 2, 4, ...secret), "** ** ** ** ** ** **"],
      ["sent", rtuFrame(1, [6, 0, 52, 0x51, 0x52]), "01 06 00 34 ** ** ** **"],
      ["received", rtuFrame(1, [0x86, 2]), "01 86 02 C3 A1"],
      ["sent", rtuFrame(9, [6, 0, 24, 0x51, 0x52]), "09 06 00 18 ** ** ** **"],
      ["sent", rtuFrame(1, [3, 0, 6, 0, 2]), "01 03 00 06 00 02 24 0A"],
      ["received", new Uint8Array(), ""],
      ["sent", rtuFrame(1, [4, 0, 0, 0, 1]), "01 04 00 00 00 01 31 CA"],
      ["received", rtuFrame(1, [3, 4, ...secret]), "** ** ** ** ** ** ** ** **"],
    ],
    mbus: [
      ["sent", longFrame(0x11, 1, 0x04, [0x12, 0x34]), "68 05 05 68 11 01 04 ** ** ** **"],
      ["received", bytes("E5"), "E5"],
      ["sent", longFrame(0x11, 1, 0x03), "68 03 03 68 11 01 03 ** **"],
      ["received", longFrame(0x11, 1, 0x03, [0x12, 0x34]), "** ** ** ** ** ** ** ** ** ** **"],
    ],
  };
  for (const [name, rows] of Object.entries(traffic)) {
    const { clock, frames, line } = await watched([{ model: "ie38md", every: 60 }], name);
    await clock.advance(5000);
    await frames();
    for (const [direction, frame] of rows) line.tap.see(direction, frame, LINE_8E1);
    const seen = (await frames()).frames;
    assert.equal(
      seen.map(({ hex }) => hex),
      rows.map((row) => row[2]),
    );
    assert.not.match(seen.map(({ text }) => text).join(), /20818|NaN|undefined/);
  }
});

test("BACnet's data frames are shown", async () => {
  const buses = { mstp: { protocol: "bacnet", port: "/dev/c" } };
  const { clock, frames } = await watched([{ model: "iem3x65", bus: "mstp", address: 5 }], "mstp", { buses });
  await frames();
  await clock.advance(10_000);
  assert.match(
    (await frames()).frames.map(({ text }) => text).join("\n"),
    /0 to 5: ReadProperty.*\n5 to 0: ReadProperty/,
  );
});

test.run();
