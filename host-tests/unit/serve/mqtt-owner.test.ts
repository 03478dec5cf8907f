import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { startGateway } from "../../../src/gateway/gateway.ts";
import { MemoryNetwork } from "../../../src/simulator/network.ts";
import { SimulatedPanel } from "../../../src/simulator/panel.ts";
import { memoryAreas } from "../../../src/storage/areas.ts";
import { testClock } from "../../support/clock.ts";
import { MemoryBroker } from "../../support/memory-broker.ts";
import { rig } from "../../support/rig.ts";

const BASE = "metergate/metergate";
const CONFIG = JSON.stringify({
  buses: { rs485: { protocol: "modbus", port: "/dev/a" } },
  meters: [{ id: "main", model: "iem3x55", bus: "rs485", address: 1, unit: 1, every: 20 }],
  mqtt: { url: "mqtt://broker", homeAssistant: false },
});

/** Gateways with the default name and a meter `main`, on one clock and one broker. */
function building() {
  const clock = testClock();
  const broker = Object.assign(new MemoryBroker(), { clock });
  async function start(serial, flash = memoryAreas()) {
    const config = parseConfig(Buffer.from(CONFIG));
    const panel = new SimulatedPanel(config, clock, { seed: 1 });
    panel.meter("main").serial = serial;
    const gateway = await startGateway(config, {
      clock,
      flash,
      openSerial: panel.openSerial,
      listen: new MemoryNetwork(clock).listen,
      connectMqtt: broker.connect,
      maxClients: 8,
      encode: (text) => Buffer.from(text),
      memory: () => ({}),
      log: assert.unreachable,
    });
    return { gateway, flash, status: () => gateway.mqtt.status() };
  }
  /** Whose readings the topic has carried, with each change. */
  const serials = () =>
    broker
      .payloads(`${BASE}/meters/main/reading`)
      .map((json) => JSON.parse(json).serial)
      .filter((serial, at, all) => serial !== all[at - 1]);
  return { clock, broker, start, serials };
}

test("a second gateway says that the topics are taken, and neither publishes nor throws the first out", async () => {
  const { clock, broker, start, serials } = building();
  const first = await start("11111111");
  await clock.advance(30_000);
  const second = await start("22222222");
  await clock.advance(300_000);
  assert.equal([serials(), broker.payloads(`${BASE}/availability`)], [["11111111"], ["online"]]);
  assert.equal([first.status().connections, second.status().messages], [1, 0]);
  assert.match(second.status().error, `another gateway publishes under ${BASE}`);

  // Not while the first is off either, nor when the broker has lost all that it knew.
  first.gateway.stop();
  await clock.advance(200_000);
  assert.match(second.status().error, "a gateway with other meters");
  await start("11111111", first.flash);
  await clock.advance(10_000);
  broker.stop();
  broker.retained.clear();
  await clock.advance(200_000);
  broker.isUp = true;
  await clock.advance(300_000);
  assert.equal(
    [serials(), broker.retained.get(`${BASE}/availability`), second.status().messages],
    [["11111111"], "online", 0],
  );
});

test("of two that start at once, one publishes", async () => {
  const { clock, start, serials } = building();
  const both = [await start("11111111"), await start("22222222")];
  await clock.advance(200_000);
  assert.equal([serials().length, both.map(({ status }) => status().connections).sort()], [1, [0, 1]]);
});

test("a copy of a running gateway's data folder, or one of version 0.1.0, is seen too", async () => {
  const { clock, broker, start, serials } = building();
  const first = await start("11111111");
  await clock.advance(30_000);
  const copy = await start("22222222", first.flash);
  await clock.advance(100_000);
  assert.equal([serials(), copy.status().messages], [["11111111"], 0]);
  for (const { gateway } of [first, copy]) gateway.stop();

  broker.retained.clear();
  broker.take({ topic: `${BASE}/availability`, payload: "online", delivery: "retained" });
  const { status } = await start("22222222");
  for (let round = 0; round < 20; round++) {
    await clock.advance(10_000);
    broker.take({ topic: `${BASE}/meters/main/reading`, payload: "{}", delivery: "plain" });
  }
  assert.equal([status().messages, status().error.startsWith("another gateway")], [0, true]);
});

test("a replacement that reads the same meters carries on, though the dead gateway is still `online`", async () => {
  const { clock, broker, start } = building();
  const dead = await start("11111111");
  await clock.advance(30_000);
  broker.losePower();
  dead.gateway.stop();
  broker.isUp = true;
  const { status, gateway } = await start("11111111");
  await clock.advance(40_000);
  assert.equal([status().connected, status().error], [true, null]);

  // As after a restart without a data folder.
  gateway.stop();
  const again = await start("11111111");
  await clock.advance(5000);
  assert.ok(again.status().connected);
});

test("a gateway keeps its topics when its meter is replaced while it is off; a stranger gets them once they are cleared", async () => {
  const { clock, broker, start, serials } = building();
  const before = await start("11111111");
  await clock.advance(30_000);
  before.gateway.stop();
  const after = await start("33333333", before.flash);
  await clock.advance(20_000);
  after.gateway.stop();
  await start("22222222");
  await clock.advance(100_000);
  assert.equal(serials(), ["11111111", "33333333"]);
  broker.take({ topic: `${BASE}/owner`, payload: "", delivery: "retained" });
  await clock.advance(200_000);
  assert.is(serials().at(-1), "22222222");
});

test("a broker that lets only the known client id in still gets the readings", async () => {
  const { clock, broker, start, serials } = building();
  broker.onlyClient = "metergate-metergate";
  await start("11111111");
  await clock.advance(15_000);
  assert.equal(serials(), ["11111111"]);
});

test("turning MQTT on gives an id of its own, which later changes and a backup keep", async () => {
  const token = "a-long-secret";
  async function setUp(...changes) {
    const broker = new MemoryBroker();
    const { http, clock } = await rig([], { token, platform: { connectMqtt: broker.connect } });
    broker.clock = clock;
    const ids = [];
    for (const change of changes) {
      await http("PUT", "/api/config", { token, body: { buses: {}, meters: [], ...change } });
      ids.push((await http("GET", "/api/config")).json.mqtt.id);
    }
    return ids;
  }
  const mqtt = { url: "mqtt://broker" };
  const [[one, renamed], [other]] = [await setUp({ mqtt }, { mqtt, name: "Hall" }), await setUp({ mqtt })];
  assert.match(one, /^metergate-[0-9a-f]{6}$/);
  assert.equal([renamed, other === one, await setUp({ mqtt: { ...mqtt, id: one } })], [one, false, [one]]);
});

test.run();
