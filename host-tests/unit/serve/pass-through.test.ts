import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { longFrame, shortFrame, takeFrame } from "../../../src/protocols/mbus/frame.ts";
import { Telegram } from "../../../src/protocols/mbus/telegram.ts";
import { bytes } from "../../support/bytes.ts";
import { rig } from "../../support/rig.ts";

const [MODBUS_PORT, MBUS_PORT] = [5021, 5022];
const SELECT_SHOP = longFrame(0x73, 0xfd, 0x52, [...bytes("78 56 34 12 FF FF FF FF")]);

/** m1 and m2 are on RS-485; m3 sends three telegrams, and m4 and m5 are selected by their numbers. */
async function site({ write = false, ...options } = {}) {
  const meters = [
    { model: "ie38md", every: 1 },
    { model: "iem3x55", every: 1, baud: 9600 },
    { model: "iem3x35", every: 5 },
    { model: "le03mb-ct", secondary: "12345678", every: 5 },
    { model: "ie38mm", secondary: "12349999", every: 5 },
  ];
  const passThrough = [
    { bus: "rs485", port: MODBUS_PORT, allow: ["127.0.0.0/8"], write },
    { bus: "mbus", port: MBUS_PORT, allow: ["127.0.0.1"], write },
  ];
  const setup = await rig(meters, { passThrough, token: "secret", ...options });
  await setup.clock.advance(15_000);
  async function ask(client, request, patienceMs = 12_000) {
    client.send(request);
    for (let waitedMs = 0; waitedMs < patienceMs; waitedMs += 20) {
      await setup.clock.advance(20);
      const reply = client.received();
      if (reply.length > 0) return Buffer.from(reply);
    }
    return undefined;
  }
  const [rtu, mbus] = [setup.network.connect(MODBUS_PORT), setup.network.connect(MBUS_PORT)];
  async function modbus(unit, pdu) {
    const reply = await ask(rtu, [0xab, 0xcd, 0, 0, 0, 1 + bytes(pdu).length, unit, ...bytes(pdu)]);
    assert.equal([...reply.subarray(0, 7)], [0xab, 0xcd, 0, 0, 0, reply.length - 6, unit]);
    return reply.subarray(7).toString("hex");
  }
  function sentOn(bus) {
    const frames = [];
    setup.panel.wire(bus).onRequest = (frame) => frames.push(Buffer.from(frame).toString("hex"));
    return frames;
  }
  return {
    ...setup,
    ask,
    modbus,
    sentOn,
    mbus: (frame, patienceMs) => ask(mbus, frame, patienceMs),
    mbusClient: mbus,
  };
}

test("Modbus reads reach each meter at its own line settings, and its exceptions come back", async () => {
  const { modbus } = await site();
  assert.is(await modbus(1, "04 0001 0003"), `0406${Buffer.from("IE38MD").toString("hex")}`);
  assert.match(String(Buffer.from(await modbus(2, "2B 0E 01 00"), "hex")), "Schneider");
  const refusals = [
    await modbus(2, "04 0000 0001"),
    await modbus(2, "01 0000 0008"),
    await modbus(1, "03 0000 00FF"),
  ];
  assert.equal(refusals, ["8401", "8101", "8303"]);
  assert.equal([await modbus(9, "03 0000 0001"), await modbus(255, "03 0000 0001")], ["830b", "830a"]);
});

test("nothing that writes reaches a bus unless writing is allowed", async () => {
  const { modbus, mbus, sentOn, http } = await site();
  const [onRs485, onMbus] = [sentOn("rs485"), sentOn("mbus")];
  for (const pdu of ["05 0001 FF00", "06 0001 0001", "10 0001 0001 02 0001", "08 0001 0000", "2B 0D 00", "41"]) {
    assert.is(await modbus(1, pdu), `${(0x80 | bytes(pdu)[0]).toString(16)}01`);
  }
  const writes = [longFrame(0x53, 3, 0x51, [1, 0x7a, 9]), longFrame(0x53, 3, 0xbd), longFrame(0x53, 3, 0xb1, [1])];
  for (const frame of writes) assert.is(await mbus(frame, 5000), undefined);
  assert.equal(
    onRs485.filter((frame) => !/^0[12]0[34]/.test(frame)),
    [],
  );
  assert.equal(
    writes.filter((frame) => onMbus.includes(Buffer.from(frame).toString("hex"))),
    [],
  );
  assert.equal(
    (await http("GET", "/api/status")).json.passThrough.map(({ refused }) => refused),
    [6, 3],
  );
});

test("an allowed write is carried and logged, but never a broadcast, a latch's register, or during a freeze", async () => {
  for (const echo of [false, true]) {
    const { modbus, mbus, panel, gateway, http, sentOn } = await site({ write: true });
    panel.wire("rs485").faults.echo = echo;
    await modbus(1, "04 0001 0001");
    assert.is(await modbus(1, "06 0001 4141"), "0600014141");
    assert.match((await http("GET", "/api/events")).text, "127.0.0.1 is writing to bus rs485");
    assert.equal([...(await mbus(longFrame(0x53, 3, 0x50)))], [0xe5]);
    const sent = sentOn("rs485");
    const latch = [
      await modbus(0, "06 076E 0001"),
      await modbus(1, "06 0771 0001"),
      await modbus(1, "10 076C 0002 04 0000 0001"),
    ];
    assert.equal([latch, sent.filter((frame) => !/^0[12]0[34]/.test(frame))], [["860a", "8602", "9002"], []]);
    gateway.requestFreeze();
    assert.equal(
      [await modbus(1, "06 0001 4141"), await mbus(longFrame(0x53, 3, 0x50), 2000)],
      ["8606", undefined],
    );
  }
});

