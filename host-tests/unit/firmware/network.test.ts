import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bytes } from "../../support/bytes.ts";
import { fakeBoard, PANEL, POWER_ON } from "../../support/fake-board.ts";

const NOON = Date.UTC(2026, 5, 1, 12);
const boardTimeMs = async (board) => Date.parse((await board.get("/api/status")).clock.time);

/** Answers from 10.0.0.1, 200 ms away, with the time `offsetMs` plus the monotonic time. */
function timeServer(board, offsetMs, spoil = (_reply) => {}) {
  board.hosts["pool.ntp.org"] = "10.0.0.1";
  board.onDatagram = (request, address, port, socket) => {
    if (address !== "10.0.0.1" || port !== 123) return;
    const reply = Buffer.alloc(48);
    const seconds = (offsetMs + board.clock.monotonicMs() + 200) / 1000 + 2_208_988_800;
    reply.set([0x24, 2]);
    request.copy(reply, 24, 40);
    for (const at of [32, 40])
      reply.writeBigUInt64BE(BigInt.asUintN(64, BigInt(Math.round(seconds * 2 ** 16)) << 16n), at);
    spoil(reply);
    board.clock.after(400, () => socket.deliver(reply, address, port));
  };
}

test("metering starts with no network, and the servers come when it does", async () => {
  const board = await (await fakeBoard("wt32-eth01")).commission();
  let requests = 0;
  board.panel.wire("rs485").onRequest = () => requests++;
  board.hasLink = false;
  await board.reset(POWER_ON);
  assert.ok(requests > 0);
  board.hasLink = true;
  await board.clock.advance(3000);
  assert.equal(await board.qualities(), ["good", "good"]);
});

for (const name of ["wt32-eth01", "s3-rs485-can"]) {
  test(`${name}: a network driver that fails to start is logged, and tried again while the meters are polled`, async () => {
    const board = await (await fakeBoard(name)).commission();
    board.driverFault = true;
    await board.reset(POWER_ON);
    await board.clock.advance(200_000);
    assert.match(board.terminal, "tried again in a minute: the driver gave ESP_ERR_TIMEOUT");
    assert.equal(
      [await board.qualities(), (await board.get("/api/status")).board.network.connected],
      [["good", "good"], false],
    );
    board.driverFault = false;
    await board.clock.advance(65_000);
    assert.equal([(await board.get("/api/status")).board.network.connected, board.misuses], [true, []]);
  });
}

test("sixteen requests at once are all answered, four at a time", async () => {
  const board = await (await fakeBoard("wt32-eth01")).commission();
  const clients = Array.from({ length: 16 }, () => board.connect(80));
  const replies = clients.map(() => "");
  for (const client of clients) client.send(Buffer.from("GET /api/modbus-map.csv HTTP/1.0\r\n\r\n"));
  for (let step = 0; step < 300; step++) {
    await board.clock.advance(10);
    for (const [at, client] of clients.entries()) replies[at] += Buffer.from(client.received());
  }
  assert.equal(
    replies.filter((reply) => !reply.includes("shop.freeze_method")),
    [],
  );
});

test("SNTP sets the clock to the millisecond, also past 2036, and a bad answer does not", async () => {
  for (const offsetMs of [NOON + 123, Date.UTC(2040, 0, 1)]) {
    const board = await fakeBoard("wt32-eth01");
    const spoilers = [
      (reply) => reply.fill(0, 24, 32),
      (reply) => reply.fill(0xe4, 0, 1),
      (reply) => reply.fill(0, 1, 2),
    ];
    for (const spoil of spoilers) {
      timeServer(board, offsetMs, spoil);
      await board.clock.advance(1_000_000);
      assert.is((await board.get("/api/status")).clock.set, false);
    }
    timeServer(board, offsetMs);
    await board.clock.advance(1_000_000);
    const askedAtMs = board.clock.monotonicMs();
    assert.ok(Math.abs((await boardTimeMs(board)) - offsetMs - askedAtMs) < 5);
  }
});

test("another time server is asked at once, and the network stays up", async () => {
  const board = await (await fakeBoard("wt32-eth01")).commission();
  timeServer(board, NOON);
  delete board.hosts["pool.ntp.org"];
  await board.admin("PUT", "/api/config", { ...PANEL, network: { timeServer: "10.0.0.1" } });
  await board.clock.advance(5000);
  assert.is((await board.get("/api/status")).clock.source, "sntp");
  assert.not.match(board.terminal, "the network is down");
});

test("a time set over HTTP outlasts a power cut on a board with a clock chip only", async () => {
  for (const [name, source] of [
    ["s3-eth-8di-8ro", "chip"],
    ["wt32-eth01", null],
  ]) {
    const board = await (await fakeBoard(name)).commission();
    assert.is((await board.admin("PUT", "/api/clock", { time: "2026-06-01T14:00" })).status, 400);
    await board.admin("PUT", "/api/clock", { time: "2026-06-01T14:00:00+02:00" });
    await board.reset(POWER_ON);
    assert.is((await board.get("/api/status")).clock.source, source);
    if (source) assert.ok(Math.abs((await boardTimeMs(board)) - NOON - 10_000) < 1000);
  }
});

