import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../../src/config/parse.ts";
import { configText } from "../../../../src/config/write.ts";
import { AI, bacnetIpRig, bytesOf, DEVICE, framed, hexOf, LAV, objectHex } from "../../../support/bacnet-ip.ts";

const OWN = objectHex(8, DEVICE);
const POWER = objectHex(AI, 1103);
const I_AM = `1000c4${OWN}22040091032203e7`;
const textHex = (text) =>
  `${(Buffer.byteLength(text) + 1).toString(16).padStart(2, "0")}00${hexOf(Buffer.from(text))}`;
const unicast = (hex, to = "10.0.0.9:47808") => ({ hex: hexOf(framed(0x0a, hex)), to });

async function started(...options) {
  const site = await bacnetIpRig(...options);
  await site.clock.advance(3000);
  return site;
}

test("it announces itself once, and answers a Who-Is that includes it, wherever that comes from", async () => {
  const site = await started(["iem3x55"]);
  assert.equal(site.sent, [{ hex: hexOf(framed(0x0b, `0120ffff00ff${I_AM}`)), to: "255.255.255.255:47808" }]);
  assert.equal(await site.exchange(framed(0x0b, "0120ffff00ff 1008")), [unicast(`0100${I_AM}`)]);
  assert.equal(await site.exchange(framed(0x04, "0a010203bac1 0100 1008")), [
    unicast(`0100${I_AM}`, "10.1.2.3:47809"),
  ]);
  assert.equal(await site.exchange(framed(0x0b, "0128ffff00 0005 0117 fe 1008")), [
    unicast(`0120 0005 0117 ff ${I_AM}`),
  ]);
  assert.equal(await site.say("1008 0a04d2 1a04d2"), [I_AM]);
  for (const range of ["0900 1a04d1", "0a04d3 1b3fffff", "0900"]) assert.equal(await site.say(`1008 ${range}`), []);
});

test("Who-Has finds an object by its id and by its name", async () => {
  const site = await started([
    { model: "iem3x55", id: "süd.1" },
    { model: "iem3x55", id: "dead" },
  ]);
  site.panel.meter("dead").dead = true;
  const iHave = (object, name) => [`1001c4${OWN}c4${object}75${textHex(name)}`];
  assert.equal(await site.say(`1007 2c${POWER}`), iHave(POWER, "süd.1.power"));
  assert.equal(
    await site.say(`1007 3d${textHex("süd.1.freeze_energy_import")}`),
    iHave(objectHex(LAV, 1510), "süd.1.freeze_energy_import"),
  );
  assert.equal(await site.say(`1007 0900 1b3fffff 3d${textHex("metergate 1234")}`), iHave(OWN, "metergate 1234"));
  for (const other of [
    `3d${textHex("süd.1.volume")}`,
    `3d${textHex("süd.power")}`,
    `0900 1901 2c${POWER}`,
    "2c023fffff",
    "",
  ]) {
    assert.equal(await site.say(`1007 ${other}`), [], other);
  }
});

test("it is no BBMD and no router, and ignores what is not for it", async () => {
  const site = await started(["iem3x55"]);
  for (const [kind, code] of [
    [1, "10"],
    [2, "20"],
    [5, "30"],
    [6, "40"],
    [8, "50"],
    [9, "60"],
  ]) {
    assert.equal((await site.exchange(framed(kind, "003c")))[0].hex, `8100000600${code}`);
  }
  const request = `0005010c 0c${POWER} 1955`;
  assert.is((await site.exchange(framed(0x0a, `0104 ${request}`))).length, 1);
  for (const ignored of [
    framed(0x0b, `0104 ${request}`),
    framed(0x0a, `0124 0007 0101 ff ${request}`),
    framed(0x0a, `010c ffff 0101 ${request}`),
    framed(0x0a, "0180 00"),
    framed(0x04, "ffffffffbac0 0100 1008"),
    framed(0x0a, `0104 ${request}`).subarray(0, -1),
    framed(0x00, "0000"),
  ]) {
    assert.equal(await site.exchange(ignored), [], hexOf(ignored));
  }
});

