import { test } from "uvu";
import * as assert from "uvu/assert";
import { atOnce } from "../../../src/billing/ledger/steps.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";
import { memoryAreas } from "../../../src/storage/areas.ts";
import { MemoryBroker } from "../../support/memory-broker.ts";
import { rig } from "../../support/rig.ts";

const BASE = "metergate/panel";

async function site(meters, { broker = new MemoryBroker(), flash = memoryAreas(), mqtt = {}, ...rest } = {}) {
  const platform = { connectMqtt: broker.connect, flash };
  const setup = await rig(meters, { name: "Panel", mqtt: { url: "mqtt://broker", ...mqtt }, platform, ...rest });
  broker.clock = setup.clock;
  return {
    ...setup,
    broker,
    flash,
    status: async () => (await setup.http("GET", "/api/status")).json.mqtt,
    sequences: () => broker.payloads(`${BASE}/freezes`).map((payload) => JSON.parse(payload).sequence),
    entities: () =>
      [...broker.retained]
        .filter(([topic]) => topic.startsWith("homeassistant/"))
        .map(([, json]) => JSON.parse(json)),
  };
}

test("readings come at their period and are never retained; a stale meter is offline and silent", async () => {
  const { clock, broker, panel, http, gateway } = await site([
    { model: "iem3x55", every: 600 },
    { model: "ie38md", id: "a/b+#" },
  ]);
  const odd = `${BASE}/meters/a%2Fb%2B%23`;
  await clock.advance(60_500);
  const readings = broker.payloads(`${BASE}/meters/m1/reading`).map(JSON.parse);
  assert.equal([readings.length, readings.at(-1).values], [7, (await http("GET", "/api/meters/m1")).json.values]);
  assert.equal(
    [...broker.retained.keys()].filter((topic) => topic.endsWith("/reading")),
    [],
  );

  panel.meter("a/b+#").dead = true;
  await clock.advance(17_000);
  const count = broker.payloads(`${odd}/reading`).length;
  await clock.advance(60_000);
  assert.equal(
    [broker.retained.get(`${odd}/availability`), broker.payloads(`${odd}/reading`).length],
    ["offline", count],
  );
  panel.meter("a/b+#").dead = false;
  await clock.advance(70_000);
  const topics = broker.messages.map(({ topic }) => topic);
  assert.is(topics[topics.lastIndexOf(`${odd}/availability`) - 1], `${odd}/reading`);
  assert.equal(broker.payloads(`${odd}/availability`), ["offline", "online", "offline", "online"]);
  gateway.stop();
  assert.equal(broker.payloads(`${BASE}/availability`), ["online", "offline"]);
});

test("after an outage the gateway is online only once each meter's availability is true again", async () => {
  const { clock, broker, panel } = await site(["ie38md"]);
  await clock.advance(5000);
  broker.stop();
  panel.meter("m1").dead = true;
  await clock.advance(30_000);
  broker.isUp = true;
  broker.messages.length = 0;
  await clock.advance(60_000);
  assert.equal(
    broker.messages.slice(1, 3).map(({ topic, payload }) => `${topic} ${payload}`),
    [`${BASE}/meters/m1/availability offline`, `${BASE}/availability online`],
  );
});

test("alarms are published when they change, without waiting for the period", async () => {
  const { clock, broker, panel } = await site(["iem3x35"], { mqtt: { every: 3600 } });
  await clock.advance(100_000);
  panel.meter("m1").serial = "77777777";
  await clock.advance(40_000);
  const kinds = broker
    .payloads(`${BASE}/meters/m1/alarms`)
    .map((json) => JSON.parse(json).alarms.map(({ kind }) => kind));
  assert.equal(kinds, [[], ["replaced"]]);
});

