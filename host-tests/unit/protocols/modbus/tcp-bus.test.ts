import { test } from "uvu";
import * as assert from "uvu/assert";
import { rtuFrame } from "../../../../src/protocols/modbus/rtu.ts";
import { openModbusTcp } from "../../../../src/protocols/modbus/tcp-port.ts";
import { toHex } from "../../../../src/util/bytes.ts";
import { bytes } from "../../../support/bytes.ts";
import { rig } from "../../../support/rig.ts";
import { scanRig } from "../../../support/scan-rig.ts";

const rs485 = { port: "modbus-tcp://192.0.2.7" };
const found = ({ found }) => found.map(({ address, model }) => `${address} ${model}`);

async function scriptedPort() {
  const log = { sent: [], heard: [], lost: [] };
  let stream = { onData(_bytes) {} };
  const port = await openModbusTcp(
    async (listener) => {
      stream = listener;
      return { write: (request) => log.sent.push(toHex(request)), close() {} };
    },
    { onData: (frame) => log.heard.push(toHex(frame)), onLost: (reason) => log.lost.push(reason) },
  );
  return { port, log, receive: (hex) => stream.onData(bytes(hex)) };
}

test("frames get the MBAP header, and only the latest request's reply passes, however it is cut", async () => {
  const replies = "0001 0000 0005 11 03 02 0BAD  0002 0000 0005 11 03 02 022B".replaceAll(" ", "");
  for (let cut = 0; cut <= replies.length; cut += 2) {
    const { port, log, receive } = await scriptedPort();
    for (let turn = 0; turn < 2; turn++) port.write(rtuFrame(0x11, [3, 0, 0x6b, 0, 1]));
    receive(replies.slice(0, cut));
    receive(replies.slice(cut));
    assert.equal(log, {
      sent: ["00 01 00 00 00 06 11 03 00 6B 00 01", "00 02 00 00 00 06 11 03 00 6B 00 01"],
      heard: [toHex(rtuFrame(0x11, [3, 2, 2, 0x2b]))],
      lost: [],
    });
  }
});

test("what is no Modbus TCP is called so, once", async () => {
  for (const reply of [
    Buffer.from("HTTP/1.1 400 Bad Request").toString("hex"),
    "0001 0000 00FF 11",
    "0001 0000 0000 00",
  ]) {
    const { port, log, receive } = await scriptedPort();
    port.write(rtuFrame(1, [3, 0, 0, 0, 1]));
    receive(reply);
    assert.equal([log.heard, log.lost], [[], ["what answers there does not speak Modbus TCP"]]);
  }
});

test("a connection on which a meter has stopped answering is made anew, but not for a scan's silence", async () => {
  const streams = [];
  const port = await openModbusTcp(
    async (listener) => {
      streams.push({
        listener,
        isOpen: true,
        write() {},
        close: () => Object.assign(streams.at(-1), { isOpen: false }),
      });
      return streams.at(-1);
    },
    { onData() {}, onLost: assert.unreachable },
  );
  const ask = (unit) => port.write(rtuFrame(unit, [3, 0, 0, 0, 1]));
  const open = () => streams.map(({ isOpen }) => isOpen);
  ask(1);
  streams[0].listener.onData(bytes("0001 0000 0005 01 03 02 0000"));
  for (let unit = 2; unit < 50; unit++) ask(unit);
  for (let count = 0; count < 6; count++) ask(1);
  assert.equal(open(), [true]);
  ask(1);
  assert.equal(open(), [false, true]);
});

test("meters behind a gateway are polled and frozen, with no broadcast", async () => {
  const { clock, panel, qualities, freeze } = await rig(["iem3x55", "ie38md", { model: "em340", bus: "rs485" }], {
    rs485,
  });
  const addresses = new Set();
  panel.wire("rs485").onRequest = ([address]) => addresses.add(address);
  await clock.advance(5000);
  assert.equal(qualities(), ["good", "good", "good"]);
  const { timeMs, entries } = await freeze();
  assert.equal([...addresses].sort(), [1, 2, 3]);
  for (const [index, { counters }] of entries.entries()) {
    const truth = panel.meter(`m${index + 1}`).energyImportWh(timeMs);
    assert.ok(Math.abs(counters[0].value - truth) <= 100, `m${index + 1}: ${counters[0].value} for ${truth}`);
  }
});

test("an idle connection that is closed is no fault; a dead meter and a lost gateway are named", async () => {
  const { clock, panel, gateway, meter, qualities } = await rig(["iem3x55", "iem3x55"], { rs485 });
  const { counts } = gateway.buses[0].reader.line;
  for (let round = 0; round < 4; round++) {
    await clock.advance(round ? 5000 : 4500);
    panel.gateway("rs485").hangUp();
  }
  assert.equal([qualities(), counts.portFailures, counts.timeouts], [["good", "good"], 0, 0]);

  panel.meter("m2").dead = true;
  await clock.advance(30_000);
  assert.equal(qualities(), ["good", "stale"]);
  assert.match(meter("m2").error, "exception 0B (gateway target failed to respond)");
  panel.gateway("rs485").reportsSilence = false;
  await clock.advance(90_000);
  assert.match(meter("m2").error, "no reply over Modbus TCP");

  panel.wire("rs485").unplugged = true;
  await clock.advance(20_000);
  assert.match(meter("m1").error, "modbus-tcp://192.0.2.7: connect ECONNREFUSED");
  panel.wire("rs485").unplugged = false;
  await clock.advance(5000);
  assert.is(qualities()[0], "good");
});

test("a read across a gap that the gateway reports as unanswered is split", async () => {
  const { clock, panel, qualities } = await rig([{ model: "sdm120", bus: "rs485" }], { rs485 });
  panel.meter("m1").acrossGap = "silence";
  await clock.advance(60_000);
  assert.equal(qualities(), ["good"]);
});

test("the scan finds the meters behind a gateway, and lists once a meter that answers at every address", async () => {
  const meters = [
    { model: "iem3x55", address: 3 },
    { model: "pac2200", bus: "rs485", address: 255 },
  ];
  const { scan, panel } = await scanRig(meters, { rs485 });
  assert.equal(found(await scan({ bus: "rs485" })), ["255 pac2200", "3 iem3x55"]);
  panel.gateway("rs485").onlyAddress = 255;
  const result = await scan({ bus: "rs485" });
  assert.equal(found(result), ["1 pac2200"]);
  assert.equal(result.buses[0].notes, ["This device answers at every address, so it is listed once."]);
});

test("a wrong Modbus TCP bus or RTS setting is refused with its cause", async () => {
  for (const [options, meter, message] of [
    [{ rs485: { port: "modbus-tcp:192.0.2.7" } }, {}, "Modbus TCP is modbus-tcp://host"],
    [{ rs485: { port: "modbus-tcp://host:70000" } }, {}, "Modbus TCP is modbus-tcp://host"],
    [{ rs485: { port: "tcp://host" } }, {}, "a serial server is tcp://host:port"],
    [{ buses: { mbus: { protocol: "mbus", ...rs485 } } }, {}, "only a modbus bus can be Modbus TCP"],
    [{ rs485: { ...rs485, rts: "on" } }, {}, "only a modbus bus on a serial device"],
    [{ rs485: { rts: true } }, {}, '"true" is not one of on, off'],
    [{}, { address: 255 }, "not a number from 1 to 247"],
  ]) {
    assert.match(await rig([{ model: "iem3x55", ...meter }], options).catch((error) => error.message), message);
  }
});

test.run();
