import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { telegramsIn } from "../../src/cli/decode.ts";
import { CI_AT, takeFrame } from "../../src/protocols/mbus/frame.ts";
import { LONG_HEADER, Telegram } from "../../src/protocols/mbus/telegram.ts";
import { toHex } from "../../src/util/bytes.ts";
import { scratch } from "../support/processes.ts";
import { figure, whole } from "./row.ts";

const ROUNDS = 10;
const ROUND_MS = 200;
const LIBMBUS = "host-tests/peers/node_modules/node-mbus/libmbus";

function libmbusRound(program, frames) {
  const input = frames.map((frame) => `${toHex(frame)}\n`).join("");
  const output = execFileSync(program, [String(ROUND_MS)], { input, encoding: "utf8", stdio: "pipe" });
  return output.split(" ").map(Number);
}

function ourRound(frames) {
  const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
  const startMs = cpuMs();
  let [passes, records] = [0, 0];
  for (; cpuMs() - startMs < ROUND_MS; passes++) {
    records = 0;
    for (const frame of frames) new Telegram(takeFrame(frame)).readRecords(() => records++);
  }
  return [(1000 * passes) / (cpuMs() - startMs), records];
}

/** From a frame's bytes to each record's value and unit, in CPU time. Each side's best round counts. */
export async function mbusDecodingBench() {
  const folder = join(process.env.METERGATE_CORPUS, "mbus");
  const frames = readdirSync(folder)
    .filter((name) => name.endsWith(".hex"))
    .map((name) => telegramsIn(readFileSync(join(folder, name)))[0].frame)
    .filter((frame) => frame[CI_AT] === LONG_HEADER);
  const program = join(scratch, "libmbus-decode");
  const sources = readdirSync(`${LIBMBUS}/mbus`)
    .filter((name) => name.endsWith(".c"))
    .map((name) => `${LIBMBUS}/mbus/${name}`);
  execFileSync("cc", [
    "-O2",
    "-w",
    `-I${LIBMBUS}/mbus`,
    "-o",
    program,
    "host-tests/peers/libmbus-decode.c",
    ...sources,
    "-lm",
  ]);

  const rounds = Array.from({ length: ROUNDS }, () => [ourRound(frames), libmbusRound(program, frames)]);
  return ["metergate on Node", "libmbus"].map((name, side) => {
    const [[passes, records]] = rounds.map((round) => round[side]).sort(([a], [b]) => b - a);
    return figure(
      `M-Bus decoding, ${frames.length} real telegrams, ${name}`,
      `${whole(passes * frames.length)} telegrams/s; ${records} records`,
    );
  });
}
