import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { bundleFirmware, OUTPUT } from "../../boards/tools/bundle.js";
import { manifestOf, partitionsOf, run } from "../../boards/tools/sdk.js";
import { parseConfig } from "../../src/config/parse.ts";
import { DATA, mstpFrame } from "../../src/protocols/bacnet/mstp-frame.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { VirtualClock } from "../../src/simulator/virtual-clock.ts";
import { children, ptyPair, scratch, startMetergate, until } from "../support/processes.ts";

export const TOKEN = "a-long-secret";
export const URL = "http://127.0.0.1";
const PORTS = ["rs485", "mbus", "rs485-2"];
/** With 64-bit pointers the same chunks take about this much more room. They are reported as on a board. */
const WIDE_CHUNKS = 1.25;
/** A heap that may grow takes from the system's, which can spare about so many steps. Here it has them from the start. */
const GROWTH_STEPS = 2;
const PROGRAM = join(OUTPUT, "bin/lin/mc/release/metergate/firmware");

/** The real entry point, on the SDK's Linux platform. */
export async function buildForLinux() {
  await bundleFirmware();
  run("mcconfig", ["host-tests/firmware/linux/manifest.json", "-m", "-p", "lin", "-t", "build", "-o", OUTPUT]);
  run("cc", [join(PROGRAM, "../mc.so"), "-o", PROGRAM]);
}

export async function api(method, path, body = undefined) {
  const headers = { Authorization: `Bearer ${TOKEN}`, "Content-Type": "application/json" };
  const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
  const response = await fetch(URL + path, { method, headers, body: isRaw ? body : JSON.stringify(body) });
  const text = await response.text();
  const isJson = response.headers.get("content-type") === "application/json";
  return { status: response.status, text, json: isJson ? JSON.parse(text) : undefined };
}

/** `metergate simulate` on a pty for each bus. */
async function simulateOnPtys(config, folder) {
  const buses = {};
  for (const [name, bus] of Object.entries(config.buses).filter(([, { port }]) => port)) {
    const [ours, theirs] = await ptyPair(`${folder.slice(-6)}-${name}`);
    symlinkSync(ours, join(folder, `uart${PORTS.indexOf(bus.port) + 1}`));
    buses[name] = { ...bus, port: theirs };
  }
  const file = join(folder, "bench.json");
  writeFileSync(
    file,
    JSON.stringify({ buses, meters: config.meters.filter(({ bus }) => buses[bus]), profiles: config.profiles }),
  );
  await startMetergate("simulate", "--config", file).printed(/Simulating/);
}

/** The meters take no token, so the gateway is the only master. */
function answerOnMstp(config, panel, bus, frame) {
  const [, , , destination, source] = frame;
  const meter = config.meters.find((each) => each.bus === bus && each.address === destination);
  const data = meter && panel.meter(meter.id).deliver(frame);
  return data ? mstpFrame(DATA, source, destination, data) : [];
}

/** Answers each request at once, as of the firmware's own time, so that a week can pass in minutes. */
function simulateInStep(config, channel) {
  const clock = new VirtualClock(() => Promise.resolve(), Date.now());
  const parsed = parseConfig(Buffer.from(JSON.stringify(config)));
  const panel = new SimulatedPanel(parsed, clock, { seed: 1 });
  let reply = [];
  const takers = PORTS.map((port) => {
    const bus = parsed.buses.find((each) => each.port === port);
    if (bus?.station) return (frame) => reply.push(...answerOnMstp(parsed, panel, bus, frame));
    return bus && panel.wire(bus.name).attach((bytes) => reply.push(...bytes), false);
  });
  channel.on("error", () => {});
  channel.on("data", async (message) => {
    await clock.advance(Math.max(0, message.readDoubleLE(0) - clock.monotonicMs()));
    reply = [0];
    takers[message[8] - 1]?.(message.subarray(9));
    await clock.advance(40);
    channel.write(Buffer.from(reply));
  });
}

/**
 * A new board with this one's heap and partitions, and the meters of `panel` on its ports. METERGATE_BOARD overrides it,
 * to see by how much a heap is overrun. `launcher` is a command to run the firmware under. `stretch`, or else
 * METERGATE_STRETCH, makes each turn last so many times its processor time.
 */
export async function linuxBoard(
  board,
  panel,
  { onPtys = false, launcher = [], stretch = process.env.METERGATE_STRETCH } = {},
) {
  const { creation } = manifestOf(process.env.METERGATE_BOARD ?? board);
  const folder = mkdtempSync(join(scratch, "board-"));
  for (const { name, size } of partitionsOf(board)) {
    writeFileSync(join(folder, name === "ota_1" ? "nextota" : name), Buffer.alloc(size, 0xff));
  }
  const helpers = children.length;
  if (onPtys) await simulateOnPtys(panel, folder);
  let child = null;
  let lines = null;

  async function command(line) {
    child.stdin.write(`${line}\n`);
    let { value } = await lines.next();
    // The SDK prints its own remarks here too.
    while (value && !value.startsWith("{")) ({ value } = await lines.next());
    if (!value) throw new Error("the firmware has stopped");
    return JSON.parse(value);
  }

  async function powerOn() {
    const grown = ({ initial, incremental }) => initial + GROWTH_STEPS * incremental;
    const heap = [Math.round(WIDE_CHUNKS * grown(creation.chunk)), grown(creation.heap), creation.stack].map(
      String,
    );
    const [program, ...args] = [...launcher, PROGRAM, ...heap];
    const env = { ...process.env, METERGATE_STRETCH: String(stretch ?? 1) };
    child = spawn(program, args, { cwd: folder, env, stdio: ["pipe", "pipe", "inherit", "pipe"] });
    children.push(child);
    child.stdin.on("error", () => {});
    lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    if (!onPtys) simulateInStep(panel, child.stdio[3]);
    await until("the firmware's HTTP server", () =>
      fetch(`${URL}/api/session`).catch(() => child.exitCode !== null),
    );
  }

  async function powerOff() {
    if (child.exitCode === null && child.kill("SIGKILL")) await once(child, "exit");
  }

  await powerOn();
  return {
    folder,
    limits: { slots: creation.heap.initial, chunkBytes: creation.chunk.initial },
    powerOn,
    powerOff,
    pid: () => child.pid,
    exitCode: () => child.exitCode,
    report: () => command("report"),
    skip: (durationMs) => command(`skip ${durationMs}`),
    sampleEvery: (turns) => child.stdin.write(`sample ${turns}\n`),
    async commission(config) {
      for (const [method, path, body] of [
        ["POST", "/api/setup", { token: TOKEN }],
        ["PUT", "/api/config", config],
      ]) {
        const { status, text } = await api(method, path, body);
        if (status !== 200) throw new Error(`${text} ${(await api("GET", "/api/events")).text}`);
      }
    },
    async discard() {
      await powerOff();
      for (const helper of children.splice(helpers)) helper.kill("SIGKILL");
    },
  };
}
