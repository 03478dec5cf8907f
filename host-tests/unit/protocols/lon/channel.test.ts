import { test } from "uvu";
import * as assert from "uvu/assert";
import * as lon from "../../../../src/protocols/lon/frame.ts";
import { parsePackets } from "../../../../src/protocols/lon/packet.ts";
import { seeded } from "../../../support/books.ts";
import { FIXED_PEERS, lonRig, SECRET } from "../../../support/lon.ts";

test("meters are read by Neuron ID and by node, with a server or fixed peers, a secret, and any domain", async () => {
  for (const bus of [
    {},
    { ...FIXED_PEERS, domain: "none" },
    { secret: SECRET, domain: "A1B2C3" },
    { ...FIXED_PEERS, secret: SECRET, domain: "010203040506" },
  ]) {
    const { clock, qualities, counts } = await lonRig([{}, { node: 5 }], bus);
    await clock.advance(9000);
    assert.equal(
      [qualities(), counts().timeouts, counts().portFailures],
      [["good", "good"], 0, 0],
      JSON.stringify(bus),
    );
  }
});

test("a server that is down, refuses us or has another secret is named, and the bus recovers by itself", async () => {
  for (const [fault, message] of [
    [{ isDown: true }, /server 192.0.2.1:1629 does not answer.*secret/],
    [{ admits: false }, /does not have the gateway as a member; add 192.0.2.10:1628/],
    [{ secret: SECRET }, /does not answer.*secret/],
  ]) {
    const { clock, router, meter, qualities, send } = await lonRig([{}]);
    Object.assign(router, fault);
    await clock.advance(8000);
    assert.match(meter("m1").error, message);
    assert.match((await send("GET", "status")).json.buses[2].error, message);
    Object.assign(router, { isDown: false, admits: true, secret: undefined });
    await clock.advance(40_000);
    assert.equal([qualities(), (await send("GET", "status")).json.buses[2].error], [["good"], null]);
  }
});

test("a list of 200 members comes in segments, and once a meter has answered only its router is sent to", async () => {
  const { clock, router, qualities } = await lonRig([{}]);
  router.others = Array.from({ length: 198 }, (_, at) => ({ host: `198.51.100.${at + 1}`, port: 1628 }));
  const elsewhere = [];
  router.onDatagram = (_bytes, { host }) => host !== "192.0.2.1" && elsewhere.push(host);
  await clock.advance(20_000);
  assert.equal([qualities(), elsewhere.length, new Set(elsewhere).size], [["good"], 198, 198]);
});

test("polls send nothing that changes a node", async () => {
  const { clock, router, freeze } = await lonRig([{}]);
  const sent = new Set();
  router.onDatagram = (bytes) => {
    const [{ type, body }] = parsePackets(bytes).packets;
    if (type === 1) sent.add(`${lon.parseFrame(body).kind} ${lon.parseFrame(body).message[0].toString(16)}`);
  };
  await clock.advance(30_000);
  await freeze();
  assert.equal([...sent].sort(), ["16 51", "16 6d", "16 73"]);
});

test("with replies lost, doubled and up to 9 s late, no meter is served another's value or an old one", async () => {
  const { clock, panel, router, meter, value, counts } = await lonRig([{}, {}, {}].map(() => ({ every: 1 })));
  // Nodes that are not commissioned all answer from 0/0, so only the numbers tell their replies apart.
  for (const id of ["m1", "m2", "m3"]) panel.meter(id).nodeState = 2;
  await clock.advance(12_000);
  const random = seeded(5);
  router.fate = () => {
    const chance = random();
    return chance < 0.01 ? [] : chance < 0.06 ? [800 + 8000 * random()] : chance < 0.1 ? [0, 5] : [0];
  };
  const readings = new Set();
  for (let second = 0; second < 900; second++) {
    await clock.advance(1000);
    for (const id of ["m1", "m2", "m3"].filter((each) => !readings.has(meter(each).readAtMs))) {
      readings.add(meter(id).readAtMs);
      const { load, serial } = panel.meter(id);
      const powers = Array.from({ length: 150 }, (_, back) => load.powerW(clock.wallMs() - 100 * back));
      assert.is(meter(id).serial, serial);
      assert.ok(Math.abs(value(id, "energy_import") - load.energyWh(clock.wallMs())) < 130);
      assert.ok(value(id, "power") > Math.min(...powers) - 1 && value(id, "power") < Math.max(...powers) + 1);
    }
  }
  assert.ok(counts().timeouts > 300 && readings.size > 200, `${counts().timeouts} ${readings.size}`);
});

test("the gateway falls silent while another device has its subnet and node", async () => {
  const { clock, router, meter, qualities, counts } = await lonRig([{}]);
  await clock.advance(5000);
  router.forward(
    lon.buildFrame({
      kind: lon.UNACKNOWLEDGED,
      domain: "2A",
      source: 256 + 126,
      transaction: 0,
      message: Uint8Array.of(1),
    }),
  );
  await clock.advance(100);
  const { requests } = counts();
  await clock.advance(50_000);
  assert.is(counts().requests, requests);
  assert.match(meter("m1").error, "another device has the gateway's address, node 1/126");
  await clock.advance(80_000);
  assert.equal(qualities(), ["good"]);
});

test("a press of a service pin offers the meter, and adopting it does not read its description again", async () => {
  const { clock, panel, router, send, changeConfig, qualities } = await lonRig([{ node: 5 }, {}, {}]);
  await changeConfig(({ meters }) => meters.splice(1));
  const scan = async () => {
    await send("POST", "scan", { bus: "lon" });
    await clock.advance(25_000);
    return (await send("GET", "scan")).json;
  };
  assert.match((await scan()).buses[0].notes[0], "No service pin was pressed");
  panel.meter("m3").variables[1].value = () => [...Buffer.from("PM5000".padEnd(31, "\0"))];
  for (const id of ["m1", "m2", "m3", "m2"]) router.forward(panel.meter(id).servicePin());
  await clock.advance(600_000);
  const { found } = await scan();
  assert.equal(
    found.map(({ status }) => status),
    ["configured", "unknown", "new"],
  );
  assert.equal(found[2].entry, {
    id: "iem3x75-070000000002",
    model: "iem3x75",
    bus: "lon",
    neuron: "07:00:00:00:00:02",
    unit: 3,
  });
  assert.equal((await send("POST", "scan/adopt")).json.adopted, ["iem3x75-070000000002"]);
  let descriptionReads = 0;
  router.onDatagram = (bytes) => {
    const message = lon.parseFrame(parsePackets(bytes).packets[0].body)?.message;
    if (message?.[0] === 0x6d && message[1] === 0) descriptionReads++;
  };
  await clock.advance(6000);
  assert.equal(qualities(), ["good", "good"]);
  assert.is(descriptionReads, 0);
});

test("the monitor explains requests, replies, silence and service pins", async () => {
  const { clock, router, device, send } = await lonRig([{}]);
  await clock.advance(5000);
  await send("GET", "buses/lon/frames");
  await clock.advance(2000);
  router.forward(device.servicePin());
  device.dead = true;
  await clock.advance(3000);
  const { text } = await send("GET", "buses/lon/frames");
  for (const part of [
    /to Neuron ID 07:00:00:00:00:01, transaction \d+: fetch variable 8"/,
    /from node 200\/1, transaction \d+: variable 8"/,
    /no reply/,
    /service pin of Neuron ID 07:/,
  ])
    assert.match(text, part);
});

test.run();
