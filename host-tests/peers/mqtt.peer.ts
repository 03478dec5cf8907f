import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { mqttConnector } from "../../src/platform/moddable/mqtt.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { liveConfig, liveGateway } from "../support/live-gateway.ts";
import { certified, mosquitto, passwordFile } from "../support/mosquitto.ts";
import { exitSoon, freePort, scratch, start, startMetergate, until } from "../support/processes.ts";

test.after(exitSoon);

/** mosquitto_sub, with a session that the broker keeps. It reconnects by itself. */
function subscriber({ port }, filter, ...more) {
  const { child } = start("mosquitto_sub", "-h", "127.0.0.1", "-p", String(port), "-t", filter, "-v", ...more);
  let output = "";
  child.stdout.on("data", (data) => {
    output += data;
  });
  const lines = () => output.split("\n").slice(0, -1);
  return {
    child,
    topics: () => lines().map((line) => line.split(" ")[0]),
    payloads: (topic) =>
      lines().flatMap((line) => (line.startsWith(`${topic} `) ? [line.slice(topic.length + 1)] : [])),
  };
}

async function retainedTopics(broker) {
  const listing = subscriber(broker, "#", "--retained-only", "-W", "1");
  await once(listing.child, "close");
  return listing.topics();
}

test("every freeze reaches a subscriber, though Mosquitto is stopped and the gateway is killed meanwhile", async () => {
  const broker = await mosquitto();
  const buses = { rs485: { protocol: "modbus", port: `tcp://127.0.0.1:${await freePort()}` } };
  const file = join(scratch, "outage.json");
  const mqtt = { url: broker.url, id: "a" };
  const configure = (meters) =>
    writeFileSync(file, JSON.stringify(liveConfig(meters, { buses, mqtt, token: "a-long-secret" })));
  configure([{ model: "iem3x55" }, { model: "iem3x50" }]);
  await startMetergate("simulate", "--config", file).printed(/Simulating/);
  async function startProgram() {
    const { child, printed } = startMetergate("run", "--config", file, "--data", join(scratch, "data"));
    const [, url] = await printed(/(http:\S+)/);
    const call = async (path, method = "GET") =>
      (await fetch(url + path, { method, headers: { Authorization: "Bearer a-long-secret" } })).json();
    await until("good meters", async () =>
      (await call("/api/meters")).meters.every(({ quality }) => quality === "good"),
    );
    async function freeze() {
      const { time } = await call("/api/freezes", "POST");
      await until("the freeze", async () => (await call("/api/freezes/latest")).time === time);
    }
    return { child, call, freeze };
  }
  const billing = subscriber(broker, "metergate/a/#", "-q", "1", "-c", "-i", "billing");
  const received = () => new Set(billing.payloads("metergate/a/freezes"));
  const first = await startProgram();
  await until("the gateway", () => billing.payloads("metergate/a/availability").includes("online"));
  await first.freeze();
  await until("the first freeze", () => received().size === 1);
  await until("discovery", async () =>
    (await retainedTopics(broker)).some((topic) => topic.includes("__m2/alarm")),
  );

  await broker.stop();
  await first.freeze();
  await first.freeze();
  first.child.kill("SIGKILL");
  await once(first.child, "exit");
  configure([{ model: "iem3x55" }]);
  const second = await startProgram();
  await second.freeze();
  assert.is((await second.call("/api/status")).mqtt.freezesWaiting, 3);
  await broker.start();
  await until("all freezes", () => received().size === 4, 120);
  assert.equal([...received()].map(JSON.parse), (await second.call("/api/freezes")).freezes);

  await until(
    "the removed meter to go",
    async () => !(await retainedTopics(broker)).some((topic) => topic.includes("m2")),
  );
  assert.ok((await retainedTopics(broker)).includes("homeassistant/sensor/metergate_a__m1/energy_import/config"));
  assert.is(billing.payloads("metergate/a/availability").at(-1), "online");
  second.child.kill("SIGKILL");
  await until("the will", () => billing.payloads("metergate/a/availability").at(-1) === "offline");
});

