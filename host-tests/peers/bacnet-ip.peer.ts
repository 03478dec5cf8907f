import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createRequire } from "node:module";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { AI, framed, LAV } from "../support/bacnet-ip.ts";
import { exitSoon, startMetergate, until } from "../support/processes.ts";
import { dissectAs } from "../support/tshark.ts";

const { default: Client, PropertyIdentifier: P } = createRequire(import.meta.url)("@bacnet-js/client");

const LINKTYPE_IPV4 = 228;
const DEVICE = { type: 8, instance: 1000 };
const [GATEWAY, CLIENT] = [1, 2];
const LIFT_POWER = { type: AI, instance: 4103 };
const frames = [];
let client = null;
let gateway = null;
let api = null;

/** As a packet between two hosts' standard ports, by which tshark knows the protocol. */
function keep(from, bytes) {
  const head = Buffer.from(
    "450000000000000040110000 0a000000 0a000000 bac0bac000000000".replaceAll(" ", ""),
    "hex",
  );
  head.writeUInt16BE(28 + bytes.length, 2);
  head.writeUInt16BE(8 + bytes.length, 24);
  [head[15], head[19]] = [from, GATEWAY + CLIENT - from];
  frames.push({ atMs: frames.length, bytes: Buffer.concat([head, bytes]) });
}

