import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { curl } from "../firmware/clients.ts";
import { linuxBoard } from "../firmware/linux.ts";
import { bacnetPanel, mixedPanel } from "../firmware/panels.ts";
import { onFirmware } from "./firmware.ts";
import { figure, METER_COUNTS, whole } from "./row.ts";

const MOST_GROWTH = 1.1;
/** From a minute on, every poll is a full read, so that the work is the same at any number of meters. */
const FULL_READS_EVERY = 60;
const LIVE_POLLS_EVERY = 5;
const IDLE_SECONDS = 600;
const POLLS = 96;
/** A meter's first reading is confirmed, and its reads are planned, which a poll does not do again. */
const START_UP_MS = 20_000;
/** Each model's bus, and the instructions of its poll at commit 96a5bf8, as this benchmark counted them. */
const MODELS = {
  iem3x50: ["rs485", 1_214_122],
  iem3x55: ["rs485", 1_450_284],
  ie38md: ["rs485", 1_906_427],
  "le03mb-ct": ["mbus", 2_748_857],
  iem3x35: ["mbus", 2_630_990],
  ie38mm: ["mbus", 2_449_514],
  mbus: ["mbus", 1_109_214],
  // Less what the same bus took with no polls, as the token was passed in JavaScript then.
  iem3x65: ["rs485", 9_037_585],
};
const SCALED = ["iem3x55", "le03mb-ct"];
const CALLGRIND = ["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no", "--callgrind-out-file=counts"];

/** All that the firmware's process executes in so many periods, with its garbage collection. The meters are outside it. */
async function executed(meters, everyMs, periods) {
  const { buses: wiring } = meters[0]?.model === "iem3x65" ? bacnetPanel(0) : mixedPanel(0);
  const panel = { buses: wiring, meters };
  const board = await linuxBoard("s3-rs485-can", panel, { launcher: CALLGRIND, stretch: 1 });
  const tell = (...command) => promisify(execFile)("vgdb", [`--pid=${board.pid()}`, ...command]);
  await board.commission(panel);
  await board.skip(Math.max(everyMs, START_UP_MS));
  await tell("instrumentation", "on");
  await board.skip(periods * everyMs);
  await tell("dump");
  const { meters: qualities, buses } = await curl("/api/status");
  const counts = readFileSync(join(board.folder, "counts.1"), "utf8");
  await board.discard();
  if (qualities.good < meters.length || buses.some(({ load }) => load > 0.95))
    throw new Error("the polls fell behind");
  return Number(/^totals: (\d+)/m.exec(counts)[1]);
}

const idlePerSecond = async () => (await executed([], 1000, IDLE_SECONDS)) / IDLE_SECONDS;

async function perPoll(model, count, every, idle) {
  const meters = Array.from({ length: count }, (_, at) => ({
    id: `m${at + 1}`,
    model,
    bus: MODELS[model][0],
    address: at + 1,
    unit: at + 1,
    every,
  }));
  const periods = Math.ceil(POLLS / count);
  return ((await executed(meters, 1000 * every, periods)) - idle * every * periods) / (periods * count);
}

export const instructionBench = onFirmware(async function* () {
  const idle = await idlePerSecond();
  yield figure("Instructions a second on XS, with no meter", whole(idle));
  for (const [model, [, before]] of Object.entries(MODELS)) {
    const instructions = await perPoll(model, METER_COUNTS[0], LIVE_POLLS_EVERY, idle);
    const row = figure(`Instructions a poll on XS, ${model}, one poll in twelve a full read`, whole(instructions));
    yield before ? { ...row, limit: `half of ${whole(before)}`, holds: instructions <= before / 2 } : row;
  }
});

export const growthBench = onFirmware(async function* () {
  const idle = await idlePerSecond();
  for (const model of SCALED) {
    let usual: number | undefined;
    for (const count of METER_COUNTS) {
      const instructions = await perPoll(model, count, FULL_READS_EVERY * Math.ceil(count / 64), idle);
      const row = figure(`Instructions a full read on XS, ${count} ${model}`, whole(instructions));
      yield usual
        ? { ...row, limit: `${MOST_GROWTH} x ${whole(usual)}`, holds: instructions <= MOST_GROWTH * usual }
        : row;
      usual ??= instructions;
    }
  }
});
