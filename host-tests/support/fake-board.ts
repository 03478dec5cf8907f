import { buildSync } from "esbuild";
import { manifestOf, partitionsOf } from "../../boards/tools/sdk.js";
import { parseConfig } from "../../src/config/parse.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { testClock } from "./clock.ts";
import { connect } from "./fake-net.ts";
import { fakeModules } from "./fake-sdk.ts";
import { httpClient } from "./http.ts";

export const TOKEN = "a-long-secret";
export const POWER_ON = 1;
export const PANIC = 4;
const WATCHDOG = 6;
const WATCHDOG_MS = 60_000;
const BOOT_MS = 500;

export const PANEL = {
  buses: { rs485: { protocol: "modbus", port: "rs485" }, mbus: { protocol: "mbus", port: "mbus" } },
  meters: [
    { id: "flat", model: "ie38md", bus: "rs485", address: 33, unit: 1, every: 60 },
    { id: "shop", model: "le03mb-ct", bus: "mbus", address: 1, unit: 2, every: 60 },
  ],
  freeze: { every: "15m" },
};

export const [{ text: FIRMWARE_TEXT }] = buildSync({
  entryPoints: ["src/firmware/main.ts"],
  bundle: true,
  format: "cjs",
  packages: "external",
  write: false,
  target: "es2022",
}).outputFiles;

/** One run of the real entry point, from a reset to the next. */
function boot(board, resetReason) {
  const { clock } = board;
  const run = {
    resetReason,
    watchdog: undefined,
    startedAtMs: clock.monotonicMs(),
    firstTick: 2 ** 31 - board.wrapsAfterMs,
    sockets: new Map(),
    listeners: new Map(),
    datagramSockets: new Set(),
    /** UARTs and pins that are open. */
    devices: new Set(),
    after(delayMs, callback) {
      const timer = clock.after(delayMs, () => run.hasEnded || callback());
      timer.run = run;
      return timer;
    },
    misuse: (what) => board.misuses.push(what),
    feedWatchdog() {
      run.watchdog?.cancel();
      run.watchdog = run.after(WATCHDOG_MS, () => run.end(WATCHDOG));
    },
    end(reason) {
      if (run.hasEnded) return;
      run.hasEnded = true;
      run.listeners.clear();
      for (const device of run.devices) device.close();
      for (const socket of run.sockets.values()) socket.release();
      board.resets.push(reason);
      board.onReset(reason);
      if (reason === POWER_ON) board.systemOffsetMs = -clock.monotonicMs();
      clock.after(BOOT_MS + board.offMs, () => boot(board, reason));
    },
  };
  board.run = run;
  board.isJoined = false;
  // The bootloader gives a new image one start.
  board.image = { new: "on trial", "on trial": "rolled back" }[board.image] ?? board.image;
  board.main();
}

/** As on the board, the bundle's own code runs once, and only its entry point at every start. */
function preload(board) {
  const modules = fakeModules(board);
  const BoardDate = class extends Date {
    static now = () => board.systemOffsetMs + board.clock.monotonicMs();
  };
  const module = {};
  const require = (name) => (name in modules ? modules[name] : class {});
  const load = new Function("module", "require", "Date", "globalThis", board.firmwareText);
  load(module, require, BoardDate, board.globals);
  return module.exports.default;
}

/** A board as it comes from the flasher, with PANEL's meters on its ports. */
export async function fakeBoard(name, surroundings = {}) {
  const { config } = manifestOf(name);
  const clock = surroundings.clock ?? testClock();
  const partitions = partitionsOf(name);
  const board = {
    clock,
    config,
    partitions: new Map(partitions.map((each) => [each.name, new MemoryFlash(each.size)])),
    panel: new SimulatedPanel(parseConfig(Buffer.from(JSON.stringify(PANEL))), clock, { seed: 1 }),
    firmwareText: FIRMWARE_TEXT,
    globals: {},
    systemOffsetMs: 0,
    /** How long a reset keeps it off, and how long after a start its tick count wraps. */
    offMs: 0,
    wrapsAfterMs: 60_000,
    hasLink: true,
    /** What the console has shown. */
    terminal: "",
    hosts: {},
    resets: [],
    misuses: [],
    onDatagram() {},
    onUartOpen() {},
    onReset() {},
    onTimeSet() {},
    parityErrors: () => 0,
    ...surroundings,
    connect: (port, address) => connect(board.run, port, address),
    get: async (path) => (await board.http("GET", path)).json,
    admin: (method, path, body = undefined) => board.http(method, path, { body, token: TOKEN }),
    setUp: (body = {}) =>
      board.http("POST", "/api/setup", {
        body: { token: TOKEN, ...body },
        headers: { "Content-Type": "application/json" },
      }),
    events: async () => (await board.get("/api/events")).events.map((event) => event.text).join("\n"),
    qualities: async () => (await board.get("/api/meters")).meters.map(({ quality }) => quality),
    async reset(reason) {
      board.run.end(reason);
      await clock.advance(10_000);
    },
    async commission(more = {}) {
      await board.setUp();
      const reply = await board.admin("PUT", "/api/config", { ...PANEL, ...more });
      if (reply.status !== 200) throw new Error(reply.text);
      await clock.advance(10_000);
      return board;
    },
  };
  board.http = httpClient({ network: board, clock }, 80);
  board.main = preload(board);
  boot(board, POWER_ON);
  await clock.advance(2000);
  return board;
}
