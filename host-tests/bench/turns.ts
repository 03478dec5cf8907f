import { setTimeout as sleep } from "node:timers/promises";
import { mbpoll } from "../firmware/clients.ts";
import { api, linuxBoard } from "../firmware/linux.ts";
import { mixedPanel } from "../firmware/panels.ts";
import { BOARD_STRETCH, brokerConnected, EXPORTS, LIVE_READS, onFirmware } from "./firmware.ts";
import { whole } from "./row.ts";

const LONGEST_TURN_MS = 50;
const ROUNDS = 5;
const MINUTE_MS = 60_000;
/** Each panel with the smallest board that takes it, and a poll period that its buses can keep. */
const PANELS = [
  { count: 8, boardName: "wt32-eth01", every: 30 },
  { count: 64, boardName: "wt32-eth01", every: 30 },
  { count: 247, boardName: "s3-rs485-can", every: 120 },
];

async function succeed(...request) {
  const { status, text } = await api(...request);
  if (status !== 200) throw new Error(text);
}

/** A round of each kind of work. */
function workloads(board, panel, every) {
  let changes = 0;
  const reported = (work) => () => work().then(board.report);
  const get = (paths) =>
    reported(async () => {
      for (const path of paths) await succeed("GET", path);
    });
  const read = (...starts) =>
    reported(async () => {
      for (let unit = 1; unit <= 8; unit++) for (const start of starts) await mbpoll(unit, start, 125);
    });
  return {
    polling: () => board.skip(4 * 1000 * every),
    "a freeze": () => board.skip(15 * MINUTE_MS),
    "Modbus TCP, live data": read(0, 40_000),
    "Modbus TCP, the latest freeze": read(125),
    "HTTP, live data": get(LIVE_READS),
    "HTTP, exports": get(EXPORTS),
    "a change to every meter": reported(async () => {
      const meters = panel.meters.map((meter) => ({ ...meter, every: every + 1 + (changes % 2) }));
      await succeed("PUT", "/api/config", { ...panel, name: `Change ${changes++}`, meters });
    }),
    "an import of the meter list": reported(async () =>
      succeed("POST", "/api/meter-list", (await api("GET", "/api/meter-list.csv")).text),
    ),
    MQTT: reported(() => sleep(5000)),
  };
}

/** A turn that the machine interrupts is charged for it, so the middle one of the rounds' longest turns counts. */
async function turnRow(what, board, round) {
  const reports = [];
  await board.report();
  while (reports.length < ROUNDS) reports.push(await round());
  const longest = reports.map(({ longestTurnUs }) => Math.round(longestTurnUs / 1000)).sort((a, b) => a - b);
  const total = (name) => reports.reduce((sum, report) => sum + report[name], 0);
  return {
    what: `The longest turn, stretched, ${what}`,
    measured: `${longest[ROUNDS >> 1]} ms (${longest[0]} to ${longest.at(-1)}); ${total("longTurns")} of ${whole(total("turns"))} turns are over`,
    limit: `${LONGEST_TURN_MS} ms`,
    holds: longest[ROUNDS >> 1] <= LONGEST_TURN_MS,
  };
}

export const turnBench = onFirmware(async function* (broker) {
  for (const setup of PANELS) {
    const panel = mixedPanel(setup.count, setup.every);
    const board = await linuxBoard(setup.boardName, panel, { stretch: BOARD_STRETCH });
    await board.commission({ ...panel, freeze: undefined });
    for (const [name, round] of Object.entries(workloads(board, panel, setup.every))) {
      if (name === "a freeze") await api("PUT", "/api/config", { ...panel, syncClocks: true });
      if (name === "MQTT") {
        await api("PUT", "/api/config", { ...panel, mqtt: { url: broker.url, every: 5 } });
        await brokerConnected();
      }
      yield await turnRow(`${setup.count} meters, ${name}`, board, round);
    }
    await board.discard();
  }
});
