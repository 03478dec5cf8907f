// Measures the budgets: `npm run bench`, or `npm run bench -- NAME...`. Exits with 1 if one does not hold.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus, loadavg } from "node:os";
import { fileURLToPath } from "node:url";
import { enterOwnNetwork } from "../firmware/namespace.ts";
import { freezeBench } from "./freeze.ts";
import { HEAP_BENCHES } from "./heap.ts";
import { growthBench, instructionBench } from "./instructions.ts";
import { mbusDecodingBench } from "./mbus-decoding.ts";
import { modbusTcpBench } from "./modbus-tcp.ts";
import { pageBench } from "./page.ts";
import { deadMeterBench, pollCycleBench } from "./polling.ts";
import { processorBench } from "./processor.ts";
import type { Row } from "./row.ts";
import { turnBench } from "./turns.ts";

const succeeds = (script) => spawnSync("sh", ["-c", script]).status === 0;
const programs = (...names) => names.map((name) => [`the program ${name}`, () => succeeds(`command -v ${name}`)]);
const folderIn = (variable, what) => [
  `${what}, named by ${variable}`,
  () => existsSync(process.env[variable] ?? ""),
];

const PEERS = [
  ['"npm ci" in host-tests/peers', () => existsSync("host-tests/peers/node_modules")],
  ...programs("cc"),
];
const LIBMODBUS = ["libmodbus-dev", () => succeeds("echo '#include <modbus/modbus.h>' | cc -E -")];
const FIRMWARE = [
  folderIn("MODDABLE", "the Moddable SDK"),
  ["leave to make a network namespace", () => succeeds("unshare --net --map-root-user true")],
  ...programs("cc", "ip", "curl", "mbpoll", "mosquitto", "socat"),
];

const inFirmware = (measure, ...needs) => ({ measure, needs: [...FIRMWARE, ...needs], hasOwnNetwork: true });

const PARTS = {
  "poll-cycle": { measure: pollCycleBench },
  "dead-meters": { measure: deadMeterBench },
  freeze: { measure: freezeBench },
  "modbus-tcp": { measure: modbusTcpBench, needs: [...PEERS, LIBMODBUS] },
  "mbus-decoding": {
    measure: mbusDecodingBench,
    needs: [...PEERS, folderIn("METERGATE_CORPUS", "real telegrams")],
  },
  page: { measure: pageBench },
  instructions: inFirmware(instructionBench, ...programs("valgrind", "vgdb")),
  "instructions-247": inFirmware(growthBench, ...programs("valgrind", "vgdb")),
  processor: inFirmware(processorBench),
  turns: inFirmware(turnBench),
  ...Object.fromEntries(Object.entries(HEAP_BENCHES).map(([name, measure]) => [name, inFirmware(measure)])),
};

/** Tells the process that measures one part from the one that starts them all. */
const ONE_PART = "--part";

function print({ what, measured, limit, holds }: Row) {
  const verdict = !limit ? "" : holds ? "holds" : "FAILS";
  console.log(`  ${verdict.padEnd(5)}  ${what}: ${measured}${limit ? ` (limit: ${limit})` : ""}`);
}

async function measurePart({ measure, hasOwnNetwork }) {
  if (hasOwnNetwork) enterOwnNetwork();
  let holds = true;
  for await (const row of await measure()) {
    print(row);
    holds &&= row.holds;
  }
  return holds;
}

/** Each part has a process of its own, so that none warms or litters the next. */
function runParts(names) {
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
  const outcomes = { Passed: [], Failed: [], "Not run": [] };
  for (const name of names) {
    console.log(`\n${name}`);
    const missing = (PARTS[name].needs ?? []).filter(([, isThere]) => !isThere()).map(([what]) => what);
    if (missing.length > 0) {
      console.log(`  Not run: it needs ${missing.join("; ")}.`);
      outcomes["Not run"].push(name);
      continue;
    }
    const script = [...process.execArgv, fileURLToPath(import.meta.url), ONE_PART, name];
    outcomes[spawnSync(process.execPath, script, { stdio: "inherit" }).status === 0 ? "Passed" : "Failed"].push(
      name,
    );
  }
  console.log();
  for (const [outcome, parts] of Object.entries(outcomes)) {
    if (parts.length > 0) console.log(`${outcome}: ${parts.join(", ")}`);
  }
  return outcomes.Failed.length === 0;
}

const names = process.argv.slice(2);
if (names[0] === ONE_PART) process.exit((await measurePart(PARTS[names[1]])) ? 0 : 1);
const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part "${unknown}". The parts are: ${Object.keys(PARTS).join(", ")}`);
  process.exit(2);
}
process.exit(runParts(names.length > 0 ? names : Object.keys(PARTS)) ? 0 : 1);