test("only allowed clients are answered, also behind a BBMD", async () => {
  const site = await started(["iem3x55"], { allow: ["10.1.0.0/16"] });
  const answered = async (bytes, host) => (await site.exchange(bytes, host)).map(({ to }) => to);
  assert.equal(await answered(framed(0x0a, "0100 1008"), "10.1.0.4"), ["10.1.0.4:47808"]);
  assert.equal(await answered(framed(0x0a, "0100 1008"), "10.2.0.4"), []);
  assert.equal(await answered(framed(0x04, "0a020004bac0 0100 1008"), "10.1.0.4"), []);
  assert.equal(await answered(framed(0x04, "0a010005bac0 0100 1008"), "10.2.0.4"), ["10.1.0.5:47808"]);
  assert.is((await site.http("GET", "/api/status")).json.bacnetIp.refused, 2);
});

test("it registers with a BBMD, renews at half time, and says when that fails", async () => {
  const site = await started(["iem3x55"], { bbmd: "10.9.0.1", ttl: 60 });
  const register = { hex: "81050006003c", to: "10.9.0.1:47808" };
  const state = () => site.gateway.bacnetIp.status().registration;
  const sentIn = (ms) => site.clock.advance(ms).then(() => site.sent.splice(0));
  assert.equal([site.sent, state()], [[register], "asking"]);
  assert.equal(await site.exchange(framed(0, "0000"), "10.9.0.2"), []);
  assert.equal([await sentIn(10_000), state()], [[register], "no answer"]);
  const distributed = { hex: hexOf(framed(0x09, `0120ffff00ff${I_AM}`)), to: register.to };
  assert.equal([await site.exchange(framed(0, "0000"), "10.9.0.1"), state()], [[distributed], "registered"]);
  assert.equal([await sentIn(25_000), await sentIn(5000)], [[], [register]]);
  assert.equal(await site.exchange(framed(0, "0000"), "10.9.0.1"), []);
  await sentIn(70_000);
  assert.is(state(), "no answer");
  await site.exchange(framed(0, "0030"), "10.9.0.1");
  assert.is(state(), "refused");
});

test("a port that is taken stops nothing else, and is tried again", async () => {
  const site = await bacnetIpRig(["iem3x55"]);
  site.port.isTaken = true;
  await site.clock.advance(25_000);
  const { json } = await site.http("GET", "/api/status");
  assert.equal([json.bacnetIp.error, json.meters.good], ["the port is in use", 1]);
  assert.is(json.events.filter(({ text }) => text === "BACnet/IP: the port is in use").length, 1);
  site.port.isTaken = false;
  await site.clock.advance(11_000);
  assert.equal([await site.say("1008"), site.gateway.bacnetIp.status().error], [[I_AM], null]);
  const off = site.gateway.changeConfig((config) => ({ ...config, bacnetIp: undefined }));
  await site.clock.advance(2000).then(() => off);
  assert.equal([site.port.onDatagram, (await site.http("GET", "/api/bacnet-points")).status], [undefined, 404]);
});

test("of a flood of long requests 32 wait, and the rest are aborted at once", async () => {
  const site = await started(["iem3x55"]);
  site.sent.length = 0;
  for (let count = 0; count < 40; count++) site.deliver(framed(0x0a, `0104 0005010e 0c${POWER} 1e09081f`));
  assert.equal(site.sent.splice(0), Array(8).fill(unicast("0100 710109")));
  await site.clock.advance(1);
  assert.equal(
    site.sent.map(({ hex }) => hex.slice(12, 18)),
    Array(32).fill("30010e"),
  );
});

