import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { requireSdk } from "../../boards/tools/sdk.js";
import { PUBLISHED_MODELS } from "../../src/meters/catalogue.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { ROUTES } from "../../src/serve/api/routes.ts";
import { commission } from "../peers/browser-flow.ts";
import { launchChromium } from "../peers/browser-tools.ts";
import { books, QUARTER_MS } from "../support/books.ts";
import { imageMarked } from "../support/images.ts";
import { mosquitto } from "../support/mosquitto.ts";
import { exitSoon, start, until } from "../support/processes.ts";
import { curl, mbpoll, opened } from "./clients.ts";
import { api, buildForLinux, linuxBoard, TOKEN, URL } from "./linux.ts";
import { enterOwnNetwork } from "./namespace.ts";
import { everyKindPanel, mixedPanel } from "./panels.ts";

requireSdk();
enterOwnNetwork();
await buildForLinux();

const SMALLEST = "wt32-eth01";
const allGood = () =>
  until(
    "good meters",
    async () => (await curl("/api/meters?values=power")).meters.every(({ quality }) => quality === "good"),
    90,
  );
let board = null;

async function running(panel, { name = SMALLEST, ...options } = {}) {
  board = await linuxBoard(name, panel, options);
  await board.commission(panel);
  await allGood();
}

async function freezeNow() {
  const { time } = (await api("POST", "/api/freezes")).json;
  return until(
    "the freeze",
    () => curl("/api/freezes/latest").then((freeze) => freeze.time === time && freeze),
    120,
  );
}

test.after.each(async () => {
  const { events } = await curl("/api/events").catch(() => ({}));
  await board.discard();
  assert.equal(
    events?.filter(({ text }) => /bug|failed|has stopped/.test(text)),
    [],
  );
});
test.after(exitSoon);

test("mbpoll and curl read every family on ptys, and a freeze completes, is published and outlasts a power cut", async () => {
  const broker = await mosquitto();
  const subscriber = start(
    "mosquitto_sub",
    "-h",
    "127.0.0.1",
    "-p",
    String(broker.port),
    "-t",
    "metergate/#",
    "-F",
    "%t %l",
  );
  await running({ ...everyKindPanel(), mqtt: { url: broker.url } }, { onPtys: true });
  for (const { id, unit, model } of (await curl("/api/meters")).meters) {
    const [name, address] = model === "mbus" ? ["heat_energy", 92] : ["energy_import", 60];
    const before = (await curl(`/api/meters/${id}`)).values[name];
    const polled = Number((await mbpoll(unit, address, 4)).readBigInt64BE());
    assert.ok(before > 0 && before <= polled && polled <= (await curl(`/api/meters/${id}`)).values[name], id);
  }
  const freeze = await freezeNow();
  assert.equal(
    freeze.meters.filter(({ method }) => method === "missed"),
    [],
  );
  await subscriber.printed(/freeze/);
  await board.powerOff();
  await board.powerOn();
  assert.equal(await curl("/api/freezes/latest"), freeze);
  await allGood();
});

test("every route that reads, and every meter's settings, answer on XS", async () => {
  const panel = mixedPanel(8, 5);
  await running(panel);
  for (const _ of [1, 2]) await freezeNow();
  const { meters } = panel;
  const paths = ROUTES.filter(([method]) => method === "GET").flatMap(([, path]) =>
    path.startsWith("/api/meters/:")
      ? meters.map(({ id }) => path.replace(/:\w+/, id))
      : [path.replace(/(?<=buses\/):\w+/, "rs485")],
  );
  for (const path of [...paths.filter((each) => !each.includes(":")), "/api/consumption?every=1m"]) {
    const { status, text } = await api("GET", path);
    assert.ok(
      status === 200 || (status === 404 && /scan/.test(path)) || text.includes("is not on M-Bus"),
      `${path}: ${text}`,
    );
  }
  for (const { id } of meters) {
    for (const { path, readable } of (await api("GET", `/api/meters/${id}/controls`)).json.controls) {
      if (readable) assert.is.not((await api("GET", path)).status, 500, path);
    }
  }
  assert.is(String((await mbpoll(1, 40_000, 124)).subarray(0, 4)), "SunS");
});

test("it survives 5,000 distinct JSON keys, an endless header, and every socket being held open", async () => {
  await running(mixedPanel(64, 60));
  const { keys } = await board.report();
  for (let first = 0; first < 5000; first += 50) {
    const names = Array.from({ length: 50 }, (_, at) => `k${first + at}`);
    const buses = Object.fromEntries(names.slice(0, 8).map((name) => [name, { protocol: "mbus", port: name }]));
    assert.is(
      (await api("PUT", "/api/config", { buses, ...Object.fromEntries(names.map((name) => [name, 1])) })).status,
      400,
    );
    await fetch(`${URL}/api/session?${names.slice(0, 16).join("=1&")}`, {
      headers: names.map((name) => [name, "1"]),
    });
  }
  const atOnce = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [`j${at}`, 1]));
  assert.is((await api("PUT", "/api/config", atOnce)).status, 400);
  assert.ok((await board.report()).keys < keys + 20);

  const endless = await opened(80);
  const flood = setInterval(() => endless.write("x".repeat(1000)), 1);
  endless.write("GET / HTTP/1.1\r\nX: ");
  assert.match(String((await once(endless, "data"))[0]), "431");
  clearInterval(flood);

  const held = [];
  for (let count = 0; count < 40; count++) held.push(await opened(80), await opened(502));
  for (const socket of held)
    socket.pause().write(socket.remotePort === 80 ? "GET /metrics HTTP/1.1\r\n\r\n" : Buffer.alloc(3));
  assert.is((await mbpoll(255, 6, 1)).readUInt16BE(), 64);
  await until("a reply among the idle clients", () => curl("/api/status").catch(() => undefined));
  for (const socket of held) socket.destroy();
  await allGood();
});

