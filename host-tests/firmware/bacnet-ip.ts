import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleFirmware, OUTPUT } from "../../boards/tools/bundle.js";
import { manifestOf, requireSdk } from "../../boards/tools/sdk.js";
import { BOARD_STRETCH } from "../bench/firmware.ts";
import { AI, framed, hexOf, LAV, numberOf, objectHex } from "../support/bacnet-ip.ts";
import { exitSoon, until } from "../support/processes.ts";
import { api, buildForLinux, linuxBoard } from "./linux.ts";
import { enterOwnNetwork } from "./namespace.ts";
import { mixedPanel } from "./panels.ts";

// With --figures it prints what the service costs.

const OWN = objectHex(8, 9);
const PORT = 47808;
const WITH_FIGURES = process.argv.includes("--figures");

requireSdk();
enterOwnNetwork();
test.after(exitSoon);

test("the WT32-ETH01's bundle has the refusal, and nothing of the service", async () => {
  await bundleFirmware(manifestOf("wt32-eth01").config.without);
  const bundle = readFileSync(join(OUTPUT, "main.js"), "utf8");
  assert.ok(bundle.includes("has no room for BACnet/IP"));
  for (const text of ["bug in serving BACnet/IP", "exact_", "bacnet-points"])
    assert.not(bundle.includes(text), text);
});

test("247 meters on XS are found by a broadcast, read, and subscribed to up to the limit", async () => {
  await buildForLinux();
  const panel = mixedPanel(247, 120);
  const board = await linuxBoard("s3-rs485-can", panel);
  async function figure(what, work) {
    const before = await board.report();
    await work();
    const { slots, chunkBytes, turns, longestTurnUs, userUs } = await board.report();
    const longest = Math.round((BOARD_STRETCH * longestTurnUs) / 1000);
    if (WITH_FIGURES)
      console.log(
        `${what}: ${slots} slots, ${chunkBytes} chunk bytes, ${turns} turns, the longest ${longest} ms stretched; ${userUs - before.userUs} us in all`,
      );
  }
  await board.commission(panel);
  await api("PUT", "/api/clock", { time: new Date().toISOString() });
  await board.skip(16 * 60_000);
  await figure("off", () => sleep(WITH_FIGURES ? 3000 : 0));
  assert.is((await api("PUT", "/api/config", { ...panel, bacnetIp: { device: 9 } })).status, 200);
  const status = async () => (await api("GET", "/api/status")).json.bacnetIp;
  await until("the object list", async () => (await status()).objects > 247 * 20);
  await figure("on", () => sleep(WITH_FIGURES ? 3000 : 0));

  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  socket.setBroadcast(true);
  const heard = [];
  socket.on("message", (bytes) => heard.push(hexOf(bytes.subarray(6))));
  async function exchange(bytes, host, replies = 1) {
    heard.length = 0;
    socket.send(bytes, PORT, host);
    while (heard.length < replies) await once(socket, "message", { signal: AbortSignal.timeout(10_000) });
    return heard[0];
  }
  const ask = (apdu, replies = 1) => exchange(framed(0x0a, `0104${apdu}`), "127.0.0.1", replies);
  const ofEachUnit = (count, request) =>
    Array.from({ length: count }, (_, at) => request(1000 * (247 - at))).join("");

  assert.match(await exchange(framed(0x0b, "0100 1008"), "127.255.255.255"), `1000c4${OWN}`);
  const count = numberOf((await ask(`0005010c 0c${OWN} 194c 2900`)).slice(26, -2));
  assert.is(count, (await status()).objects);
  const { values } = (await api("GET", "/api/meters/flat-247")).json;
  assert.is(numberOf((await ask(`0005010c 0c${objectHex(LAV, 247010)} 1955`)).slice(22, -2)), values.energy_import);
  const name = hexOf(Buffer.from("flat-247.power"));
  for (const [what, request, reply] of [
    ["one value", `0005010c 0c${objectHex(AI, 247103)} 1955`, /^30010c/],
    ["the last of the object list", `0005010c 0c${OWN} 194c 2a${count.toString(16).padStart(4, "0")}`, /3ec40b83/],
    ["the whole object list", `0005010c 0c${OWN} 194c`, /^710104$/],
    ["ALL of 6 objects", `0005010e ${ofEachUnit(6, (base) => `0c${objectHex(AI, base + 2)} 1e09081f`)}`, /^30010e/],
    ["60 values", `0005010e ${ofEachUnit(60, (base) => `0c${objectHex(AI, base + 103)} 1e09551f`)}`, /^30010e/],
    [
      "45 frozen counters",
      `0005010e ${ofEachUnit(45, (base) => `0c${objectHex(LAV, base + 510)} 1e09551f`)}`,
      /4e55084/,
    ],
    ["Who-Has", `1007 3d0f00${name}`, new RegExp(`^1001.*${name}$`)],
  ]) {
    for (let round = 0; round < (WITH_FIGURES ? 3 : 1); round++)
      await figure(what, async () => assert.match(await ask(request), reply));
  }
  await figure("the points over HTTP", async () =>
    assert.is((await api("GET", "/api/bacnet-points")).json.meters.length, 247),
  );

  const subscribe = (process) =>
    `00050105 0a${process.toString(16).padStart(4, "0")} 1c${objectHex(AI, 1120)} 2900`;
  await figure("subscribing", async () => {
    for (let process = 0; process < 256; process++) assert.is(await ask(subscribe(process), 2), "200105");
  });
  assert.is(await ask(subscribe(256)), "50010591039113");
  await figure("256 subscriptions", () => sleep(WITH_FIGURES ? 3000 : 0));
  if (WITH_FIGURES) console.log(`${count} objects`);
});

test.run();
