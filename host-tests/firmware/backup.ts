// A full ledger goes from Node to the XS build and back, through the commands that a user would type.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { requireSdk } from "../../boards/tools/sdk.js";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { books, busyPanel, KB, QUARTER_MS } from "../support/books.ts";
import { exitSoon, scratch, until } from "../support/processes.ts";
import { api, buildForLinux, linuxBoard, TOKEN, URL } from "./linux.ts";
import { enterOwnNetwork } from "./namespace.ts";
import { mixedPanel } from "./panels.ts";

requireSdk();
enterOwnNetwork();
await buildForLinux();

const METERS = 64;
const TENANCIES = '{"format":1,"owner":"Müller"}';
// With no schedule, so that no new freeze takes the oldest ones' room while the reports are compared.
const panel = { ...mixedPanel(METERS, 20), freeze: undefined };
const lastMs = Math.floor(Date.now() / QUARTER_MS - 4) * QUARTER_MS;

/** 1 MB in which the oldest freezes have made room, with a silence, a replaced meter and a correction. */
function fullLedger() {
  const own = books({ flash: new MemoryFlash(1024 * KB), zone: panel.timezone });
  const metersAt = busyPanel(METERS, [
    "energy_import",
    "energy_import_t1",
    "energy_import_t2",
    "reactive_energy_import",
  ]);
  for (let left = 1200; left >= 0; left--) {
    const timeMs = lastMs - left * QUARTER_MS;
    const meters = metersAt(timeMs);
    if (left < 300) meters[5].serial = "replaced";
    if (left % 100 === 1) meters[7] = { id: meters[7].id, parent: meters[7].parent };
    own.take(timeMs, meters);
    if (left === 900) own.checkpoint(timeMs + 1000, meters);
  }
  own.correct("a correction");
  assert.is(own.ledger.usedShare, 1);
  assert.ok(own.ledger.countAfter(0) < 1200, "freezes have made room");
  return own.flash;
}

/** Its serial ports do not exist, so it reads no meter. */
async function onNode(config, ledger) {
  const areas = memoryAreas();
  const text = JSON.stringify({ ...config, token: TOKEN, http: { port: 0 }, modbusTcp: { port: 0 } });
  const flash = (area) => (area === "ledger" ? ledger : areas(area));
  const gateway = await startGateway(parseConfig(Buffer.from(text)), { ...nodePlatform, flash });
  return { gateway, url: `http://127.0.0.1:${gateway.httpPort}` };
}

async function metergate(...args) {
  const env = { ...process.env, METERGATE_TOKEN: TOKEN };
  return (await promisify(execFile)(process.execPath, ["dist/metergate.js", ...args], { env })).stdout;
}

async function reports(url) {
  const to = `to=${new Date(lastMs).toISOString()}`;
  const paths = [
    `freezes.csv?${to}`,
    `consumption?${to}`,
    `consumption.csv?every=1d&${to}`,
    "corrections",
    "tenancies",
  ];
  const texts = new Map();
  for (const path of paths) {
    const response = await fetch(`${url}/api/${path}`);
    assert.is(response.status, 200, path);
    texts.set(path, await response.text());
  }
  return texts;
}

async function assertReports(url, expected) {
  for (const [path, text] of await reports(url)) {
    const [lines, wanted] = [text, expected.get(path)].map((each) => each.split("\n"));
    const at = wanted.findIndex((line, index) => line !== lines[index]);
    assert.equal(
      [lines.length, lines[at]],
      [wanted.length, wanted[at]],
      `${path} differs at ${url}, line ${at + 1}`,
    );
  }
}

test("a full ledger goes from Node to a WT32-ETH01 and back with identical reports", async () => {
  const ports = { rs485: join(scratch, "ttyUSB0"), mbus: join(scratch, "ttyUSB1") };
  const buses = Object.fromEntries(
    Object.entries(panel.buses).map(([name, bus]) => [name, { ...bus, port: ports[name] }]),
  );
  const first = await onNode({ ...panel, buses }, fullLedger());
  await fetch(`${first.url}/api/tenancies`, {
    method: "PUT",
    headers: { Authorization: `Bearer ${TOKEN}` },
    body: TENANCIES,
  });
  // It stores that the schedule has gone, which takes the oldest freezes' room.
  await until("the checkpoint", () => first.gateway.freezer.history.ledger.head.freeze.timeMs > lastMs);
  const expected = await reports(first.url);
  assert.is(expected.get("tenancies"), TENANCIES);
  const [there, cut, back] = ["there", "cut", "back"].map((name) => join(scratch, `${name}.backup`));
  await metergate("backup", "--url", first.url, there);
  first.gateway.stop();

  // No meter answers: their first readings would be stored in the room of the full ledger's oldest freezes.
  const board = await linuxBoard("wt32-eth01", { ...panel, meters: [] });
  await api("POST", "/api/setup", { token: TOKEN });
  writeFileSync(cut, readFileSync(there).subarray(0, 100_000));
  assert.match(
    await metergate("restore", "--url", URL, cut).catch(({ stderr }) => stderr),
    /cut short.*nothing was changed/,
  );
  board.sampleEvery(50);
  assert.match(await metergate("restore", "--url", URL, there), /here on rs485.*Restored/s);
  console.log("After the restore:", JSON.stringify(await board.report()));
  await metergate("backup", "--url", URL, back);
  console.log("After the backup:", JSON.stringify(await board.report()), "of", JSON.stringify(board.limits));
  board.sampleEvery(0);
  await assertReports(URL, expected);
  assert.not.match((await api("GET", "/api/events")).text, /bug|failed|has stopped/);
  await board.discard();

  const last = await onNode({ buses: {}, meters: [] }, new MemoryFlash(32 * 1024 * KB));
  await metergate(
    "restore",
    "--url",
    last.url,
    back,
    ...Object.entries(ports).flatMap((pair) => ["--port", pair.join("=")]),
  );
  await assertReports(last.url, expected);
  last.gateway.stop();
});

test.after(exitSoon);
test.run();
