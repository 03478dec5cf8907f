import fc from "fast-check";
import { generate, parser } from "mqtt-packet";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { sleep } from "../../../src/platform/clock.ts";
import { mqttConnector } from "../../../src/platform/moddable/mqtt.ts";
import { PacketReader } from "../../../src/platform/moddable/mqtt-packets.ts";
import { isSoundFlight } from "../../../src/platform/moddable/tls-flight.ts";
import { testClock } from "../../support/clock.ts";
import { rig } from "../../support/rig.ts";

const WINDOW_BYTES = 1436;

/** The board's client on a small window, with a broker at its other end that reads with npm's mqtt-packet. */
function board(getClock) {
  const broker = { packets: [], returnCode: 0, sockets: [], misuses: [], onSubscribe: () => [] };
  class Socket {
    isClosed = false;
    room = WINDOW_BYTES;
    private waiting = [];
    private inFlight = [];
    private readonly parser = parser().on("packet", (packet) => this.answer(packet));

    constructor(
      readonly endpoint,
      accept,
    ) {
      broker.sockets.push(this);
      this.listener = accept(this);
      this.later(() => this.listener.onReady());
    }
    read(limit) {
      if (this.waiting.length > limit) this.later(() => this.listener.onReady());
      return this.waiting.length > 0 ? Uint8Array.from(this.waiting.splice(0, limit)) : undefined;
    }
    write(bytes) {
      if (broker.writeFault) throw new Error(broker.writeFault);
      if (this.inFlight.push(Buffer.from(bytes)) === 1) this.later(() => this.acknowledge());
      this.room -= bytes.length;
      if (this.isClosed || this.room < 0) broker.misuses.push("a write of more than the room");
    }
    close() {
      this.isClosed = true;
    }
    send(packet) {
      this.waiting.push(...(broker.junk ?? generate(packet)));
    }
    private acknowledge() {
      this.room = WINDOW_BYTES;
      this.parser.parse(Buffer.concat(this.inFlight.splice(0)));
      this.listener.onReady();
    }
    private answer(packet) {
      const { cmd, qos, messageId } = packet;
      broker.packets.push(packet);
      if (cmd === "connect") this.send({ cmd: "connack", returnCode: broker.returnCode });
      if (cmd === "pingreq" && !broker.isMute) this.send({ cmd: "pingresp" });
      if (cmd === "publish" && qos === 1) this.send({ cmd: "puback", messageId });
      if (cmd === "subscribe" && packet.subscriptions[0].topic.endsWith("/info"))
        for (const message of broker.onSubscribe()) this.send({ cmd: "publish", ...message });
    }
    private later(callback) {
      getClock().after(2, () => this.isClosed || callback());
    }
  }
  const clock = { after: (...args) => getClock().after(...args) };
  async function connect({ host, port }, accept) {
    await sleep(clock, 50);
    if (host !== "broker") throw new Error(`the name ${host} is not known`);
    new Socket(`${host}:${port}`, accept);
  }
  return { broker, connectMqtt: mqttConnector({ clock, connect, encode: (text) => Buffer.from(text) }) };
}

async function site(meters, mqtt = {}) {
  const { broker, connectMqtt } = board(() => setup.clock);
  const setup = await rig(meters, { mqtt: { url: "mqtt://broker", id: "a", ...mqtt }, platform: { connectMqtt } });
  return { ...setup, broker, status: () => setup.gateway.mqtt.status() };
}

test("the login, long payloads and a clean-up pass through a small window", async () => {
  const { broker, clock, freeze, http, status } = await site(Array(8).fill({ model: "ie38md", every: 60 }), {
    username: "u",
    password: "p",
  });
  broker.onSubscribe = () => [
    { topic: "metergate/a/meters/empty/info", payload: "" },
    { topic: "t".repeat(700), payload: "x" },
    { topic: "metergate/a/meters/gone/info", payload: "x".repeat(900) },
    { topic: "metergate/a/meters/m1/info", payload: '{"model":"ie38md","homeAssistant":true}' },
  ];
  await clock.advance(8000);
  await freeze();
  await clock.advance(3000);
  const { packets } = broker;
  const [lookout, { clientId, username, password, keepalive, will }] = packets.filter(
    ({ cmd }) => cmd === "connect",
  );
  assert.equal([lookout.will, lookout.username, lookout.clientId === clientId], [undefined, "u", false]);
  assert.equal(
    [
      broker.sockets[0].endpoint,
      clientId,
      username,
      String(password),
      keepalive,
      String(will.payload),
      will.retain,
    ],
    ["broker:1883", "metergate-a", "u", "p", 60, "offline", true],
  );
  const freezes = packets
    .filter(({ qos, cmd }) => cmd === "publish" && qos === 1)
    .map(({ payload }) => String(payload));
  assert.equal(freezes, [(await http("GET", "/api/freezes/latest")).text]);
  assert.ok(freezes[0].length > WINDOW_BYTES);
  const cleared = packets.filter(({ topic, payload }) => topic?.endsWith("/info") && payload.length === 0);
  assert.equal(
    cleared.map(({ topic }) => topic),
    ["metergate/a/meters/empty/info", "metergate/a/meters/gone/info"],
  );
  assert.equal([broker.misuses, status().connections, status().freezesSent], [[], 1, 1]);
});

