import { test } from "uvu";
import * as assert from "uvu/assert";
import { readMeterList } from "../../../src/config/meter-list.ts";
import { parseConfig } from "../../../src/config/parse.ts";
import { configText } from "../../../src/config/write.ts";
import { atOnce } from "../../../src/util/steps.ts";
import { FIXED_PEERS, LON_BUS, SECRET } from "../../support/lon.ts";

const INTERFACE = "80001E1500040431 nvoTotkWhImp:3:146";
const textOf = (config, withSecrets) => [...configText(config, withSecrets)].join("");

function parse(bus, places = [], previous = undefined) {
  const meters = places.map((place, at) => ({
    id: `m${at + 1}`,
    model: "iEM3275",
    bus: "lon",
    unit: at + 1,
    ...place,
  }));
  return parseConfig(Buffer.from(JSON.stringify({ buses: { lon: { ...LON_BUS, ...bus } }, meters })), previous);
}

test("a LonWorks bus and its meters are written as they were read, and an unchanged bus runs on", () => {
  const config = parse({ ...FIXED_PEERS, secret: SECRET, interfaces: [INTERFACE] }, [
    { neuron: "04 a1-5c:00 12 00" },
    { subnet: 2, node: 5 },
  ]);
  assert.equal(
    config.meters.map(({ address, secondary }) => secondary ?? address),
    ["04A15C001200", 517],
  );
  assert.equal(parseConfig(Buffer.from(textOf(config, true))).meters, config.meters);
  assert.is(parseConfig(Buffer.from(textOf(config, false)), config).buses[0], config.buses[0]);
});

test('the secret is never read back; it stays if left out, and "none" removes it', () => {
  const config = parse({ secret: SECRET });
  assert.not.match(textOf(config, false), SECRET);
  const secretAfter = (bus) => parse(bus, [], config).buses[0].channel.secret;
  assert.equal([secretAfter({ port: "192.0.2.11" }), secretAfter({ secret: "none" })], [SECRET, undefined]);
  assert.throws(
    () => parse({ secret: "hunter2" }),
    ({ message }) => /32 hex/.test(message) && !message.includes("hunter2"),
  );
});

test("what is wrong is named", () => {
  const neuron = "04A15C001200";
  for (const [bus, places, message] of [
    [{ port: "0.0.0.0" }, [], /port: "0.0.0.0" is not one device's IPv4 address/],
    [{ server: "router.local" }, [], /server: "router.local" is not/],
    [{ server: undefined }, [], /server: missing/],
    [{ peers: ["192.0.2.2"] }, [], /either server or peers/],
    [{ server: undefined, peers: ["192.0.2.10"] }, [], /stands twice/],
    [{ domain: "2A3" }, [], /domain: expected 2, 6 or 12/],
    [{ domain: undefined }, [], /domain: missing/],
    [{ node: 128 }, [], /node: "128" is not a number from 1 to 127/],
    [{ baud: 9600 }, [], /no line settings/],
    [{ protocol: "modbus" }, [], /only a lon bus has this/],
    [{ interfaces: ["VAR x"] }, [], /metergate xif/],
    [{ interfaces: [INTERFACE, INTERFACE] }, [], /stands twice/],
    [{}, [{}], /neuron: missing/],
    [{}, [{ neuron: "04A15C0012" }], /12 hex digits/],
    [{}, [{ address: 5 }], /give "neuron"/],
    [{}, [{ subnet: 1, node: 126 }], /gateway's own/],
    [{}, [{ neuron, node: 5 }], /not both/],
    [{}, [{ neuron }, { neuron }], /"m1" has the Neuron ID 04:A1:5C:00:12:00 too/],
    [
      {},
      [
        { subnet: 2, node: 5 },
        { subnet: 2, node: 5 },
      ],
      /"m1" has the node 2\/5 too/,
    ],
  ])
    assert.throws(() => parse(bus, places), message);
});

test("a meter list finds, moves and adds LonWorks meters", () => {
  const config = parse({}, [{ neuron: "04A15C001200" }, { neuron: "04A15C001300" }]);
  const list =
    "id,name,model,Neuron ID,subnet,node\n,Shop,iem3x75,04:a1:5c:00:12:00,,\nm2,,,,2,5\n,,iEM3175,,2,6\n";
  const { meters } = atOnce(readMeterList(Buffer.from(list), config, true));
  assert.equal(
    meters.map(({ id, name, address }) => [id, name, address]),
    [
      ["m1", "Shop", 0],
      ["m2", undefined, 517],
      ["lon-2-6", undefined, 518],
    ],
  );
});

test.run();
