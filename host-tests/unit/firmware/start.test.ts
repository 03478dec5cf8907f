import { test } from "uvu";
import * as assert from "uvu/assert";
import { ConfigSlots } from "../../../src/storage/config-slots.ts";
import { fakeBoard, PANEL, PANIC, POWER_ON, TOKEN } from "../../support/fake-board.ts";
import { imageMarked } from "../../support/images.ts";

const commissioned = async (surroundings = {}) => (await fakeBoard("wt32-eth01", surroundings)).commission();

test("a new board has no password, is set up once, and keeps all of it over a power cut", async () => {
  const board = await fakeBoard("wt32-eth01");
  const setUp = (headers) => board.http("POST", "/api/setup", { body: { token: TOKEN }, headers });
  const json = { "Content-Type": "application/json" };
  assert.is((await board.get("/api/session")).setup, true);
  const refusals = [
    await board.admin("PUT", "/api/config", PANEL),
    await board.setUp({ token: "short" }),
    await setUp({}),
    await setUp({ ...json, Host: "192.168.1.77", Origin: "http://other.example" }),
    await setUp({ ...json, Host: "other.example", Origin: "http://other.example" }),
  ];
  assert.equal(
    refusals.map(({ status }) => status),
    [403, 400, 415, 403, 403],
  );

  await board.commission();
  assert.is((await board.setUp({ token: "somebody else" })).status, 403);
  await board.reset(POWER_ON);
  assert.equal(await board.qualities(), ["good", "good"]);
  assert.is((await board.admin("GET", "/api/session")).json.role, "admin");
  assert.is((await board.get("/api/status")).board.resetReason, "power-on");
  for (const [name, { bytes }] of board.partitions) assert.not(Buffer.from(bytes).includes(TOKEN), name);
  assert.equal(board.misuses, []);
});

test("what the board cannot run is refused, and changes nothing", async () => {
  const board = await commissioned();
  const many = Array.from({ length: 65 }, (_, at) => ({
    ...PANEL.meters[0],
    id: `m${at}`,
    address: at + 1,
    unit: at + 1,
  }));
  const onHost = { ...PANEL.buses, mbus: { protocol: "mbus", port: "/dev/ttyUSB0" } };
  assert.match((await board.admin("PUT", "/api/config", { ...PANEL, meters: many })).text, "more than the 64");
  assert.match(
    (await board.admin("PUT", "/api/config", { ...PANEL, buses: onHost })).text,
    "its ports are: rs485, mbus",
  );
  assert.is((await board.admin("PUT", "/api/config", " ".repeat(70_000))).status, 413);
  await board.reset(PANIC);
  assert.equal(await board.qualities(), ["good", "good"]);
});

test("a meter is followed to its new address, though a board keeps its meters in a compact form", async () => {
  const board = await commissioned();
  const { controls } = await board.get("/api/meters/flat/controls");
  const { path } = controls.find(
    ({ kind, fields }) => kind === "setting" && fields.some(({ name }) => name === "address"),
  );
  const reply = await board.admin("PUT", path, { address: 40, confirm: true });
  await board.reset(POWER_ON);
  assert.equal((await board.get("/api/config")).meters[0], { ...PANEL.meters[0], address: 40 }, reply.text);
  assert.equal(await board.qualities(), ["good", "good"]);
});

test("a configuration that crashes the start ends in safe mode, which saving leaves", async () => {
  const board = await commissioned();
  board.onUartOpen = () => board.run.end(PANIC);
  await board.reset(PANIC);
  await board.clock.advance(600_000);
  assert.is(board.resets.length, 5);
  assert.match((await board.get("/api/session")).safeMode, "the last 5 starts failed");
  assert.is((await board.get("/api/config")).meters.length, 2);

  await board.clock.advance(3_600_000);
  assert.is(board.resets.length, 7, "one more try after an hour");
  board.onUartOpen = () => {};
  await board.admin("PUT", "/api/config", await board.get("/api/config"));
  await board.clock.advance(10_000);
  assert.equal([await board.qualities(), (await board.get("/api/session")).safeMode], [["good", "good"], null]);
});

test("crashes that come from the network never stop the metering, and the board returns to normal after them", async () => {
  const board = await commissioned({ systemOffsetMs: Date.UTC(2026, 2, 2) });
  let requests = 0;
  board.panel.wire("rs485").onRequest = () => requests++;
  // The board is struck as soon as it announces itself.
  board.onDatagram = () => board.run.after(500, () => board.run.end(PANIC));
  await board.reset(PANIC);
  for (let spell = 0; spell < 30; spell++) {
    requests = 0;
    await board.clock.advance(120_000);
    assert.ok(requests > 0);
  }
  assert.ok(board.resets.length > 30);
  board.onDatagram = () => {};
  await board.clock.advance(900_000);
  assert.not.match(await board.events(), "safe mode");
  assert.match(await board.events(), "polled with the network off at first");
  assert.is((await board.get("/api/freezes")).freezes.length, 5);
  await board.reset(PANIC);
  assert.is((await board.get("/api/status")).board.network.connected, true);
});

