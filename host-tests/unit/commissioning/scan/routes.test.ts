import { test } from "uvu";
import * as assert from "uvu/assert";
import { scanRig } from "../../../support/scan-rig.ts";

const FEW = { to: 6, secondary: true };

test("all buses are scanned at once, and what is adopted meanwhile is polled while the scan goes on", async () => {
  const meters = [
    { model: "iem3x55", id: "ie38md-2", unit: 2 },
    { model: "ie38md", unit: 9 },
    "iem3x35",
    { model: "iem3x50", address: 240 },
  ];
  const { send, clock, finish, qualities } = await scanRig(meters, { configured: 1 });
  assert.is((await send("POST", "/api/scan")).status, 202);
  assert.is((await send("POST", "/api/scan")).status, 409);
  await clock.advance(12_000);
  assert.equal((await send("POST", "/api/scan/adopt")).json, { adopted: ["ie38md-2-2", "iem3x35-26000003"] });
  const { state, progress, found, buses } = await finish();
  assert.equal([state, progress, buses.map(({ error }) => error)], ["done", 1, [null, null]]);
  assert.equal(
    found.map(({ meter, entry }) => meter ?? entry.id),
    ["ie38md-2", "ie38md-2-2", "iem3x50-240", "iem3x35-26000003"],
  );
  assert.equal(qualities(), ["good", "good", "good"]);
});

test("edited entries are adopted with the configuration's checks, all or none", async () => {
  const { scan, send, gateway } = await scanRig(["iem3x55", "ie38md"]);
  const [first, second] = (await scan({ bus: "RS485", to: 2 })).found.map(({ entry }) => entry);
  const refused = await send("POST", "/api/scan/adopt", { meters: [first, { ...second, unit: 1 }] });
  assert.match(refused.json.error, /meters\[1\].unit: duplicate unit 1/);
  assert.is(gateway.meters.length, 0);
  const meters = [
    { ...first, id: "main" },
    { ...second, parent: "main" },
  ];
  assert.equal((await send("POST", "/api/scan/adopt", { meters })).json, { adopted: ["main", "ie38md-2"] });
  assert.match((await send("POST", "/api/scan/adopt")).json.error, /no new meter/);
});

test("progress only rises; cancelling silences the bus and keeps what was found, for an hour", async () => {
  const { send, clock, http, requests } = await scanRig(["iem3x55"]);
  await send("POST", "/api/scan");
  let progress = 0;
  for (let second = 0; second < 20; second++) {
    await clock.advance(1000);
    const now = (await http("GET", "/api/scan")).json.progress;
    assert.ok(now >= progress && now < 1);
    progress = now;
  }
  assert.ok(progress > 0.1);
  const { state, found } = (await send("DELETE", "/api/scan")).json;
  assert.equal([state, found.length], ["cancelled", 1]);
  await clock.advance(3000);
  const sent = requests.length;
  await clock.advance(3_600_000);
  assert.is(requests.length, sent);
  assert.equal((await http("GET", "/api/scan")).json, {
    state: "idle",
    progress: 0,
    seconds: 0,
    buses: [],
    found: [],
  });
});

test("a configured meter that answers otherwise, an empty bus and a missing port are each explained", async () => {
  const { scan, panel } = await scanRig(["iem3x55"], { configured: 1 });
  panel.meter("m1").line = { baud: 9600, parity: "even", stopBits: 1 };
  const { found, buses } = await scan(FEW);
  assert.match(found[0].note, 'Meter "m1" is configured for 19200 8E1, but this one answers at 9600 8E1');
  assert.match(buses[1].notes[0], /No meter answered.*level converter/);
  panel.wire("mbus").unplugged = true;
  assert.match((await scan({ bus: "mbus" })).buses[0].error, "/dev/b: no such device");
});

test("a BACnet bus is asked with Who-Is", async () => {
  const buses = { mstp: { protocol: "bacnet", port: "/dev/c" } };
  const { scan } = await scanRig([{ model: "iem3x65", bus: "mstp", address: 5 }], { buses });
  const { found } = await scan({ bus: "mstp" });
  assert.equal(
    found.map(({ entry }) => entry),
    [{ id: "iem3x65-5", model: "iem3x65", bus: "mstp", address: 5, unit: 5 }],
  );
});

test("a scan needs the token, and a wrong request starts none", async () => {
  const { http, send, gateway } = await scanRig([]);
  assert.is((await http("POST", "/api/scan")).status, 401);
  for (const [body, message] of [
    [{ bus: "rs232" }, 'no bus "rs232" to scan; the buses are: rs485, mbus'],
    [{ from: 9, to: 3 }, "first address is above the last"],
    [{ baud: 1234 }, "baud"],
    [{ primary: false, secondary: false }, "primary or the secondary"],
  ]) {
    assert.match((await send("POST", "/api/scan", body)).json.error, message);
  }
  assert.is(gateway.scanner.state, "idle");
});

test.run();
