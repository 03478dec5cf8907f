import { readFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROUTES } from "../../../src/serve/api/routes.ts";
import { checkReply } from "../../support/check-reply.ts";
import { OPENAPI_FILE } from "../../support/doc-tables.ts";
import { fakeBoard, PANEL, TOKEN } from "../../support/fake-board.ts";
import { imageMarked } from "../../support/images.ts";
import { openApiDocument } from "../../support/openapi.ts";

const document = JSON.parse(readFileSync(OPENAPI_FILE, "utf8"));
const PROFILE = "register,function,type,value\n105,4,u16,frequency\n";
const LIST = "id,name\nflat,First floor\n";

/** In this order, with their bodies. A GET with no `:name` in its path needs no line here. */
const REQUESTS = [
  ["GET /api/meters/flat"],
  ["POST /api/meters/flat/read"],
  ["GET /api/meters/flat/checks"],
  ["PUT /api/meters/shop/dismissed/ratio"],
  ["DELETE /api/meters/shop/dismissed/ratio"],
  ["POST /api/meters/flat/seal/accept"],
  ["GET /api/meters/flat/controls"],
  ["GET /api/meters/shop/controls"],
  ["GET /api/meters/flat/settings/tariff"],
  ["PUT /api/meters/shop/settings/address", { address: 7 }],
  ["POST /api/meters/shop/commands/reset_partial", { confirm: true }],
  ["GET /api/meters/flat/reports/fixed_counters"],
  ["GET /api/buses/rs485/frames"],
  ["POST /api/buses/rs485/broadcast-test"],
  ["POST /api/profiles/try?bus=rs485&address=33", PROFILE],
  ["PUT /api/profiles/mine", PROFILE],
  ["GET /api/profiles/mine"],
  ["GET /api/profiles"],
  ["GET /api/config"],
  ["DELETE /api/profiles/mine"],
  ["GET /api/meters/shop/records"],
  ["PUT /api/mbus-profiles/gas", { records: [{ vif: "13", storage: 1, value: "volume" }] }],
  ["GET /api/mbus-profiles"],
  ["DELETE /api/mbus-profiles/gas"],
  ["GET /api/consumption?every=15m"],
  ["POST /api/corrections", { setAside: 1, reason: "a test" }],
  ["POST /api/freezes"],
  ["PUT /api/tenancies", { format: 1, owner: "Owner" }],
  ["PUT /api/own-map?unit=200", "address,meter,value,type\n0,flat,power,f32"],
  ["GET /api/modbus-registers?unit=200"],
  ["DELETE /api/own-map"],
  ["POST /api/meter-list?check=true", LIST],
  ["PUT /api/meter-list?check=true", LIST],
  ["POST /api/scan", { bus: "rs485" }],
  ["GET /api/buses/rs485/frames"],
  ["DELETE /api/scan"],
  ["POST /api/scan/adopt", { meters: [{ id: "lift", model: "iem3x50", bus: "rs485", address: 2, unit: 3 }] }],
];

test('the OpenAPI file is what the types give; if not, run "npm run docs"', () => {
  assert.equal(document, JSON.parse(JSON.stringify(openApiDocument())));
});

test("it is valid OpenAPI 3.1, and each operation has a summary and a name of its own", async () => {
  const validator = new Validator();
  assert.equal(await validator.validate(structuredClone(document)), { valid: true });
  assert.is(validator.version, "3.1");
  const operations = Object.values(document.paths).flatMap(Object.values);
  assert.is(new Set(operations.map(({ operationId }) => operationId)).size, operations.length);
  assert.equal(
    operations.filter(({ summary }) => !summary),
    [],
  );
});

test("every route gives a reply that fits it", async () => {
  const validImage = imageMarked("metergate s3-eth-8di-8ro", 20_000);
  const board = await fakeBoard("s3-eth-8di-8ro", { validImage });
  const seen = new Set();
  const ask = async (line, body = undefined) => {
    const [method, path] = line.split(" ");
    const headers = { "Content-Type": "application/json" };
    const reply = await board.http(method, path, { body, headers, token: seen.size > 0 ? TOKEN : undefined });
    assert.ok(reply.status < 300, `${line}: ${reply.text}`);
    seen.add(reply.operation);
  };
  await ask("POST /api/setup", { token: TOKEN });
  await ask("PUT /api/clock", { time: "2026-11-01T05:59:00Z" });
  await ask("PUT /api/config", {
    ...PANEL,
    meters: [PANEL.meters[0], { ...PANEL.meters[1], parent: "flat" }],
    mqtt: { url: "mqtt://127.0.0.1" },
    bacnetIp: { device: 1 },
    passThrough: [{ bus: "rs485", port: 5021, allow: ["127.0.0.1"] }],
  });
  await board.clock.advance(20 * 60_000);
  for (const [line, body] of REQUESTS) await ask(line, body);
  for (const [method, path] of ROUTES) if (method === "GET" && !path.includes(":")) await ask(`GET ${path}`);
  const { bytes } = await board.http("GET", "/api/backup");
  await ask("POST /api/restore", bytes);
  await ask(`PUT /api/restore?overwrite=true&size=${bytes.length}`, bytes.subarray(0, 2048));
  await board.clock.advance(60_000);
  await ask("DELETE /api/restore");
  await ask("POST /api/restart");
  await board.clock.advance(120_000);
  await ask("PUT /api/firmware", validImage);

  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path}`),
  );
  assert.equal(
    operations.filter((operation) => !seen.has(operation)),
    [],
    "give each of these a line in REQUESTS",
  );
});

test("an undeclared route, status or member fails, and so does a missing or mistyped one", () => {
  const check = (path, json, status = 200) => checkReply("GET", path, { status, type: "application/json", json });
  const event = { time: "2026-11-01T06:00:00.000Z", text: "started" };
  assert.is(check("/api/events", { events: [event] }), "get /api/events");
  assert.throws(() => check("/api/events", { events: [{ ...event, level: 1 }] }), /additional properties level/);
  assert.throws(() => check("/api/events", { events: [{ time: null }] }), /required property 'text'/);
  assert.throws(() => check("/api/events", { events: [{ ...event, time: "noon" }] }), /date-time/);
  assert.throws(() => check("/api/events", { events: [] }, 202), /does not have/);
  assert.throws(() => check("/api/other", {}), /does not have/);
  assert.throws(() => openApiDocument([...ROUTES, ["GET", "/api/other"]]), /declare "GET \/api\/other"/);
});

test.run();