test("Home Assistant is told of each value that a meter has, with classes that its energy dashboard takes", async () => {
  const { clock, entities, http, meter, broker } = await site([
    { model: "iem3x55", every: 600, name: "Main" },
    "mbus",
  ]);
  await clock.advance(10_000);
  const { meters } = (await http("GET", "/api/meters")).json;
  const expected = meters.flatMap(({ id, values }) =>
    [...Object.keys(values), "alarm"].map((name) => `metergate_panel__${id}__${name}`),
  );
  assert.equal(
    entities()
      .map((entity) => entity.unique_id)
      .sort(),
    expected.sort(),
  );
  const classes = [
    "m1__energy_import",
    "m1__power",
    "m1__power_factor",
    "m1__tariff",
    "m2__heat_energy",
    "m2__volume",
  ].map((id) => {
    const entity = entities().find(({ unique_id }) => unique_id.endsWith(id));
    return [entity.device_class, entity.state_class, entity.unit_of_measurement].join(" ").trim();
  });
  assert.equal(classes, [
    "energy total_increasing Wh",
    "power measurement W",
    "power_factor measurement",
    "",
    "energy total_increasing Wh",
    "water total_increasing m³",
  ]);
  const topics = new Set(broker.messages.map(({ topic }) => topic));
  for (const { state_topic, availability } of entities()) {
    assert.ok([state_topic, ...availability.map(({ topic }) => topic)].every((topic) => topics.has(topic)));
  }

  const reading = new Reading();
  for (const name of [...Object.keys(meters[1].values), "humidity"]) reading.set(quantityId(name), 40);
  meter("m2").publishAll(reading, clock.monotonicMs(), clock, []);
  await clock.advance(65_000);
  const times = (entity) => broker.payloads(`homeassistant/sensor/metergate_panel__${entity}/config`).length;
  assert.equal([times("m2/humidity"), times("m1/power")], [1, 1]);
});

test("values expire by themselves when only the broker comes back from a power cut", async () => {
  const { clock, broker, gateway, entities } = await site(["iem3x55"], { mqtt: { every: 20 } });
  await clock.advance(100_000);
  const expiresInMs = () => Date.parse(JSON.parse(broker.retained.get(`${BASE}/owner`)).expires) - clock.wallMs();
  assert.ok(expiresInMs() > 40_000);
  broker.losePower();
  gateway.stop();
  await clock.advance(61_000);
  assert.equal([broker.retained.get(`${BASE}/availability`), expiresInMs() < 0], ["online", true]);
  const lives = entities().map(
    ({ state_topic, expire_after }) => `${state_topic.split("/").at(-1)} ${expire_after}`,
  );
  assert.equal([...new Set(lives)], ["reading 120", "alarms undefined"]);
});

test("gas is announced as gas, by the telegram's medium or by the configuration", async () => {
  const pulse = { model: "pulse", bus: "s0", pulses: 100, counts: "volume" };
  const meters = [{ ...pulse, input: "di1", medium: "gas" }, { ...pulse, input: "di2" }, "mbus", "mbus", "mbus"];
  const { clock, entities, panel, http } = await site(meters, { buses: { s0: { protocol: "pulse" } } });
  for (const [id, medium] of [
    ["m3", 3],
    ["m4", 7],
    ["m5", 1],
  ])
    panel.meter(id).maker = `${panel.meter(id).maker.slice(0, -2)}0${medium}`;
  await clock.advance(20_000);
  const volumes = entities().filter(({ unique_id }) => unique_id.endsWith("__volume"));
  assert.equal(
    volumes.map(({ device_class }) => device_class),
    ["gas", "water", "gas", "water", "volume"],
  );
  assert.equal(
    (await http("GET", "/api/meters?values=volume")).json.meters.map(({ medium }) => medium),
    ["gas", undefined, "gas", undefined, "other"],
  );
});

test("ids that differ only in their signs stay apart in Home Assistant", async () => {
  const ids = ["a b", "a_b", "a_20b", "a.b", "ä", "\ud800"];
  const { clock, broker } = await site(ids.map((id) => ({ model: "iem3x50", id })));
  await clock.advance(10_000);
  const topics = [...broker.retained.keys()].filter((topic) =>
    /^homeassistant\/sensor\/[\w-]+\/power\/config$/.test(topic),
  );
  assert.is(topics.length, ids.length);
});

test("meters that went or changed while the gateway was off leave nothing on the broker", async () => {
  const first = await site(["iem3x55", ...Array(20).fill("iem3x50")]);
  await first.clock.advance(15_000);
  first.gateway.stop();
  const { broker, clock, gateway } = await site(["iem3x50", "iem3x50"], {
    broker: first.broker,
    flash: first.flash,
  });
  const fresh = await site(["iem3x50", "iem3x50"]);
  await clock.advance(15_000);
  await fresh.clock.advance(15_000);
  const keptBy = ({ retained }) => [...retained].filter(([topic]) => topic !== `${BASE}/owner`).sort();
  assert.equal(keptBy(broker), keptBy(fresh.broker));

  gateway.changeConfig((config) => ({ ...config, mqtt: { ...config.mqtt, homeAssistant: false } }));
  await clock.advance(15_000);
  assert.equal(
    [...broker.retained.keys()].filter((topic) => !topic.startsWith(BASE)),
    [],
  );
});

