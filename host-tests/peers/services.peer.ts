import { execFile, execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import Mbus from "node-mbus";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Reading } from "../../src/meters/shared/reading.ts";
import { liveGateway } from "../support/live-gateway.ts";
import { MemoryBroker } from "../support/memory-broker.ts";
import { exitSoon, scratch } from "../support/processes.ts";
import { rig } from "../support/rig.ts";

test.after(exitSoon);

/** Reads registers, or writes `values`. */
async function mbpoll(port, unit, start, count, ...values) {
  const what = values.length > 0 ? "-t 4" : `-t 4:hex -c ${count}`;
  const args = [...`-1 -0 -o 5 -p ${port} -a ${unit} -r ${start} ${what} 127.0.0.1`.split(" "), ...values];
  const { stdout } = await promisify(execFile)("mbpoll", args);
  return Buffer.from([...stdout.matchAll(/\]:\s+0x(\w{4})/g)].map((match) => match[1]).join(""), "hex");
}

const textOf = (bytes) => String(bytes).replace(/[\0 ]+$/, "");

test("promtool passes every metric that there can be, and the fleet page's rules and settings", async () => {
  const broker = new MemoryBroker();
  const { clock, freeze, http, meter } = await rig(["ie38md", { model: "iem3x35", id: 'a"\\\nb' }], {
    mqtt: { url: "mqtt://broker" },
    freeze: { every: "15m" },
    platform: { connectMqtt: broker.connect, memory: () => ({ heapBytes: 1, slots: 2 }) },
  });
  broker.clock = clock;
  await clock.advance(10_000);
  await freeze();
  const everything = new Reading();
  for (const id of everything.values.keys()) everything.set(id, 255);
  meter('a"\\\nb').publishAll(everything, clock.monotonicMs(), clock, []);
  const { text } = await http("GET", "/metrics");
  assert.match(text, "metergate_pressure_pascals{");
  assert.is(String(execFileSync("promtool", ["check", "metrics"], { input: text })), "");

  const rules = readFileSync("docs/guides/fleet-alerts.yml", "utf8");
  const page = readFileSync("docs/guides/fleet.md", "utf8");
  for (const name of (rules + page).match(/metergate_[a-z_]+[a-z]\b/g))
    assert.match(text, new RegExp(`^${name}[{ ]`, "m"), name);
  copyFileSync("docs/guides/fleet-alerts.yml", join(scratch, "fleet-alerts.yml"));
  writeFileSync(join(scratch, "prometheus.yml"), /```yaml\n([^`]+)```/.exec(page)[1]);
  assert.match(
    String(execFileSync("promtool", ["check", "config", join(scratch, "prometheus.yml")])),
    "8 rules found",
  );
});

/** Each value's offset in model 203, and its scale factor's. */
const POINTS = {
  current_l2: [4, 6],
  voltage_l1: [8, 15],
  voltage_l31: [14, 15],
  frequency: [16, 17],
  power: [18, 22],
  reactive_power: [28, 32],
};

test("mbpoll walks the SunSpec chain, and finds the values that HTTP shows", async () => {
  const meters = [{ model: "iem3x55" }, { model: "ie38md" }, { model: "le03mb-ct", bus: "mbus" }];
  const gateway = await liveGateway(meters.map((meter) => ({ ...meter, every: 600 })));
  const shown = await (await fetch(`http://127.0.0.1:${gateway.httpPort}/api/meters`)).json();
  for (const { unit, serial, values } of shown.meters) {
    const read = (start, count) => mbpoll(gateway.modbusPort, unit, start, count);
    assert.is(textOf(await read(40000, 2)), "SunS");
    const models = new Map();
    for (let at = 40002; !models.has(0xffff); ) {
      const head = await read(at, 2);
      models.set(head.readUInt16BE(0), await read(at, 2 + head.readUInt16BE(2)));
      at += 2 + head.readUInt16BE(2);
    }
    assert.equal([[...models.keys()], textOf(models.get(1).subarray(100, 132))], [[1, 203, 0xffff], serial]);
    const word = (offset) => models.get(203).readInt16BE(2 * offset);
    for (const [name, [offset, scale]] of Object.entries(POINTS)) {
      assert.ok(Math.abs(word(offset) - values[name] / 10 ** word(scale)) < 0.51, `${name} of unit ${unit}`);
    }
    assert.ok(Math.abs(word(33) * 10 ** word(37) - 100 * values.power_factor) < 0.01);
    assert.is(models.get(203).readUInt32BE(2 * 46), Math.floor(values.energy_import / 10 ** word(54)));
  }
  gateway.stop();
});

test("mbpoll and libmbus read meters through the pass-throughs, while polling goes on", async () => {
  const gateway = await liveGateway(
    [
      { model: "iem3x55", every: 1 },
      { model: "iem3x35", bus: "mbus", every: 2 },
      { model: "le03mb-ct", bus: "mbus", secondary: "12345678", every: 2 },
    ],
    { passThrough: ["rs485", "mbus"].map((bus) => ({ bus, port: 0, allow: ["127.0.0.1"] })) },
  );
  const [modbusPort, mbusPort] = gateway.passThroughs.map((each) => each.status().port);
  const master = new Mbus({ host: "127.0.0.1", port: mbusPort, timeout: 2000, autoConnect: true });
  const libmbus = promisify(master.getData).bind(master);
  const [readings, qualities] = [gateway.meters.map(() => new Set()), new Set()];
  const watch = setInterval(() => {
    for (const [index, meter] of gateway.meters.entries()) {
      readings[index].add(meter.readAtMs);
      qualities.add(meter.quality(gateway.platform.clock.monotonicMs()));
    }
  }, 100);
  assert.is(textOf(await mbpoll(modbusPort, 1, 0x31, 20)), "iEM3155");
  // libmbus waits out its time-out after each reply, so polls come between all its frames.
  const [byAddress, byNumber] = [await libmbus(2), await libmbus("12345678FFFFFFFF")];
  clearInterval(watch);
  assert.equal([byAddress.SlaveInformation.Manufacturer, byNumber.SlaveInformation.Id], ["SEC", 12345678]);
  assert.equal(
    [[...new Set(byAddress.DataRecord.map(({ frame }) => frame))], byNumber.DataRecord.length],
    [[0, 1, 2], 12],
  );
  assert.equal([readings.every(({ size }) => size > 4), [...qualities]], [true, ["good"]]);
  const refusal = await mbpoll(modbusPort, 1, 5249, 2, "2020", "0").catch(({ stderr }) => stderr);
  assert.match(refusal, "Illegal function");
  gateway.stop();
});

test.run();
