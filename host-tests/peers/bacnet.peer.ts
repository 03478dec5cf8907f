import { test } from "uvu";
import * as assert from "uvu/assert";
import { findBacnetDevices } from "../../src/meters/iem3000/bacnet-scan.ts";
import { BacnetMaster } from "../../src/protocols/bacnet/master.ts";
import { Line } from "../../src/protocols/line/line.ts";
import { bacnetRig, LINE } from "../support/ring.ts";
import { dissectAs } from "../support/tshark.ts";

const LINKTYPE_MSTP = 165;
const dissect = (...args) => dissectAs(LINKTYPE_MSTP, ...args);

/** Every kind of message that the gateway sends or answers. */
async function capture() {
  const { clock, panel, ring, bus, http, freeze } = await bacnetRig([{}, {}]);
  const frames = [];
  ring.onFrame = (bytes) => frames.push({ atMs: clock.monotonicMs(), bytes: Buffer.from(bytes) });
  const setup = { port: "c", line: LINE, station: { mac: 9, maxMaster: 12, device: 9 } };
  const open = async (_name, settings, listener) => ring.open(settings, listener);
  const visitor = new BacnetMaster(new Line(clock, open, "c"), setup, open);
  await clock.advance(5000);
  panel.meter("m1").isOverloaded = true;
  panel.meter("m2").postpones = true;
  await freeze();
  const send = (method, path, body) => http(method, `/api/meters/m1/${path}`, { body, token: "secret-token" });
  await send("POST", "commands/reset_partial", { confirm: true });
  await send("PUT", "settings/names", { location: "Cellar" });
  await send("PUT", "settings/retries", { timeout: 2000 });
  await send("GET", "reports/device");

  const ask = (service, hex) => visitor.request(0, service, Buffer.from(hex, "hex"), false).catch(() => {});
  const work = (async () => {
    await bus.command(3000, (reader) => findBacnetDevices(reader.bacnet));
    await findBacnetDevices(visitor);
    await ask(14, "0C023FFFFF1E09081F0C000000011E09551F");
    await ask(12, "0C000000011955");
    await ask(15, "0C023FFFFF194D3E7200413F");
  })();
  await clock.advance(8000);
  await work;
  return frames;
}

test("tshark finds good CRCs, no malformed packet, and each service in a capture of our traffic", async () => {
  const frames = await capture();
  const ours = (filter, ...fields) => [...new Set(dissect(frames, `mstp.src == 0 && ${filter}`, ...fields))].sort();
  const faulty = "_ws.malformed || _ws.expert.severity >= warning || mstp.checksum.status != 1";
  assert.is(dissect(frames, "mstp.checksum.status == 1", "frame.number").length, frames.length);
  assert.equal(dissect(frames, faulty, "frame.number"), []);
  assert.equal(ours("mstp", "mstp.frame_type"), ["0", "1", "2", "5", "6"]);
  assert.equal(ours("bacapp", "bacapp.type"), ["0", "1", "3", "5", "6"]);
  assert.equal(ours("bacapp.type == 0", "bacapp.confirmed_service"), ["12", "14", "15", "5"]);
  assert.equal(ours("bacapp.type == 1", "bacapp.unconfirmed_service"), ["0", "8"]);
  assert.equal(ours("bacapp.present_value.real", "bacapp.objectType", "bacapp.present_value.real"), ["2\t2020"]);

  const spoilt = frames.find(({ bytes }) => bytes.length > 20);
  spoilt.bytes[spoilt.bytes.length - 1] ^= 1;
  assert.is(dissect(frames, faulty, "frame.number").length, 1);
});

test.run();
