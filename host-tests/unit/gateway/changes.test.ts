import { createHash } from "node:crypto";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { configText } from "../../../src/config/write.ts";
import { sha256 } from "../../../src/util/sha256.ts";
import { httpClient } from "../../support/http.ts";
import { rig } from "../../support/rig.ts";

const token = "a-long-secret";

async function site(more = {}) {
  const setup = await rig(["ie38md", "iem3x55", "le03mb-ct"], { token, ...more });
  await setup.clock.advance(10_000);
  const config = async () => (await setup.http("GET", "/api/config", { token })).json;
  return { ...setup, config, put: (body) => setup.http("PUT", "/api/config", { token, body }) };
}

test("a backup restores the same configuration, holds no secret, and loses none", async () => {
  const secrets = {
    readToken: "only-reading",
    network: { ssid: "a", password: "wifi-password" },
    mqtt: { url: "mqtt://broker", username: "u", password: "mqtt-password" },
  };
  const { gateway, config, put, http } = await site({
    ...secrets,
    timezone: "Europe/Warsaw",
    freeze: { every: "1mo" },
  });
  const [before, backup] = [gateway.config, await config()];
  assert.not.match(JSON.stringify(backup), /secret|only-reading|-password|sha256/);
  assert.is((await put(backup)).status, 200);
  assert.equal({ ...gateway.config, token, readToken: "only-reading" }, before);
  assert.is((await http("GET", "/api/session", { token: "only-reading" })).json.role, "reader");
  const stored = [...configText(gateway.config, true)].join("");
  assert.not.match(stored, /a-long-secret|only-reading/);
  assert.equal(parseConfig(Buffer.from(stored)), gateway.config);
});

test("a change leaves the other meters good, and a refused one changes nothing", async () => {
  const { gateway, config, put, qualities, clock } = await site();
  const edited = await config();
  const before = gateway.config;
  assert.match((await put({ ...edited, meters: [...edited.meters, edited.meters[0]] })).json.error, "duplicate id");
  assert.is(gateway.config, before);
  edited.meters[1].unit = 9;
  await put(edited);
  assert.equal([qualities()[0], qualities()[2]], ["good", "good"]);
  await clock.advance(60_000);
  assert.equal([qualities(), gateway.meters[1].config.unit], [["good", "good", "good"], 9]);
});

test("changes at every moment around the instant lose no freeze", async () => {
  const { config, put, clock, http } = await site({ freeze: { every: "1m" } });
  const edited = await config();
  const startMs = clock.wallMs();
  for (let change = 0; clock.wallMs() < startMs + 300_000; change++) {
    edited.meters[1].name = `name ${change}`;
    assert.is((await put(edited)).status, 200);
    await clock.advance(1700);
  }
  const { freezes } = (await http("GET", "/api/freezes")).json;
  assert.equal(
    freezes.map(({ meters }) => meters.map(({ method }) => method).join()),
    Array(5).fill("frozen,interpolated,interpolated"),
  );
});

test("the HTTP server moves, and answers the request that moved it", async () => {
  const { config, put, network, clock } = await site();
  assert.is((await put({ ...(await config()), http: { port: 8081 } })).status, 200);
  assert.throws(() => network.connect(8080));
  assert.is((await httpClient({ network, clock }, 8081)("GET", "/api/status")).status, 200);
});

test("the log says once that a meter has failed, and that it is back", async () => {
  const { panel, clock, http } = await site();
  for (const isDead of [true, false]) {
    panel.meter("m2").dead = isDead;
    await clock.advance(120_000);
  }
  const { events } = (await http("GET", "/api/events")).json;
  assert.equal(
    events.map(({ text }) => text.slice(0, 17)),
    ["m2: no reply at 1", "m2: answers again"],
  );
});

test("guessing is slowed for the guesser alone", async () => {
  const { http, clock } = await site();
  const status = async (given, from) => (await http("GET", "/api/session", { token: given, from })).status;
  const statuses = [];
  for (let guess = 0; guess < 7; guess++) statuses.push(await status(`guess ${guess}`, "10.0.0.66"));
  assert.equal(statuses, [401, 401, 401, 401, 401, 401, 429]);
  assert.equal([await status(token, "10.0.0.66"), await status(token, "10.0.0.7")], [429, 200]);
  await clock.advance(1000);
  assert.is(await status(token, "10.0.0.66"), 200);
});

test("locked reading, a token that only reads, and pages of other sites", async () => {
  const { http } = await site({ readToken: "only-reading", http: { lockReading: true } });
  const status = async (method, path, options) => (await http(method, path, options)).status;
  const from = (Origin) => ({ token, headers: { Host: "gateway:8080", Origin } });
  assert.equal(
    [
      await status("GET", "/api/meters"),
      await status("GET", "/metrics"),
      await status("GET", "/api/meters", { token: "only-reading" }),
      await status("POST", "/api/freezes", { token: "only-reading" }),
      await status("POST", "/api/freezes", from("http://other.example")),
      await status("POST", "/api/freezes", from("http://gateway:8080")),
    ],
    [401, 401, 200, 401, 403, 202],
  );
});

test("our SHA-256 is OpenSSL's", () => {
  const agrees = (message) => sha256(message) === createHash("sha256").update(message).digest("hex");
  fc.assert(fc.property(fc.uint8Array({ maxLength: 200, size: "max" }), agrees), { seed: 1, numRuns: 300 });
});

test.run();