test("steps of the clock and the wrap of the ticks disturb neither polls nor freezes", async () => {
  const board = await (await fakeBoard("wt32-eth01", { systemOffsetMs: NOON })).commission();
  for (const stepMs of [0, -7_200_000, 86_400_000]) {
    await board.admin("PUT", "/api/clock", { time: new Date((await boardTimeMs(board)) + stepMs) });
    assert.equal(await board.qualities(), ["good", "good"]);
    await board.clock.advance(1_000_000);
    const { time, meters } = await board.get("/api/freezes/latest");
    assert.equal(
      meters.map(({ method }) => method),
      ["frozen", "interpolated"],
    );
    assert.ok(Math.abs((await boardTimeMs(board)) - Date.parse(time)) < 1_000_000);
  }
  assert.equal([board.resets, Math.floor((await board.get("/api/status")).uptime / 100)], [[], 30]);
});

test("a Wi-Fi board offers its access point until it has joined, and joins again for ever", async () => {
  const board = await fakeBoard("s3-rs485-can", { wifi: { ssid: "Büro", password: "right password" } });
  const network = async () => (await board.get("/api/status")).board.network;
  assert.equal([board.accessPoint, (await network()).address], ["metergate-3fa2", "192.168.4.1"]);
  await board.setUp({ ssid: "Büro", password: "wrong password" });
  await board.clock.advance(120_000);
  assert.is((await network()).kind, "access point");
  const fixed = { ssid: "Büro", address: "10.0.0.5/24", gateway: "10.0.0.1" };
  await board.admin("PUT", "/api/config", { ...PANEL, network: { ...fixed, password: "right password" } });
  await board.admin("PUT", "/api/config", await board.get("/api/config"));
  await board.clock.advance(10_000);
  assert.equal([board.accessPoint, (await network()).address, board.nameServer], ["", "10.0.0.5", "10.0.0.1"]);
  assert.not.match((await board.admin("GET", "/api/config")).text, "right password");

  const { wifi } = board;
  board.wifi = board.isJoined = undefined;
  await board.clock.advance(3_600_000);
  assert.is(board.accessPoint, "");
  board.wifi = wifi;
  await board.clock.advance(20_000);
  assert.is((await network()).connected, true);
});

test("mDNS answers for its own name only, and no packet breaks it", async () => {
  const board = await fakeBoard("wt32-eth01");
  const [socket] = [...board.run.datagramSockets].filter(({ localPort }) => localPort === 5353);
  async function ask(packet, port = 5353) {
    const answers = [];
    board.onDatagram = (answer, address) => answers.push(`${address} ${answer.toString("hex")}`);
    socket.deliver(packet, "192.168.1.9", port);
    await board.clock.advance(1);
    return answers;
  }
  const name = "096d6574657267617465056c6f63616c00";
  // Another host's AAAA, then ours in capitals with a pointer to "local".
  const query = bytes(
    "1234 0000 0002 0000 0000 0000 0170 056c6f63616c00 001c 0001 094d4554455247415445 c00e 0001 0001",
  );
  assert.equal(await ask(query), [`224.0.0.251 000084000000000100000000${name}00018001000000780004c0a8014d`]);
  assert.equal(await ask(query, 40_000), [
    `192.168.1.9 123484000001000100000000${name}00010001${name}000100010000000a0004c0a8014d`,
  ]);
  assert.equal(await ask(bytes("0000 0000 0001 0000 0000 0000 c00c 0001 0001")), []);
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array(),
      async (junk) => (await ask([...query.subarray(0, 12), ...junk])).length === 0,
    ),
    { seed: 1, numRuns: 300 },
  );
});

test("clients that hold every socket, stop reading or reset do not keep a new one out", async () => {
  const board = await (await fakeBoard("wt32-eth01")).commission();
  const idle = Array.from({ length: 12 }, () => board.connect(80));
  for (const client of idle.slice(6)) client.send(Buffer.from("GET /api/modbus-map.csv HTTP/1.1\r\n\r\nunread"));
  await board.clock.advance(100);
  idle.at(-1).reset();
  board.connect(80).reset();
  assert.match((await board.http("GET", "/api/modbus-map.csv")).text, "shop.freeze_method");
  await board.clock.advance(15_000);
  assert.equal([idle.every(({ isReleased }) => isReleased), board.misuses], [true, []]);
});

test("an M-Bus telegram with a parity error is not believed, though its sum is right", async () => {
  let count = 0;
  const board = await (await fakeBoard("wt32-eth01", { parityErrors: () => ++count })).commission();
  assert.equal(await board.qualities(), ["good", "waiting"]);
  assert.ok((await board.get("/api/status")).buses[1].uartErrors.parity > 0);
});

test.run();
