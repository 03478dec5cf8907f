import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import Mbus from "node-mbus";
import { SerialPort } from "serialport";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { telegramsIn } from "../../src/cli/decode.ts";
import { corpus } from "../support/corpus.ts";
import {
  children,
  exitSoon,
  freePort,
  ptyPair,
  scratch,
  start,
  startMetergate,
  until,
} from "../support/processes.ts";

test.after(exitSoon);

function configFile(name, bus, meters) {
  const entries = meters.map((meter, index) => ({ id: `m${index}`, bus: "bus", unit: index + 1, ...meter }));
  const file = join(scratch, `${name}.json`);
  writeFileSync(
    file,
    JSON.stringify({ buses: { bus }, meters: entries, http: { port: 0 }, modbusTcp: { port: 0 } }),
  );
  return file;
}

/** Starts the built program, and waits until all its meters are good. */
async function gateway(...args) {
  const { child, printed } = startMetergate(...args);
  const [, url, port] = await printed(/(http:\S+)\s+Modbus TCP\s+\S+:(\d+)/);
  const meters = () => JSON.parse(execFileSync("curl", ["-sS", "--noproxy", "*", `${url}/api/meters`])).meters;
  await until("good meters", () => meters().every(({ quality }) => quality === "good"));
  function mbpoll(unit) {
    const output = execFileSync("mbpoll", `-1 -0 -p ${port} -a ${unit} -t 4:hex -r 0 -c 125 127.0.0.1`.split(" "));
    const block = Buffer.from(
      [...String(output).matchAll(/\]:\s+0x(\w{4})/g)].map((match) => match[1]).join(""),
      "hex",
    );
    return {
      f32: (address) => block.readFloatBE(2 * address),
      i64: (address) => Number(block.readBigInt64BE(2 * address)),
    };
  }
  return { child, meters, mbpoll };
}

test("mbpoll reads every demo meter, curl shows the same, and SIGTERM stops it", async () => {
  const { child, meters, mbpoll } = await gateway("demo", "--http-port", "0", "--modbus-port", "0");
  assert.is(new Set(meters().map(({ model }) => model)).size, 11);
  for (const [index, { unit, model }] of meters().entries()) {
    const [before, block, after] = await until("two reads within one poll", () => {
      const reads = [meters()[index], mbpoll(unit), meters()[index]];
      return reads[0].time === reads[2].time && (model !== "pulse" || reads[0].values.power) && reads;
    });
    const [energy, power, energyAt, powerAt] =
      model === "mbus" ? ["heat_energy", "heat_power", 92, 104] : ["energy_import", "power", 60, 30];
    assert.is(block.i64(energyAt), before.values[energy]);
    assert.ok(Math.abs(block.f32(powerAt) - after.values[power]) < 0.01);
  }
  child.kill("SIGTERM");
  assert.equal(await once(child, "exit"), [0, null]);
});

const CAPTURES = [
  ["1.3.007", "10000001", [33385482, 17, 33717656, 0], [18096.1, 15509.0, 0.7602, 232.39, 49.948], []],
  ["1.2.000", "10000002", [76248301, 1, 55764, 114433696], [84.6, -244.1, 0.3274, 232.01, 50.021], ["Code 205"]],
];
const COUNTERS = ["energy_import", "energy_export", "reactive_energy_import", "reactive_energy_export"];
const GAUGES = [
  ["power", 30, 0.06],
  ["reactive_power", 38, 0.06],
  ["power_factor", 48, 6e-5],
  ["voltage_l1", 10, 0.006],
  ["frequency", 50, 6e-4],
];
const folder = corpus("iem3135");