async function freeUdpPort() {
  const probe = createSocket("udp4").bind(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

const read = async (object, property, arrayIndex = undefined) =>
  (await client.readProperty(gateway, object, property, { arrayIndex })).values.map(({ value }) => value);

/** The values by property. */
async function readAll(objectId) {
  const { values } = await client.readPropertyMultiple(gateway, [
    { objectId, properties: [{ id: P.ALL, index: 0xffffffff }] },
  ]);
  return Object.fromEntries(values[0].values.map(({ id, value }) => [id, value[0]?.value]));
}

test.before(async () => {
  const port = await freeUdpPort();
  process.env.METERGATE_TOKEN = "a-long-secret";
  const ports = ["--http-port", "0", "--modbus-port", "0", "--bacnet-port", String(port)];
  const [url] = await startMetergate("demo", ...ports, "--unplug", "lift").printed(/http:\/\/127.0.0.1:\d+/);
  const headers = { Authorization: `Bearer ${process.env.METERGATE_TOKEN}` };
  api = async (path, init = {}) => (await fetch(`${url}/api/${path}`, { headers, ...init })).json();
  client = new Client({ interface: "127.0.0.2", port, broadcastAddress: `127.255.255.255:${port}` });
  const transport = client._transport;
  const send = transport.send.bind(transport);
  transport.send = (buffer, length, to) => {
    keep(CLIENT, buffer.subarray(0, length));
    send(buffer, length, to);
  };
  transport.prependListener("message", (bytes) => keep(GATEWAY, bytes));
  await once(client, "listening");
});
test.after(exitSoon);

test("a broadcast on loopback discovers the demo", async () => {
  const found = [];
  client.on("iAm", (message) => found.push(message));
  await until("an I-Am", () => {
    client.whoIs();
    return found.length > 0;
  });
  const { payload, header } = found[0];
  assert.equal([payload.deviceId, payload.maxApdu, payload.segmentation], [1000, 1024, 3]);
  gateway = { address: header.sender.address };
  assert.equal(await read(DEVICE, P.OBJECT_NAME), ["Demo panel 1000"]);
});

test("a subscriber is told of a good value, and then that its meter is faulty", async () => {
  const told = { covNotify: [], covNotifyUnconfirmed: [] };
  for (const [event, list] of Object.entries(told)) {
    client.on(event, ({ payload, header, service, invokeId }) => {
      if (event === "covNotify") client.simpleAckResponse(header.sender, service, invokeId);
      const [value, flags] = payload.values.map((each) => each.value[0].value);
      list.push({ value, isFaulty: flags.value[0] === 2 });
    });
  }
  await until("the lift's first reading", async () => (await api("meters/lift")).quality === "good", 60);
  await client.subscribeCov(gateway, LIFT_POWER, 1, false, true, 300);
  await client.subscribeCov(gateway, { type: LAV, instance: 4010 }, 2, false, false, 300);
  await until("the fault", () => Object.values(told).every((list) => list.at(-1)?.isFaulty), 60);
  for (const list of Object.values(told)) {
    assert.ok(list[0].value > 0 && !list[0].isFaulty);
    assert.equal(list.at(-1).value, Number.NaN);
  }
  const stale = await readAll(LIFT_POWER);
  assert.equal([stale[P.PRESENT_VALUE], stale[P.RELIABILITY], stale[P.STATUS_FLAGS].value], [Number.NaN, 12, [2]]);
  assert.is((await api("meters/lift")).quality, "stale");
  assert.is((await read(DEVICE, P.ACTIVE_COV_SUBSCRIPTIONS)).length, 2);
});

test("every object is read, and the counters are those of HTTP", async () => {
  await until("all meters", async () => (await api("status")).meters.waiting === 0);
  await read(DEVICE, P.OBJECT_LIST).then(assert.unreachable, ({ message }) =>
    assert.is(message, "BacnetAbort - Reason:4"),
  );
  const [count] = await read(DEVICE, P.OBJECT_LIST, 0);
  const before = await api("meters");
  const objects = new Map();
  for (let index = 2; index <= count; index++) {
    const [id] = await read(DEVICE, P.OBJECT_LIST, index);
    const object = await readAll(id);
    assert.equal(object[P.OBJECT_IDENTIFIER], id);
    assert.is(Number.isNaN(object[P.PRESENT_VALUE]), object[P.RELIABILITY] !== 0);
    objects.set(object[P.OBJECT_NAME], object[P.PRESENT_VALUE]);
  }
  assert.is(objects.size, count - 1);
  const after = await api("meters");
  for (const [row, { id, values }] of before.meters.entries()) {
    for (const name of Object.keys(values)) assert.ok(objects.has(`${id}.${name}`), `${id}.${name}`);
    // The lift is unplugged, and a busy computer can cost the chiller its token.
    if (id === "lift" || id === "chiller") continue;
    const name = id === "heating" ? "heat_energy" : "energy_import";
    const exact = objects.get(`${id}.exact_${name}`);
    assert.ok(exact >= values[name] && exact <= after.meters[row].values[name], id);
  }
  assert.ok(objects.get("main.freeze_energy_import") <= objects.get("main.exact_energy_import"));
});

test("it registers with a BBMD, and tshark finds no malformed packet in all of this", async () => {
  const send = (bytes) => client._transport.send(bytes, bytes.length, gateway.address);
  const refused = (call) => call.then(assert.unreachable, ({ message }) => assert.match(message, /^Bacnet/));
  await refused(read({ type: AI, instance: 1 }, P.PRESENT_VALUE));
  await refused(client.writeProperty(gateway, LIFT_POWER, P.PRESENT_VALUE, [{ type: 4, value: 1 }], {}));
  for (const property of [P.PROPERTY_LIST, P.PROTOCOL_SERVICES_SUPPORTED, P.PROTOCOL_OBJECT_TYPES_SUPPORTED])
    await read(DEVICE, property);
  send(framed(0x0a, "0100 1007 2c00001007"));
  await once(client, "iHave");
  send(framed(0x05, "003c"));
  await once(client, "bvlcResult");

  const config = await api("config");
  config.bacnetIp.bbmd = gateway.address.replace("127.0.0.1", "127.0.0.2");
  const registered = once(client, "registerForeignDevice").then(() => client.resultResponse(gateway, 0));
  await api("config", { method: "PUT", body: JSON.stringify(config) });
  await registered;
  await until("the registration", async () => (await api("status")).bacnetIp.registration === "registered");

  const dissect = (filter, ...fields) =>
    dissectAs(LINKTYPE_IPV4, frames, `ip.src == 10.0.0.${GATEWAY} && (${filter})`, ...fields);
  const faulty = "!bvlc || _ws.malformed || _ws.expert.severity >= warning";
  const fields = ["bvlc.function", "bacapp.type", "bacapp.confirmed_service", "bacapp.unconfirmed_service"];
  assert.equal(dissect(faulty, "frame.number"), []);
  assert.equal(
    [...new Set(dissect("bvlc", ...fields))].map((line) => line.split("\t").filter(Boolean).join(" ")).sort(),
    [
      ...["0x00", "0x05", "0x09 1 0"],
      ...["0 1", "1 0", "1 1", "1 2", "2 5", "3 12", "3 14", "5 12", "6", "7"].map((kind) => `0x0a ${kind}`),
    ],
  );

  keep(GATEWAY, framed(0x0a, "0100 30010c 0c00001007 1955 3e 4400"));
  assert.is(dissect(faulty, "frame.number").length, 1);
});

test.run();