test("a full ledger is exported while 64 meters are polled", async () => {
  const panel = mixedPanel(64, 20);
  const { take, flash } = books({ flash: new MemoryFlash(1024 * 1024) });
  const firstMs = Math.floor(Date.now() / QUARTER_MS - 3000) * QUARTER_MS;
  for (let taken = 0; taken < 2900; taken++) {
    const counters = (row) => ({
      energy_import: 1e6 + taken * (row + 250),
      energy_export: 0,
      reactive_energy_import: 9e4 + 70 * taken,
    });
    take(
      firstMs + taken * QUARTER_MS,
      panel.meters.map(({ id }, row) => ({ id, serial: `${row}`, ...counters(row) })),
    );
  }
  board = await linuxBoard(SMALLEST, panel);
  await board.commission({ ...panel, freeze: undefined });
  await board.powerOff();
  writeFileSync(join(board.folder, "ledger"), flash.bytes);
  await board.powerOn();
  await allGood();
  // The first write after the start evicts the oldest freezes, which would cut an export that had begun with them.
  await freezeNow();
  const before = await curl("/api/status");
  const lastOld = new Date(firstMs + 2899 * QUARTER_MS).toISOString();
  const rows = (await api("GET", `/api/freezes.csv?to=${lastOld}`)).text.trim().split("\n");
  assert.ok(before.ledger.used > 0.9, `${before.ledger.used} used`);
  const { freezes } = await curl(`/api/freezes/times?to=${lastOld}`);
  assert.ok(freezes.length > 2300, `${freezes.length} freezes`);
  assert.is(rows.length, 1 + freezes.length * 64 * 3);
  assert.is((await curl("/api/consumption")).meters.length, 64);
  const after = await curl("/api/status");
  assert.equal([after.meters.good, after.buses[0].requests > before.buses[0].requests], [64, true]);
});

test("with 64 meters and MQTT, it survives four long replies at once in a freeze, and a change to every meter", async () => {
  const panel = { ...mixedPanel(64, 60), mqtt: { url: (await mosquitto()).url } };
  await running(panel);
  await board.skip(1_800_000);
  const paths = ["/metrics", "/api/meters", "/api/consumption", "/api/freezes.csv"];
  await api("POST", "/api/freezes");
  do {
    const replies = await Promise.all(paths.map((path) => api("GET", path)));
    assert.equal(
      replies.map(({ status }) => status),
      [200, 200, 200, 200],
    );
  } while ((await curl("/api/status")).freeze.running);
  const meters = panel.meters.map((meter) => ({ ...meter, every: 90 }));
  assert.is((await api("PUT", "/api/config", { ...panel, meters })).status, 200);
  await allGood();
});

test("an update is streamed to the spare slot, and the board restarts", async () => {
  await running({ ...mixedPanel(8), freeze: undefined }, { name: "s3-eth-8di-8ro" });
  const image = imageMarked("metergate linux", 1_300_000);
  assert.is((await api("PUT", "/api/firmware", image)).status, 200);
  assert.ok(readFileSync(join(board.folder, "nextota")).subarray(0, image.length).equals(image));
  await until("the restart", () => board.exitCode() === 3);
  await board.powerOn();
});

test("Chromium commissions the XS build, from no meters to a report", async () => {
  const panel = mixedPanel(8);
  board = await linuxBoard(SMALLEST, panel, { onPtys: true });
  await board.commission({ buses: {}, meters: [] });
  const browser = await launchChromium();
  const buses = [
    { Protocol: "modbus", Port: "rs485" },
    { Protocol: "mbus", Port: "mbus", "Baud rate": 9600 },
  ];
  try {
    assert.ok((await commission(browser, URL, { token: TOKEN, buses, meterCount: 8 })).report.length > 8);
  } finally {
    await browser.close();
  }
});

test("every built-in profile is read from its published map over Modbus TCP, out of flash", async () => {
  start("/usr/bin/python3", "host-tests/peers/published-maps.py", "tcp", "1502");
  const meters = PUBLISHED_MODELS.map(({ id }, at) => ({
    id,
    model: id,
    bus: "far",
    address: at + 1,
    unit: at + 1,
  }));
  await running({ buses: { far: { protocol: "modbus", port: "modbus-tcp://127.0.0.1:1502" } }, meters });
  for (const { id, values } of (await curl("/api/meters")).meters) {
    const energy = values.energy_import ?? values.energy_total - 2_500_000;
    assert.equal(
      [energy, values.power],
      [12_345_000, "voltage_l1" in values && !values.voltage_l2 ? 310 : 100],
      id,
    );
  }
  const copy = (await api("GET", "/api/profiles/em24")).json;
  assert.equal((await api("PUT", "/api/profiles/mine", copy)).json, copy);
});

test.run();