for (const [firmware, serial, counters, gauges, alarms] of CAPTURES) {
  (folder ? test : test.skip)(`a real iEM3135's read-out (${firmware}) through a pty`, async () => {
    const frames = telegramsIn(readFileSync(`${folder}/firmware-${firmware}.hex`)).map(({ frame }) => frame);
    const [ours, theirs] = await ptyPair(firmware);
    const line = new SerialPort({ path: theirs, baudRate: 2400 }).on("error", () => {});
    let turn = 0;
    line.on("data", (request) => {
      if (request[1] === 0x40) turn = 0;
      line.write(Buffer.from(request[1] === 0x40 ? [0xe5] : frames[turn++ % 3]));
    });
    await once(line, "open");
    const file = configFile(firmware, { protocol: "mbus", port: ours }, [
      { model: "iEM3135", address: frames[0][5] },
    ]);
    const { meters, mbpoll } = await gateway("run", "--config", file);
    const [[meter], block] = [meters(), mbpoll(1)];
    assert.equal([meter.serial, meter.alarms.map((text) => text.slice(0, 8))], [serial, alarms]);
    assert.equal(
      COUNTERS.map((name) => meter.values[name]),
      counters,
    );
    assert.equal([60, 64, 68, 72].map(block.i64), counters);
    for (const [index, [name, address, tolerance]] of GAUGES.entries()) {
      for (const value of [meter.values[name], block.f32(address)])
        assert.ok(Math.abs(value - gauges[index]) < tolerance, `${name} ${value}`);
    }
  });
}

test("a pymodbus slave with the manuals' examples, through a pty whose settings change", async () => {
  const [ours, theirs] = await ptyPair("rtu");
  start("/usr/bin/python3", "host-tests/peers/slave.py", theirs);
  const file = configFile("rtu", { protocol: "modbus", port: ours }, [
    { model: "ie38md", address: 33, every: 1, parity: "none", stopBits: 2 },
    { model: "iem3x55", address: 1, every: 1 },
  ]);
  const [{ values: iskra }, { values: schneider }] = (await gateway("run", "--config", file)).meters();
  assert.equal(
    [iskra.voltage_l1, iskra.current_l1, iskra.power, iskra.power_factor, iskra.energy_import],
    [229.34, 123.456, -123.456, -0.9876, 123456789],
  );
  assert.equal([schneider.voltage_l1, schneider.power, schneider.energy_import], [123.45, 1500, 2 ** 33 + 1]);
});

test("a pty that goes and comes back is reopened", async () => {
  const meters = [{ model: "iem3x55", address: 1, every: 0.5 }];
  async function plugIn() {
    const [ours, theirs] = await ptyPair("lost");
    const socat = children.at(-1);
    const bench = configFile("bench", { protocol: "modbus", port: theirs }, meters);
    await startMetergate("simulate", "--config", bench).printed(/Simulating/);
    return { ours, socat };
  }
  const { ours, socat } = await plugIn();
  const running = await gateway("run", "--config", configFile("lost", { protocol: "modbus", port: ours }, meters));
  socat.kill();
  await until("a stale meter", () => running.meters()[0].quality === "stale");
  await plugIn();
  await until("a good meter", () => running.meters()[0].quality === "good");
  assert.is(running.meters()[0].error, null);
});

test("libmbus reads the simulated M-Bus meters", async () => {
  // libmbus refuses a pty, so it comes in as it would through a serial server.
  const port = await freePort();
  const ours = `tcp://127.0.0.1:${port}`;
  const models = { "le03mb-ct": "PAD", iem3x35: "SEC", ie38mm: "ISS", mbus: "MGT" };
  const file = configFile(
    "libmbus",
    { protocol: "mbus", port: ours },
    Object.keys(models).map((model, index) => ({ model, address: index + 1 })),
  );
  await startMetergate("simulate", "--config", file).printed(/Simulating/);
  const master = new Mbus({ host: "127.0.0.1", port, timeout: 800, autoConnect: true });
  for (const [index, maker] of Object.values(models).entries()) {
    const { SlaveInformation, DataRecord } = await promisify(master.getData).call(master, index + 1);
    assert.equal([SlaveInformation.Id, SlaveInformation.Manufacturer], [26_000_001 + index, maker]);
    assert.ok(
      DataRecord.some(({ Unit, Value }) => Unit.startsWith("Energy") && Value > 10_000),
      maker,
    );
  }
});

test.run();
