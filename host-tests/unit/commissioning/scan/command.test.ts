import { execFile } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../../src/config/parse.ts";
import { nodeClock } from "../../../../src/platform/node/clock.ts";
import { SimulatedPanel } from "../../../../src/simulator/panel.ts";
import { scratch } from "../../../support/processes.ts";

const MAIN = { id: "main", name: "Incomer", model: "iem3x55", bus: "rs485", address: 1, unit: 2 };
const FLAT = { id: "ie38md-2", model: "ie38md", bus: "rs485", address: 2, unit: 1 };
const FILE = join(scratch, "scan.json");

function metergateScan(flags) {
  const args = ["dist/metergate.js", "scan", "--config", FILE, ...flags.split(" ")];
  return new Promise((resolve) => {
    execFile(process.execPath, args, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}

test("the command prints entries that are ready for the configuration, and fails on a wrong bus", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const buses = { rs485: { protocol: "modbus", port: `tcp://127.0.0.1:${server.address().port}` } };
  const config = parseConfig(Buffer.from(JSON.stringify({ buses, meters: [MAIN, FLAT] })));
  const wire = new SimulatedPanel(config, nodeClock, { seed: 1 }).wire("rs485");
  server.on("connection", (socket) =>
    socket
      .on("error", () => {})
      .on(
        "data",
        wire.attach((bytes) => socket.write(bytes), false),
      ),
  );
  writeFileSync(FILE, JSON.stringify({ buses, meters: [MAIN] }));
  const [found, wrong] = await Promise.all(["--bus rs485 --json --to 2", "--bus rs232"].map(metergateScan));
  server.close();
  assert.equal([found.status, JSON.parse(found.stdout)], [0, { meters: [MAIN, FLAT] }]);
  assert.match(found.stderr, "address 2 at 19200 8E1: Iskra IE38MD, serial 26000001 (new)");
  assert.equal([wrong.status, wrong.stdout], [1, ""]);
  assert.match(wrong.stderr, "the buses are: rs485");
});

test.run();