/** What a board's client needs of its socket. */
async function connectAsBoard({ host, port }, accept) {
  const socket = connect(port, host);
  await once(socket, "connect");
  const listener = accept({
    room: 1436,
    read(limit) {
      if (socket.readableLength > limit) setImmediate(() => listener.onReady());
      return socket.read(Math.min(limit, socket.readableLength) || undefined) ?? undefined;
    },
    write: (bytes) => socket.write(Buffer.from(bytes)),
    close: () => socket.destroy(),
  });
  socket.on("readable", () => listener.onReady());
  socket.on("error", () => {}).on("close", () => listener.onClosed());
  listener.onReady();
}

for (const [client, connectMqtt] of [
  ["Node's", nodePlatform.connectMqtt],
  ["a board's", mqttConnector({ ...nodePlatform, connect: connectAsBoard })],
]) {
  test(`with ${client} client, a second gateway with the same id leaves the first alone`, async () => {
    const broker = await mosquitto();
    const watcher = subscriber(broker, "metergate/#");
    const mqtt = { url: broker.url, every: 1, homeAssistant: false };
    const first = await liveGateway([{ model: "iem3x55" }], { mqtt }, { connectMqtt });
    await until("the first gateway", () => watcher.payloads("metergate/metergate/availability").length > 0);
    const second = await liveGateway([{ model: "ie38md" }], { mqtt }, { connectMqtt });
    assert.match(await until("a word", () => second.mqtt.status().error), "another gateway publishes");
    const models = watcher.payloads("metergate/metergate/meters/m1/reading").map((json) => JSON.parse(json).model);
    assert.equal(
      [[...new Set(models)], watcher.payloads("metergate/metergate/availability")],
      [["iem3x55"], ["online"]],
    );
    assert.equal([first.mqtt.status().connections, second.mqtt.status().messages], [1, 0]);
    for (const gateway of [first, second]) gateway.stop();
  });
}

async function outcomeOf(mqtt) {
  const gateway = await liveGateway([], { mqtt });
  const outcome = await until(
    "an outcome",
    () => gateway.mqtt.status().error ?? (gateway.mqtt.status().connected && "connected"),
  );
  gateway.stop();
  return outcome;
}

test("TLS takes only a certificate of the given authority for this host, and a login only its password", async () => {
  const logins = `password_file ${passwordFile(["panel", "hunter2"])}`;
  const [own, elsewhere] = [certified(), certified("DNS:elsewhere.example")];
  const [url, otherUrl] = await Promise.all(
    [own, elsewhere].map(async ({ settings }) =>
      (await mosquitto(`${settings}\n${logins}`)).url.replace("mqtt", "mqtts"),
    ),
  );
  const login = { url, ca: own.ca, username: "panel", password: "hunter2" };
  assert.is(await outcomeOf(login), "connected");
  assert.is(await outcomeOf({ ...login, ca: elsewhere.ca + own.ca }), "connected");
  assert.match(await outcomeOf({ ...login, password: "wrong" }), "Not authorized");
  assert.match(await outcomeOf({ ...login, ca: undefined }), "certificate");
  assert.match(await outcomeOf({ ...login, ca: elsewhere.ca }), "certificate");
  assert.match(await outcomeOf({ ...login, url: otherUrl, ca: elsewhere.ca }), "does not match");
});

test("the fleet page's access rules let a gateway deliver, and nobody else in its name", async () => {
  const rules = join(scratch, "acl");
  writeFileSync(rules, /```\n(pattern [^`]+)```/.exec(readFileSync("docs/guides/fleet.md", "utf8"))[1], {
    mode: 0o600,
  });
  const logins = passwordFile(...["a", "b", "billing"].map((name) => [name, "hunter2"]));
  const broker = await mosquitto(`password_file ${logins}\nacl_file ${rules}`);
  const billing = subscriber(broker, "metergate/+/availability", "-u", "billing", "-P", "hunter2");
  const mqtt = { url: broker.url, password: "hunter2", homeAssistant: false };
  const impostor = await liveGateway([], { mqtt: { ...mqtt, username: "b", id: "c" } });
  await until("the impostor's message", () => impostor.mqtt.status().messages > 2);
  await liveGateway([], { mqtt: { ...mqtt, username: "a", id: "a" } });
  await until("the gateway", () => billing.topics().length > 0);
  assert.equal(billing.topics(), ["metergate/a/availability"]);
});

test.run();
