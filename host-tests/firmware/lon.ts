import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleFirmware, OUTPUT } from "../../boards/tools/bundle.js";
import { manifestOf, requireSdk } from "../../boards/tools/sdk.js";
import { parseConfig } from "../../src/config/parse.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { BOARD_STRETCH } from "../bench/firmware.ts";
import { LON_BUS, SECRET } from "../support/lon.ts";
import { exitSoon, until } from "../support/processes.ts";
import { api, buildForLinux, linuxBoard } from "./linux.ts";
import { enterOwnNetwork } from "./namespace.ts";

// With --figures it prints what the bus costs.

const WITH_FIGURES = process.argv.includes("--figures");
const COUNT = 8;

requireSdk();
enterOwnNetwork();
test.after(exitSoon);

test("the WT32-ETH01's bundle has the refusal, and nothing of LonWorks", async () => {
  await bundleFirmware(manifestOf("wt32-eth01").config.without);
  const bundle = readFileSync(join(OUTPUT, "main.js"), "utf8");
  assert.ok(bundle.includes("has no room for LonWorks"));
  for (const text of ["nvoTotkWhImp", "uses a shared secret", "class LonMaster", "function md5", "service pin"])
    assert.not(bundle.includes(text), text);
});

test("XS joins a channel with a secret, reads its meters, and changes a setting", async () => {
  await buildForLinux();
  const meters = Array.from({ length: COUNT }, (_, at) => ({
    id: `m${at}`,
    model: "iem3x75",
    bus: "lon",
    neuron: `07000000000${at}`,
    unit: at + 1,
  }));
  const config = { buses: { lon: { ...LON_BUS, port: "127.0.0.1", server: "127.0.0.1", secret: SECRET } }, meters };
  const panel = new SimulatedPanel(parseConfig(Buffer.from(JSON.stringify(config))), nodePlatform.clock, {
    seed: 1,
  });
  await panel.router("lon").serve(nodePlatform.bindDatagrams);
  const empty = { buses: {}, meters: [] };
  const board = await linuxBoard("s3-rs485-can", empty);
  const status = async () => (await api("GET", "/api/status")).json;
  async function figure(what, waitMs) {
    if (!WITH_FIGURES) return;
    await sleep(waitMs);
    const { slots, chunkBytes, longestTurnUs, userUs } = await board.report();
    const longest = Math.round((BOARD_STRETCH * longestTurnUs) / 1000);
    console.log(
      `${what}: ${slots} slots, ${chunkBytes} chunk bytes, the longest turn ${longest} ms stretched, ${userUs} us, ${(await status()).buses[0]?.requests} requests`,
    );
  }
  await board.commission(empty);
  await figure("no bus", 500);
  assert.is((await api("PUT", "/api/config", config)).status, 200);
  await until("good readings", async () => (await status()).meters.good === COUNT, 60);
  await figure("joined and read", 0);
  await figure("polling", 10_000);
  const { serial, values } = (await api("GET", "/api/meters/m7")).json;
  assert.is(serial, "26000008");
  assert.ok(Math.abs(values.energy_import - panel.meter("m7").energyImportWh(Date.now())) < 200);
  assert.is((await api("PUT", "/api/meters/m0/settings/overload", { alarm: "on", pickup: 7 })).json.verified, true);
  assert.is(panel.meter("m0").state.settings.pickup, 7);
  if (!WITH_FIGURES) return;
  panel.router("lon").secret = undefined;
  await api("PUT", "/api/config", { meters, buses: { lon: { ...config.buses.lon, secret: "none" } } });
  await figure("without the secret", 8000);
  await figure("polling", 10_000);
});

test.run();