test("random and damaged datagrams break nothing, and each confirmed request gets one answer that fits", async () => {
  const site = await started(["iem3x55"], { bbmd: "10.0.0.9" });
  await site.freeze();
  const samples = [
    `0005010c 0c${OWN} 194c 2902`,
    `0003010e 0c${POWER} 1e 0908 0955 1901 1f 0c${objectHex(LAV, 1510)} 1e 0969 1f 0c${OWN} 1e 0998 1f`,
    `00050105 0901 1c${POWER} 2901 3a0100`,
    `1007 0900 1b3fffff 3d${textHex("m1.power")}`,
    "1008 0900 1b3fffff",
  ].map(bytesOf);
  const edit = fc.tuple(fc.nat(60), fc.nat(2), fc.uint8Array({ maxLength: 3 }));
  const damaged = fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([sample, edits]) =>
      edits.reduce(
        (bytes, [at, cut, put]) =>
          Buffer.concat([
            bytes.subarray(0, at % (bytes.length || 1)),
            put,
            bytes.subarray((at % (bytes.length || 1)) + cut),
          ]),
        sample,
      ),
    );
  const noise = fc.uint8Array({ maxLength: 1400, size: "medium" });
  const headed = fc
    .tuple(fc.constantFrom(...samples), noise)
    .map(([sample, rest]) => Buffer.concat([sample.subarray(0, 4), rest]));
  const kinds = new Set();
  const answersWell = async (apdu) => {
    const replies = (await site.say(hexOf(apdu))).map(bytesOf).filter(([type]) => type >= 0x20);
    assert.is(replies.length, apdu.length >= 4 && apdu[0] < 0x10 ? 1 : 0);
    for (const reply of replies) {
      assert.is(reply[1], apdu[2]);
      assert.ok(reply.length <= ([50, 128, 206, 480][apdu[1] & 15] ?? 1024));
      kinds.add(reply[0]);
    }
  };
  await fc.assert(fc.asyncProperty(fc.oneof(damaged, headed), answersWell), { seed: 1, numRuns: 4000 });
  assert.equal(
    [...kinds].sort((a, b) => a - b),
    [0x20, 0x30, 0x50, 0x60, 0x71],
  );

  const wrapped = fc
    .tuple(fc.nat(13), fc.constantFrom("", "01", "0108", "0128ffff"), noise)
    .map(([kind, head, rest]) => framed(kind, head + hexOf(rest)));
  const sendsWhole = async (bytes) => {
    for (const { hex } of await site.exchange(bytes)) assert.is(bytesOf(hex).readUInt16BE(2), hex.length / 2);
  };
  await fc.assert(fc.asyncProperty(fc.oneof(noise, wrapped), sendsWhole), { seed: 2, numRuns: 3000 });
  assert.equal(await site.say("1008"), [I_AM]);
});

test("the configuration is checked, and written back", () => {
  const buses = { mstp: { protocol: "bacnet", port: "/dev/a", device: 7 } };
  const parse = (bacnetIp) => parseConfig(Buffer.from(JSON.stringify({ buses, meters: [], bacnetIp })));
  assert.is(parse(undefined).bacnetIp, undefined);
  const config = parse({ device: "0", bbmd: "010.0.0.1:47808", allow: "10.0.0.0/8" });
  const written = JSON.parse([...configText(config, true)].join("")).bacnetIp;
  assert.equal(written, { device: 0, host: "127.0.0.1", port: 47808, allow: ["10.0.0.0/8"], bbmd: "10.0.0.1" });
  for (const [section, message] of [
    [{}, /bacnetIp.device: missing; give a device ID/],
    [{ device: 4194303 }, /not a number from 0 to 4194302/],
    [{ device: 7 }, /on the bus "mstp" already/],
    [{ device: 1, host: "::" }, /bacnetIp.host: "::" is not an IPv4 address/],
    [{ device: 1, bbmd: "bbmd.example" }, /bacnetIp.bbmd: .* is not an address such as/],
    [{ device: 1, bbmd: "10.0.0.1:" }, /bacnetIp.bbmd/],
    [{ device: 1, ttl: 5 }, /bacnetIp.ttl/],
  ]) {
    assert.throws(() => parse(section), message);
  }
});

test.run();
