import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { REQ_UD2, shortFrame } from "../../src/protocols/mbus/frame.ts";
import { curl, mbpoll, opened } from "../firmware/clients.ts";
import { api, linuxBoard } from "../firmware/linux.ts";
import { bacnetPanel, everyKindPanel, mixedPanel } from "../firmware/panels.ts";
import { until } from "../support/processes.ts";
import { brokerConnected, EXPORTS, LIVE_READS, mqttQuiet, onFirmware } from "./firmware.ts";
import { figure } from "./row.ts";

const HOUR_MS = 3_600_000;
const PASS_THROUGH_PORT = 5021;

/** What a maker's tool asks, by the bus that is passed through. */
const TOOLS = {
  rs485: () => mbpoll(2, 2999, 60, PASS_THROUGH_PORT),
  async mbus() {
    const socket = await opened(PASS_THROUGH_PORT);
    socket.write(shortFrame(REQ_UD2, 4));
    await once(socket, "data", { signal: AbortSignal.timeout(10_000) }).finally(() => socket.destroy());
  },
};

const passedBus = ({ buses }) => (buses.rs485.protocol === "modbus" ? "rs485" : "mbus");

function withServices(panel, { url }) {
  const passThrough = [{ bus: passedBus(panel), port: PASS_THROUGH_PORT, allow: ["127.0.0.1"] }];
  return { ...panel, syncClocks: true, mqtt: { url }, passThrough };
}

async function serveOnce() {
  for (const path of [...LIVE_READS, ...EXPORTS]) await api("GET", path);
  await mbpoll(1, 0, 125).catch(() => {});
}

/** A SCADA, a browser and a maker's tool, all at once and without rest, through a freeze. */
async function busyThroughFreeze(tool) {
  let isOver = false;
  const repeat = async (work) => {
    while (!isOver) await work().catch(() => sleep(100));
  };
  const clients = [
    serveOnce,
    () => mbpoll(2, 40_000, 124).then(() => sleep(100)),
    () => tool().then(() => sleep(1000)),
  ];
  const done = Promise.all(clients.map(repeat));
  const { time } = await until(
    "room for a freeze",
    async () => (await api("POST", "/api/freezes")).json.time && (await api("POST", "/api/freezes")).json,
    300,
  );
  await until(
    "the freeze",
    async () => {
      await sleep(2000);
      return (await curl("/api/freezes/latest")).time >= time;
    },
    200,
  );
  isOver = true;
  await done;
}

function heapRows(what, { peakSlots, peakChunkBytes }, { slots, chunkBytes }) {
  return [
    ["slots", peakSlots, slots],
    ["chunk bytes", peakChunkBytes, chunkBytes],
  ].map(([name, used, all]) => ({
    what: `XS heap, ${what}: ${name}`,
    measured: `${used} (${Math.round((100 * used) / all)}%)`,
    limit: `${Math.floor(0.8 * all)} of ${all}`,
    holds: used <= 0.8 * all,
  }));
}

/** The most that is alive between any two turns, with every service on. */
async function heapAt(what, boardName, panel, broker, onPtys = false) {
  const board = await linuxBoard(boardName, panel, { onPtys });
  await board.commission(withServices(panel, broker));
  if (onPtys)
    await until("a reading of each meter", async () => (await curl("/api/status")).meters.waiting === 0, 120);
  else await board.skip(HOUR_MS / 2);
  await brokerConnected(120);
  await board.report();
  board.sampleEvery(1);
  await busyThroughFreeze(TOOLS[passedBus(panel)]);
  const report = await board.report();
  const meters = panel.meters.map((meter) => ({ ...meter, every: 90 }));
  const { status, text } = await api("PUT", "/api/config", withServices({ ...panel, meters }, broker));
  if (status !== 200) throw new Error(text);
  const rows = [
    ...heapRows(what, report, board.limits),
    ...heapRows(`${what}, while every meter is changed`, await board.report(), board.limits),
    figure(`XS stack, ${what}`, `${report.stackSlots} slots at its deepest`),
  ];
  await board.discard();
  return rows;
}

/** The least of several looks is what stays when no poll or message is under way. */
async function resting(board) {
  await mqttQuiet();
  const looks = [];
  for (let look = 0; look < 30; look++) looks.push(await board.report(await sleep(200)));
  return ["slots", "chunkBytes", "keys"].map((figure) => Math.min(...looks.map((each) => each[figure])));
}

/** It takes a quarter of an hour, so each day is told as it ends. */
async function* afterAWeek(broker) {
  const panel = { ...mixedPanel(64, 1800), freeze: { every: "4h" } };
  const board = await linuxBoard("wt32-eth01", panel);
  await board.commission(withServices(panel, broker));
  const days = [];
  for (let day = 0; day < 7; day++) {
    await board.skip(24 * HOUR_MS);
    await serveOnce();
    await api("PUT", "/api/config", { ...(await curl("/api/config")), name: `Day ${day}` });
    await board.skip(HOUR_MS / 4 - (Date.parse((await curl("/api/status")).clock.time) % (HOUR_MS / 4)) + 300_000);
    days.push(await resting(board));
    yield figure(`XS heap at rest, after day ${day + 1}: slots, chunk bytes, keys`, days[day].join(", "));
  }
  const { ledger } = await curl("/api/status");
  await board.discard();
  // One day's looks can all fall into some work, and a high start would hide growth.
  const start = days[0].map((figure, at) => Math.min(figure, days[1][at]));
  yield {
    what: `XS heap at rest, 64 meters, after 7 days and ${ledger.freezes} freezes: slots, chunk bytes, keys`,
    measured: days[6].join(", "),
    limit: `the least of days 1 and 2: ${start.join(", ")}, and 1%`,
    holds: days[6].every((figure, at) => figure <= 1.01 * start[at]),
  };
}

export const HEAP_BENCHES = {
  "heap-8": onFirmware((broker) => heapAt("8 meters", "wt32-eth01", mixedPanel(8), broker)),
  "heap-64": onFirmware((broker) => heapAt("64 meters", "wt32-eth01", mixedPanel(64), broker)),
  "heap-bacnet": onFirmware((broker) =>
    heapAt("64 meters, with BACnet on RS-485", "wt32-eth01", bacnetPanel(64, 30), broker, true),
  ),
  "heap-four-buses": onFirmware((broker) =>
    heapAt("64 meters on four buses", "wt32-eth01", everyKindPanel(64, 30), broker, true),
  ),
  "heap-247": onFirmware((broker) => heapAt("247 meters in 1 MB", "s3-rs485-can", mixedPanel(247, 120), broker)),
  "heap-week": onFirmware(afterAWeek),
};
