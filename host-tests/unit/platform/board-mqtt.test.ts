import { buildSync } from "esbuild";
import { generate, parser } from "mqtt-packet";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { isSoundFlight } from "../../../src/platform/moddable/tls-flight.ts";
import { testClock } from "../../support/clock.ts";
import { FakeMqttClient } from "../../support/fake-mqtt-client.ts";
import { rig } from "../../support/rig.ts";

const WINDOW_BYTES = 1440;
const MAX_SEGMENTS = 9;
const build = { entryPoints: ["src/platform/moddable/mqtt.ts"], bundle: true, format: "cjs", packages: "external" };
const load = new Function("module", "require", "System", buildSync({ ...build, write: false }).outputFiles[0].text);

/** The board's adapter, on lwIP's kind of socket, with a broker at its other end. */
function board(getClock) {
  const broker = { packets: [], returnCode: 0, sockets: [], misuses: [], onSubscribe: () => [] };
  class TCP {
    private waiting = [];
    private inFlight = [];
    isClosed = false;
    private readonly parser = parser().on("packet", (packet) => this.answer(packet));

    constructor(readonly options) {
      this.target = options.target;
      broker.sockets.push(this);
      this.later(() => options.onWritable.call(this, WINDOW_BYTES));
    }
    read(into) {
      if (into.length === 0 || into.length > this.waiting.length) broker.misuses.push("a read of too many bytes");
      into.set(this.waiting.splice(0, into.length));
    }
    write(bytes) {
      if (broker.writeFault) throw new Error(broker.writeFault);
      if (this.inFlight.push(Buffer.from(bytes)) === 1) this.later(() => this.acknowledge());
      const room = WINDOW_BYTES - Buffer.concat(this.inFlight).length;
      if (this.isClosed || room < 0 || this.inFlight.length > MAX_SEGMENTS)
        broker.misuses.push("a write would block");
      return room;
    }
    close() {
      this.isClosed = true;
    }
    send(packet) {
      this.waiting.push(...generate(packet));
      this.later(() => this.waiting.length > 0 && this.options.onReadable.call(this, this.waiting.length));
    }
    private acknowledge() {
      this.parser.parse(Buffer.concat(this.inFlight.splice(0)));
      this.options.onWritable.call(this, WINDOW_BYTES);
    }
    private answer(packet) {
      const { cmd, qos, messageId } = packet;
      broker.packets.push(packet);
      if (cmd === "connect") this.send({ cmd: "connack", returnCode: broker.returnCode });
      if (cmd === "publish" && qos === 1) this.send({ cmd: "puback", messageId });
      if (cmd === "subscribe")
        for (const message of broker.onSubscribe()) this.send({ cmd: "publish", ...message });
    }
    private later(callback) {
      getClock().after(2, () => this.isClosed || callback());
    }
  }
  const modules = { "embedded:network/mqtt/client": FakeMqttClient, "embedded:io/socket/tcp": TCP };
  const System = {
    resolve: (host, done) => getClock().after(50, () => done(host, host === "broker" ? "10.0.0.9" : undefined)),
  };
  const module = {};
  load(module, (name) => modules[name], System);
  const clock = { after: (...args) => getClock().after(...args) };
  return { broker, connectMqtt: module.exports.mqttConnector({ clock, encode: (text) => Buffer.from(text) }) };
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
    { topic: "metergate/a/meters/gone/info", payload: "x".repeat(900) },
    { topic: "metergate/a/meters/m1/info", payload: '{"model":"ie38md","homeAssistant":true}' },
  ];
  await clock.advance(8000);
  await freeze();
  await clock.advance(3000);
  const [{ clientId, username, password, keepalive, will }, ...packets] = broker.packets;
  assert.equal(
    [
      broker.sockets[0].options.address,
      clientId,
      username,
      String(password),
      keepalive,
      String(will.payload),
      will.retain,
    ],
    ["10.0.0.9", "metergate-a", "u", "p", 60, "offline", true],
  );
  const freezes = packets
    .filter(({ qos, cmd }) => cmd === "publish" && qos === 1)
    .map(({ payload }) => String(payload));
  assert.equal(freezes, [(await http("GET", "/api/freezes/latest")).text]);
  assert.ok(freezes[0].length > WINDOW_BYTES);
  const cleared = packets.filter(({ topic, payload }) => topic?.endsWith("/info") && payload.length === 0);
  assert.equal(
    cleared.map(({ topic }) => topic),
    ["metergate/a/meters/gone/info"],
  );
  assert.equal([broker.misuses, status().connections, status().freezesSent], [[], 1, 1]);
});

test("every failure is told in words and closes the socket, and none is thrown", async () => {
  const cases = [
    ["the name nowhere is not known", { url: "mqtt://nowhere" }],
    ["too little memory for TLS", { url: "mqtts://broker" }],
    ["refused the login", {}, (broker) => Object.assign(broker, { returnCode: 5 })],
    ["would block", {}, (broker) => Object.assign(broker, { writeFault: "would block" })],
    [
      "cannot read",
      {},
      (broker) =>
        Object.assign(broker, {
          onSubscribe: () => [
            { topic: "t", payload: "" },
            { topic: "t", payload: "x" },
          ],
        }),
    ],
  ];
  for (const [words, mqtt, prepare] of cases) {
    const { broker, clock, status } = await site([], mqtt);
    prepare?.(broker);
    await clock.advance(400);
    assert.match(status().error, words);
    assert.ok(broker.sockets.every(({ isClosed }) => isClosed));
  }
});

test("a connection that is closed while its name is being resolved opens no socket", async () => {
  const { broker, clock, gateway } = await site([]);
  await clock.advance(10);
  gateway.stop();
  await clock.advance(1000);
  assert.equal(broker.sockets, []);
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
