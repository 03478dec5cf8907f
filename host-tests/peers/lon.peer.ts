import { test } from "uvu";
import * as assert from "uvu/assert";
import { FIXED_PEERS, lonRig, SECRET } from "../support/lon.ts";
import { dissectAs } from "../support/tshark.ts";

const LINKTYPE_IPV4 = 228;
// It reads only the header of a packet that carries no data, and warns of that.
const FAULTY = "_ws.malformed || (_ws.expert.severity >= warning && !cnip.type.unknown)";
const dissect = (...args) => dissectAs(LINKTYPE_IPV4, ...args);

function inUdp(payload, port) {
  const head = Buffer.from("450000000000000040110000C000020AC0000201065C000000000000", "hex");
  head.writeUInt16BE(28 + payload.length, 2);
  head.writeUInt16BE(port, 22);
  head.writeUInt16BE(8 + payload.length, 24);
  return Buffer.concat([head, payload]);
}

/** Every kind of datagram that the gateway sends. */
async function capture(bus) {
  const { clock, router, panel, send, freeze } = await lonRig([{}, { node: 5, maxCurrent: 400 }], bus);
  const frames = [];
  router.onDatagram = (bytes, { port }) => frames.push({ atMs: clock.monotonicMs(), bytes: inUdp(bytes, port) });
  panel.meter("m2").description = "in host";
  await clock.advance(8000);
  await freeze();
  for (const id of ["m1", "m2"]) await send("POST", `meters/${id}/commands/reset_partial`, { confirm: true });
  return frames;
}

for (const [name, bus, types] of [
  ["a configuration server", {}, "0x01 0x03 0x07 0x08 0x64"],
  ["fixed peers and a secret", { ...FIXED_PEERS, secret: SECRET, domain: "A1B2C3" }, "0x01 0x08"],
]) {
  test(`tshark reads our traffic with ${name} as cnip and lon, and finds nothing malformed`, async () => {
    const frames = await capture(bus);
    const all = (filter, ...fields) => [...new Set(dissect(frames, filter, ...fields))].sort().join(" ");
    assert.is(dissect(frames, "cnip", "frame.number").length, frames.length);
    assert.is(all(`${FAULTY} || (cnip.type == 1 && !lon)`, "frame.number"), "");
    assert.is(all("cnip", "cnip.type"), types);
    assert.is(all("cnip", "cnip.sec"), bus.secret ? "1" : "0");
    assert.is(
      all("lon", "lon.srcnet", "lon.srcnode", "lon.domain"),
      `0x01\t0x7e\t${(bus.domain ?? "2A").toLowerCase()}`,
    );
    assert.is(all("lon.uid", "lon.uid"), "070000000001");
    assert.is(all("lon.dstnode", "lon.dstnet", "lon.dstnode"), "0x02\t0x05");
    assert.is(all("lon.spdu_type == 0", "lon.code"), "0x51 0x68 0x6d 0x72 0x73");
    assert.is(dissect(frames, "lon.tpdu_type == 0 && lon.nv.dir == 0", "frame.number").length, 2);

    const cut = frames.at(-1).bytes.subarray(28, 52);
    assert.is(dissect([{ atMs: 0, bytes: inUdp(cut, 1628) }], FAULTY, "frame.number").length, 1);
  });
}

test.run();