test("every freeze arrives, in order, over an outage, a lost acknowledgement and a restart", async () => {
  const first = await site(["ie38md", "iem3x55"], { freeze: { every: "1m" } });
  const { broker, flash } = first;
  await first.clock.advance(130_000);
  assert.is(broker.payloads(`${BASE}/freezes`).at(-1), (await first.http("GET", "/api/freezes/latest")).text);
  assert.equal(first.sequences(), [1, 2]);
  broker.acknowledges = false;
  await first.clock.advance(130_000);
  assert.equal(first.sequences(), [1, 2, 3, 3]);
  broker.stop();
  await first.clock.advance(120_000);
  const { connected, error, freezesWaiting } = await first.status();
  assert.equal([connected, error, freezesWaiting], [false, "connection refused", 4]);
  first.gateway.stop();

  broker.isUp = broker.acknowledges = true;
  const second = await site(["ie38md"], { broker, flash });
  await second.clock.advance(1000);
  assert.equal(second.sequences(), [1, 2, 3, 3, 3, 4, 5, 6]);
  second.gateway.stop();
  const third = await site(["ie38md"], { broker, flash });
  await third.clock.advance(5000);
  assert.is(third.sequences().length, 8);
  third.gateway.stop();

  const newLedger = memoryAreas();
  const fourth = await site(["ie38md"], { broker, flash: (area) => (area === "ledger" ? newLedger : flash)(area) });
  await fourth.clock.advance(5000);
  await fourth.freeze();
  await fourth.clock.advance(2000);
  assert.equal(fourth.sequences().slice(8), [1]);
});

test("a freeze that is damaged in the ledger is passed over, and logged", async () => {
  const { broker, clock, freeze, flash, sequences, gateway, http } = await site(["iem3x55"]);
  broker.isUp = false;
  await clock.advance(2000);
  for (let count = 0; count < 4; count++) await freeze();
  const third = gateway.freezer.history.after(2);
  atOnce(third.verify());
  const [, ownRecordAt] = third.offsets();
  flash("ledger").write(ownRecordAt, new Uint8Array(6));
  broker.isUp = true;
  await clock.advance(61_000);
  assert.equal(sequences(), [1, 2, 4]);
  assert.match((await http("GET", "/api/events")).text, "MQTT: freeze 3 cannot be sent");
});

test("a long freeze is streamed in small pieces, through a slow broker", async () => {
  const { clock, broker, freeze } = await site(Array(40).fill({ model: "ie38md", every: 60 }), {
    mqtt: { homeAssistant: false, every: 600 },
  });
  broker.bytesPerMs = 5;
  await clock.advance(30_000);
  await freeze();
  await clock.advance(10_000);
  const [payload] = broker.payloads(`${BASE}/freezes`);
  assert.equal(
    [JSON.parse(payload).meters.length, payload.length > 10_000, broker.longestWrite < 1200],
    [40, true, true],
  );
});

test("a broker that stalls or is absent costs no poll; retries back off, and make one event", async () => {
  const meters = Array(2).fill({ model: "ie38md", every: 1 });
  const alone = await (await rig(meters)).countReadings(65_000);
  const stalled = await site(meters);
  stalled.broker.bytesPerMs = 0;
  assert.equal(await stalled.countReadings(65_000), alone);
  assert.match((await stalled.http("GET", "/api/events")).text, "the broker takes no more data");

  const { broker, clock, http } = await site([], { mqtt: { username: "panel", password: "hunter2" } });
  broker.isUp = false;
  await clock.advance(1_800_000);
  const gapsMs = broker.attemptsMs.slice(1).map((atMs, index) => atMs - broker.attemptsMs[index]);
  assert.ok(gapsMs[0] < 1100 && gapsMs.slice(6).every((gapMs) => gapMs >= 30_000 && gapMs <= 60_100));
  assert.ok(new Set(gapsMs.slice(6).map(Math.round)).size > 20);
  const { text, json } = await http("GET", "/api/status");
  assert.equal(
    [json.events.filter((event) => event.text.startsWith("MQTT")).length, text.includes("hunter2")],
    [1, false],
  );
});

test("a TLS handshake waits for a freeze to end", async () => {
  const { broker, freeze, clock } = await site(["iem3x55"], { mqtt: { url: "mqtts://broker" } });
  await freeze((leftMs) => assert.ok(leftMs < 0 || broker.attemptsMs.length === 0));
  await clock.advance(1100);
  assert.ok(broker.attemptsMs.length > 0);
});

test.run();
