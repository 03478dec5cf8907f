import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bytes } from "../../support/bytes.ts";
import { rig } from "../../support/rig.ts";

/** Unit 1 is a good iEM3x50, and unit 2 never answers. */
async function site(options = {}) {
  const setup = await rig([{ model: "iem3x50", id: "=1+1", every: 600 }, "ie38md"], {
    token: "secret",
    ...options,
  });
  setup.panel.meter("m2").dead = true;
  await setup.clock.advance(5000);
  async function talk(client, ...pieces) {
    const reply = [];
    for (let turn = 0; turn < pieces.length + 12; turn++) {
      client.send(pieces[turn] ?? []);
      await setup.clock.advance(1);
      reply.push(...client.received());
    }
    return Buffer.from(reply);
  }
  async function modbus(unit, start, count, code = 3) {
    const reply = await talk(setup.network.connect(5020), [
      0,
      1,
      0,
      0,
      0,
      6,
      unit,
      code,
      start >> 8,
      start & 255,
      0,
      count,
    ]);
    return reply[7] & 0x80 ? reply[8] : reply.subarray(9);
  }
  async function http(line, headers = "") {
    const reply = String(
      await talk(setup.network.connect(8080), Buffer.from(`${line} HTTP/1.0\r\n${headers}\r\n`)),
    );
    return { status: Number(reply.slice(9, 12)), body: reply.split("\r\n\r\n")[1] };
  }
  return { ...setup, talk, modbus, http };
}

test("the map gives what HTTP gives, and marks what is absent", async () => {
  const { modbus, http } = await site();
  const { values, serial } = JSON.parse((await http("GET /api/meters/%3D1%2B1")).body);
  const block = await modbus(1, 0, 125);
  assert.equal(
    [block.readUInt16BE(0), block.readUInt32BE(8), Number(block.readBigInt64BE(120))],
    [0, Number(serial), values.energy_import],
  );
  assert.equal([block.toString("hex", 76, 80), block.toString("hex", 128, 136)], ["7fc00000", "8000000000000000"]);
  assert.equal(await modbus(255, 256 + 10, 100, 4), block.subarray(20, 220));
  const swapped = await (await site({ modbusTcp: { wordOrder: "low-first" } })).modbus(1, 64, 4);
  assert.is(swapped.toString("hex"), "0000000000008000");
});

test("exceptions, and a meter that is not good", async () => {
  const { modbus, clock, panel } = await site();
  const exceptions = [
    await modbus(2, 9, 2),
    await modbus(3, 0, 1),
    await modbus(1, 0, 1, 6),
    await modbus(1, 255, 2),
    await modbus(1, 0, 126),
  ];
  assert.equal(exceptions, [0x0b, 0x0a, 1, 2, 3]);
  assert.is((await modbus(2, 0, 2)).toString("hex"), "0002ffff");
  panel.meter("=1+1").dead = true;
  await clock.advance(1_800_000);
  assert.equal([await modbus(1, 30, 2), (await modbus(255, 256 + 30, 2)).toString("hex")], [0x0b, "7fc00000"]);
});

test("split and pipelined requests; the idlest client makes room", async () => {
  const { network, talk } = await site();
  const request = bytes("0007 0000 0006 FF 03 0006 0001");
  const clients = Array.from({ length: 8 }, () => network.connect(5020));
  const reply = "000700000005ff03020002";
  assert.is((await talk(clients[0], ...[...request].map((byte) => [byte]))).toString("hex"), reply);
  assert.is(
    (await talk(network.connect(5020), Buffer.concat(Array(400).fill(request)))).toString("hex"),
    reply.repeat(400),
  );
  assert.equal(
    clients.slice(0, 3).map(({ closed }) => closed),
    [false, true, false],
  );
});

test("a freeze over HTTP needs the token, and shows in JSON, CSV and the map", async () => {
  const { http, modbus, clock } = await site();

  assert.equal(
    [(await http("GET /api/freezes/latest")).status, (await http("POST /api/freezes")).status],
    [404, 401],
  );
  assert.is((await (await site({ token: null })).http("POST /api/freezes")).status, 403);
  const { status, body } = await http("POST /api/freezes", "Authorization: Bearer secret\r\n");
  await clock.advance(20_000);
  const latest = JSON.parse((await http("GET /api/freezes/latest")).body);
  assert.equal(
    [status, latest.time, latest.meters.map(({ method }) => method)],
    [202, JSON.parse(body).time, ["interpolated", "missed"]],
  );
  assert.equal(JSON.parse((await http(`GET /api/freezes?from=${latest.time}`)).body), { freezes: [latest] });
  assert.is((await http("GET /api/freezes?to=2026-02-30")).status, 400);
  assert.match((await http("GET /api/freezes.csv")).body, ",'=1+1,");
  assert.match((await http("GET /api/modbus-map.csv?unit=2")).body, "m2.power,m2,2,30,542,f32");
  assert.is(Number((await modbus(1, 132, 4)).readBigInt64BE(0)), latest.meters[0].values.energy_import);
});

test("HTTP's limits on size and time", async () => {
  const { http, network, clock } = await site();
  assert.is((await http("GET /", `X: ${"a".repeat(9000)}\r\n`)).status, 431);
  assert.is((await http("POST /api/freezes", "Content-Length: 99999\r\n")).status, 413);
  const silent = network.connect(8080);
  await clock.advance(10_001);
  assert.match(String(Buffer.from(silent.received())), "HTTP/1.1 408");
});

test("no bytes break either server", async () => {
  const { network, talk, http } = await site();
  const heads = fc.constantFrom("", "GET /api/meters/", "GET /api/freezes?from=", "\0\0\0\0\0\x06\x01\x03");
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(8080, 5020), heads, fc.uint8Array(), async (port, head, junk) => {
      const client = network.connect(port);
      const reply = await talk(client, Buffer.from(head), junk, Buffer.from(" HTTP/1.1\r\n\r\n"));
      client.end();
      return !String(reply).startsWith("HTTP/1.1 500");
    }),
    { seed: 1, numRuns: 400 },
  );
  assert.is((await http("GET /api/status")).status, 200);
});

test.run();