test("clients that never pause spoil no freeze, and no meter goes stale", async () => {
  const { network, clock, freeze, qualities, panel } = await site();
  const [rtu, mbus] = [network.connect(MODBUS_PORT), network.connect(MBUS_PORT)];
  const seen = new Set();
  let [turn, replies] = [0, 0];
  function pester() {
    rtu.send(bytes(`0001 0000 0006 0${turn++ % 2 ? 1 : 9} 04 0001 007D`));
    rtu.received();
    const isAnswered = mbus.received().length > 0;
    if (isAnswered || turn % 80 === 1) mbus.send(shortFrame(replies++ % 2 ? 0x5b : 0x7b, 3));
  }
  for (let step = 0; step < 600; step++) {
    pester();
    await clock.advance(100);
    for (const quality of qualities()) seen.add(quality);
  }
  const { timeMs, entries } = await freeze(pester);
  assert.equal([[...seen], replies > 15], [["good"], true]);
  assert.equal(
    entries.map(({ method }) => method),
    ["frozen", ...Array(4).fill("interpolated")],
  );
  const [{ low, high }] = entries[0].counters;
  const truth = panel.meter("m1").energyImportWh(timeMs);
  assert.ok(low <= truth && truth < high + 1);
});

test("a late reply to a client's read never passes for a poll's", async () => {
  const { modbus, panel, clock, value } = await site();
  const wire = panel.wire("rs485");
  let pollLength = 0;
  wire.onRequest = (frame) => {
    if (frame[0] === 1) pollLength ||= frame[5];
    wire.faults.late = Number(frame[0] === 1 && frame[2] === 0 && frame[3] === 2);
  };
  await clock.advance(1000);
  for (let round = 0; round < 10; round++) {
    assert.is(await modbus(1, `04 0002 00${pollLength.toString(16).padStart(2, "0")}`), "840b");
    await clock.advance(330);
    assert.ok(Math.abs(value("m1", "voltage_l1") - 230) < 15);
  }
});

test("an M-Bus client keeps its selection and its place in a read-out, though polls come between", async () => {
  const { mbus, clock, qualities } = await site();
  async function readOut(pauseMs) {
    const lengths = [(await mbus(shortFrame(0x40, 3))).length];
    for (const control of [0x7b, 0x5b, 0x5b, 0x7b]) {
      await clock.advance(pauseMs);
      lengths.push((await mbus(shortFrame(control, 3))).length);
    }
    return lengths;
  }
  const [ack, first, second, repeated, third] = await readOut(0);
  assert.equal([ack, new Set([first, second, third]).size, repeated], [1, 3, second]);
  assert.equal(await readOut(7000), [ack, first, second, repeated, third]);

  assert.is(await mbus(shortFrame(0x7b, 0xfd), 6000), undefined);
  assert.equal([...(await mbus(SELECT_SHOP))], [0xe5]);
  await clock.advance(7000);
  assert.is(new Telegram(await mbus(shortFrame(0x7b, 0xfd))).id, "12345678");
  assert.equal(new Set(qualities()), new Set(["good"]));
});

test("a collision reaches the client as noise; a reply that it has given up on does not reach it", async () => {
  const { mbus, mbusClient, clock } = await site();
  await mbus(longFrame(0x73, 0xfd, 0x52, [...bytes("FF FF 34 12 FF FF FF FF")]));
  const noise = await mbus(shortFrame(0x7b, 0xfd));
  assert.ok(noise.length > 20);
  assert.instance(takeFrame(noise), Error);

  await mbus(shortFrame(0x40, 3));
  mbusClient.send(shortFrame(0x7b, 3));
  await clock.advance(100);
  assert.is(await mbus(shortFrame(0x40, 77)), undefined);
});

test("only listed addresses get in, and a stranger pushes nobody out", async () => {
  const { network, modbus, gateway, clock } = await site({ modbusTcp: { allow: ["10.1.0.0/16"] } });
  const strangers = [MODBUS_PORT, MODBUS_PORT, MODBUS_PORT, MBUS_PORT, 5020].map((port) =>
    network.connect(port, "10.2.0.1"),
  );
  const scada = network.connect(5020, "::ffff:10.1.2.3");
  assert.equal([strangers.every(({ closed }) => closed), scada.closed], [true, false]);
  assert.is(await modbus(1, "04 0001 0001"), "04024945");
  const change = gateway.changeConfig((config) => ({
    ...config,
    modbusTcp: { ...config.modbusTcp, allow: ["10.2.0.1"] },
  }));
  await clock.advance(5000);
  await change;
  assert.equal(
    [scada.closed, network.connect(5020, "10.2.0.1").closed, network.connect(MODBUS_PORT).closed],
    [true, false, false],
  );
});

test("no bytes break a pass-through or the polling", async () => {
  const { network, clock, qualities } = await site();
  const heads = fc.constantFrom(
    [],
    [0, 0, 0, 0, 0, 6, 1],
    [0, 0, 0, 0, 0, 2, 2],
    [0x68, 0xff, 0xff, 0x68],
    [...SELECT_SHOP],
  );
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(MODBUS_PORT, MBUS_PORT),
      heads,
      fc.uint8Array({ maxLength: 600, size: "max" }),
      async (port, head, junk) => {
        const client = network.connect(port);
        client.send([...head, ...junk]);
        await clock.advance(300);
        client.end();
      },
    ),
    { seed: 1, numRuns: 150 },
  );
  assert.equal(new Set(qualities()), new Set(["good"]));
});

test.run();