test("every failure is told in words and closes the socket, and none is thrown", async () => {
  const cases = [
    ["the name nowhere is not known", { url: "mqtt://nowhere" }],
    ["too little memory for TLS", { url: "mqtts://broker" }],
    ["refused the login", {}, (broker) => Object.assign(broker, { returnCode: 5 })],
    ["would block", {}, (broker) => Object.assign(broker, { writeFault: "would block" })],
    ["is not MQTT", {}, (broker) => Object.assign(broker, { junk: Buffer.from("HTTP/1.1 400".padEnd(99)) })],
    ["is not MQTT", {}, (broker) => Object.assign(broker, { junk: Buffer.alloc(9, 0xff) })],
  ];
  for (const [words, mqtt, prepare] of cases) {
    const { broker, clock, status } = await site([], mqtt);
    prepare?.(broker);
    await clock.advance(400);
    assert.match(status().error, words);
    assert.ok(broker.sockets.every(({ isClosed }) => isClosed));
  }
});

test("a connection that is closed while its name is being resolved leaves no socket open", async () => {
  const { broker, clock, gateway } = await site([]);
  await clock.advance(10);
  gateway.stop();
  await clock.advance(1000);
  assert.equal([broker.sockets.map(({ isClosed }) => isClosed), broker.packets], [[true], []]);
});

test("pings keep a quiet connection, and one that gets no answer ends it", async () => {
  const { broker, clock, http, status } = await site([]);
  await clock.advance(310_000);
  assert.equal([broker.packets.filter(({ cmd }) => cmd === "pingreq").length, status().connections], [10, 1]);
  broker.isMute = true;
  await clock.advance(51_000);
  assert.ok(broker.sockets[0].isClosed);
  assert.match((await http("GET", "/api/events")).text, "the broker stopped answering");
});

test("packets are found wherever the stream is cut, and a long one keeps only its start", () => {
  const payloads = fc.array(fc.oneof(fc.nat(300), fc.constant(20_000)), { minLength: 1, maxLength: 6 });
  const found = fc.property(payloads, fc.integer({ min: 1, max: 300 }), (lengths, step) => {
    const packets = [];
    const reader = new PacketReader(100, {
      takePacket: (type, start, length) => packets.push([type, [...start], length]),
    });
    const stream = Buffer.concat(
      lengths.map((length) => generate({ cmd: "publish", topic: "t", payload: Buffer.alloc(length, 7) })),
    );
    for (let at = 0; at < stream.length; at += step) reader.feed(stream.subarray(at, at + step));
    assert.equal(
      packets,
      lengths.map((length) => [3, [0, 1, 116, ...Array(Math.min(97, length)).fill(7)], 3 + length]),
    );
  });
  fc.assert(found, { seed: 1 });
});

test("packet ids pass over 0", async () => {
  const clock = testClock();
  const { broker, connectMqtt } = board(() => clock);
  const options = {
    broker: { host: "broker" },
    clientId: "a",
    keepAliveSeconds: 60,
    will: { topic: "t", payload: "x" },
  };
  const connection = connectMqtt(options, { onReady() {}, onAcknowledged() {} });
  await clock.advance(100);
  connection.packetId = 0xfffe;
  for (let count = 0; count < 2; count++) connection.begin("t", 0, "confirmed");
  await clock.advance(100);
  assert.equal(
    broker.packets.slice(1).map(({ messageId }) => messageId),
    [0xffff, 1],
  );
});

test("a TLS server's flight must be in order, and its key exchange signed", () => {
  const record = (type, body = [], kind = 22) => [kind, 3, 3, 0, 4 + body.length, type, 0, 0, body.length, ...body];
  const [hello, certificate, request, done] = [2, 11, 13, 14].map((type) => record(type));
  const exchange = (hash, signature) => record(12, [3, 0, 23, 2, 4, 1, hash, signature, 0, 1, 9]);
  const isSound = (...records) => isSoundFlight(Uint8Array.from(records.flat()), true);
  assert.ok(isSound(hello, certificate, exchange(4, 1), request, done) && isSound(hello, certificate, done));
  assert.ok(
    isSoundFlight(
      Uint8Array.from([hello, certificate, record(12, [0, 1, 7, 0, 1, 2, 0, 1, 5, 4, 1]), done].flat()),
      false,
    ),
  );
  const unsound = [
    [hello, certificate, exchange(0, 1), done],
    [hello, certificate, exchange(4, 0), done],
    [hello, done],
    [hello, certificate, exchange(4, 1), done, exchange(4, 1), done],
    [hello, certificate, record(14, [], 23)],
  ];
  assert.equal(
    unsound.map((records) => isSound(...records)),
    Array(5).fill(false),
  );
});

test.run();