test("when the broker is what crashes the board, its owner gets ten minutes to change that", async () => {
  const board = await fakeBoard("wt32-eth01");
  await board.commission({ mqtt: { url: "mqtt://10.0.0.9" } });
  board.dial = () => board.run.after(2000, () => board.run.end(PANIC));
  await board.reset(PANIC);
  await board.clock.advance(600_000);
  assert.equal([board.resets.length, await board.qualities()], [3, ["good", "good"]]);
  assert.match((await board.get("/api/status")).mqtt.error, "waits for ten minutes");
  await board.clock.advance(400_000);
  assert.is(board.resets.length, 4);
});

test("the console tells the version, reset reason, link and last events, as plain text", async () => {
  const board = await commissioned();
  await board.admin("PUT", "/api/config", PANEL);
  board.globals.abort("unhandled exception", new Error("\x1b[2Jwiped"));
  board.terminal = "";
  await board.reset(PANIC);
  assert.match(board.terminal, /^\r\nmetergate [\d.]+ on wt32-eth01, up 0 s, reset reason: panic\r\nlast events:/);
  assert.match(board.terminal, "the firmware has stopped: unhandled exception: ?[2Jwiped\r\n");
  assert.match(board.terminal, "(no time) the network is up, at 192.168.1.77\r\n");
  Object.assign(board, { terminal: "", isKeyPressed: true });
  await board.clock.advance(1000);
  assert.match(
    board.terminal,
    "link: ethernet, up, address 192.168.1.77, name metergate.local, MAC 24:0a:c4:00:3f:a2",
  );
});

test("power cuts in a row are no reason for safe mode", async () => {
  const board = await commissioned();
  for (let cut = 0; cut < 8; cut++) await board.reset(POWER_ON);
  assert.equal(await board.qualities(), ["good", "good"]);
});

test("a stored configuration that cannot be read leaves the token in force", async () => {
  const board = await commissioned();
  const slots = new ConfigSlots(board.partitions.get("config"));
  const text = Buffer.from(
    Array.from({ length: slots.current.length }, (_, at) => slots.current.at(at)),
  ).toString();
  slots.stage([Buffer.from(text.replace("ie38md", "of-a-later-version"))]);
  slots.commit();
  await board.reset(POWER_ON);
  const { json } = await board.admin("GET", "/api/session");
  assert.equal([json.role, json.setup], ["admin", false]);
  assert.match(json.safeMode, "of-a-later-version");
});

test("the button, held for five seconds, resets access and keeps the meters and the ledger", async () => {
  const board = await fakeBoard("wt32-eth01", { systemOffsetMs: Date.UTC(2026, 2, 2) });
  await board.commission({ http: { lockReading: true }, network: { address: "10.0.0.5/24" } });
  await board.clock.advance(1_000_000);
  async function press(durationMs) {
    board.isButtonDown = true;
    await board.clock.advance(durationMs);
    board.isButtonDown = false;
    await board.clock.advance(5000);
  }
  await press(4000);
  assert.is((await board.http("GET", "/api/meters")).status, 401);
  await press(6500);
  await board.reset(POWER_ON);
  assert.is((await board.get("/api/session")).setup, true);
  assert.is((await board.get("/api/status")).board.network.address, "192.168.1.77");
  assert.equal(await board.qualities(), ["good", "good"]);
  assert.is((await board.get("/api/freezes/latest")).time, "2026-03-02T00:15:00.000Z");
});

test("the watchdog restarts a board whose bus is stuck, and no other", async () => {
  const board = await commissioned();
  board.panel.meter("flat").dead = board.panel.meter("shop").dead = true;
  await board.clock.advance(1_800_000);
  assert.equal(board.resets, []);
  // A wait for a reply whose timer is lost never ends.
  const { after } = board.run;
  board.run.after = (delayMs, callback) =>
    delayMs > 300 && delayMs < 900 ? { cancel() {} } : after(delayMs, callback);
  await board.clock.advance(400_000);
  assert.is((await board.get("/api/status")).board.resetReason, "watchdog");
  assert.match(await board.events(), "bus rs485 is stuck");
});

test("an update is checked, and stays only if it becomes healthy", async () => {
  const validImage = imageMarked("metergate s3-eth-8di-8ro", 20_000);
  const board = await (await fakeBoard("s3-eth-8di-8ro", { validImage })).commission();
  const oneSlot = await (await commissioned()).admin(
    "PUT",
    "/api/firmware",
    imageMarked("metergate wt32-eth01", 999),
  );
  assert.match(oneSlot.text, "no room for a second image");
  const send = async (image) => (await board.admin("PUT", "/api/firmware", image)).text;
  assert.is((await board.http("PUT", "/api/firmware", { body: validImage })).status, 401);
  assert.match(await send(Buffer.alloc(5000, 1)), "no firmware image");
  assert.match(await send(validImage.subarray(0, 50)), "too short");
  assert.match(await send(imageMarked("metergate s3-rs485-can", 5000)), "s3-rs485-can");
  assert.match(await send(validImage.subarray(0, 9000)), "damaged or cut short");
  assert.equal([board.image, board.resets], [undefined, []]);

  await send(validImage);
  await board.clock.advance(10_000);
  assert.is((await board.get("/api/status")).board.firmware, "on trial");
  assert.match(await send(validImage), "still on trial");
  board.hasLink = false;
  await board.clock.advance(700_000);
  board.hasLink = true;
  await board.clock.advance(5000);
  assert.is(board.image, "rolled back");
  assert.match(await board.events(), "rolled back");

  await send(validImage);
  await board.clock.advance(120_000);
  assert.equal([board.image, board.misuses], ["confirmed", []]);
});

test.run();
