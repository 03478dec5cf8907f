import { test } from "uvu";
import * as assert from "uvu/assert";
import { findBacnetDevices } from "../../../src/meters/iem3000/bacnet-scan.ts";
import { bacnetRig } from "../../support/ring.ts";

test("an iEM3x65 gives its values and serial, a live poll is one request, and a replaced meter is noticed", async () => {
  const { clock, panel, bus, meter, value, qualities } = await bacnetRig([{ every: 1 }]);
  await clock.advance(3500);
  const { serial, identity } = meter("m1");
  assert.equal([qualities(), serial, identity], [["good"], "26000001", "iEM3165 1.0.305"]);
  assert.ok(Math.abs(value("m1", "energy_import") - panel.meter("m1").energyImportWh(clock.wallMs())) < 10);
  assert.ok(Math.abs(value("m1", "power") - 3 * 230 * 0.958 * value("m1", "current_avg")) < 50);
  assert.equal([value("m1", "tariff"), value("m1", "last_overload")], [1, Number.NaN]);
  const { requests } = bus.reader.line.counts;
  await clock.advance(3000);
  assert.is(bus.reader.line.counts.requests - requests, 3);
  panel.meter("m1").serial = "4711";
  await clock.advance(12_000);
  assert.match(meter("m1").alarms(clock.monotonicMs())[0].text, "4711 has replaced 26000001");
});

test("a freeze's bounds hold the true energy, although a REAL moves in steps of 2 Wh or more", async () => {
  const { clock, panel, freeze } = await bacnetRig([{}, {}]);
  await clock.advance(4000);
  for (let round = 0; round < 4; round++) {
    const { timeMs, entries } = await freeze();
    entries.forEach(({ method, counters: [{ low, high }] }, index) => {
      const truth = panel.meter(`m${index + 1}`).energyImportWh(timeMs);
      assert.is(method, "interpolated");
      assert.ok(truth > 2 ** 24 && low <= truth && truth <= high && high - low < 40, `${low} ${truth} ${high}`);
    });
  }
});

test("an alarm is seen at once by its notification, and by the next poll where no subscription is free", async () => {
  const { clock, panel, meter, qualities } = await bacnetRig([{ every: 8 }, { every: 8 }]);
  const alarms = () => ["m1", "m2"].map((id) => meter(id).alarms(clock.monotonicMs()).length);
  panel.meter("m2").maxSubscriptions = 0;
  await clock.advance(6000);
  assert.equal([qualities(), alarms(), panel.meter("m1").subscriptions.length], [["good", "good"], [0, 0], 2]);
  for (const id of ["m1", "m2"]) panel.meter(id).isOverloaded = true;
  await clock.advance(700);
  assert.equal(alarms(), [1, 0]);
  await clock.advance(4500);
  assert.equal(alarms(), [1, 1]);
});

test("a full read is two requests, and subscriptions are renewed every 20 minutes, and after a restart", async () => {
  const { clock, panel, bus } = await bacnetRig([{ every: 60 }]);
  const device = panel.meter("m1");
  await clock.advance(10_000);
  const { counts } = bus.reader.line;
  const [requests, { untilMs }] = [counts.requests, device.subscriptions[0]];
  await clock.advance(60_000);
  assert.equal([counts.requests - requests, device.subscriptions[0].untilMs], [2, untilMs]);

  device.dead = true;
  device.reboot();
  await clock.advance(60_000);
  device.dead = false;
  await clock.advance(70_000);
  assert.is(device.subscriptions.length, 2);
  const { renewals } = bus.reader.bacnet;
  const isDueIn = (minutes) => renewals.isDue(1, clock.monotonicMs() + 60_000 * minutes);
  assert.equal([isDueIn(17), isDueIn(20)], [false, true]);
});

test("a meter that does not know the wildcard for its device is read all the same, and frozen within its bounds", async () => {
  const { clock, panel, meter, qualities, freeze } = await bacnetRig();
  panel.meter("m1").takesWildcard = false;
  await clock.advance(6000);
  assert.equal([qualities(), meter("m1").serial, meter("m1").identity], [["good"], "26000001", "iEM3165 1.0.305"]);
  const { timeMs, entries } = await freeze();
  const [{ low, high }] = entries[0].counters;
  const truth = panel.meter("m1").energyImportWh(timeMs);
  assert.ok(low <= truth && truth <= high, `${low} ${truth} ${high}`);
});

test("with echo, damage and postponed replies the meters stay good; a dead one goes stale and comes back", async () => {
  const { clock, panel, ring, meter, qualities } = await bacnetRig([{ every: 2 }, { every: 2 }]);
  Object.assign(ring.faults, { echo: true, damaged: 0.005 });
  panel.meter("m1").postpones = true;
  await clock.advance(6000);
  assert.equal(qualities(), ["good", "good"]);
  panel.meter("m2").dead = true;
  await clock.advance(8000);
  assert.equal(qualities(), ["good", "stale"]);
  assert.match(meter("m2").error, "no reply at 38400 8N1; check the MAC address");
  panel.meter("m2").dead = false;
  await clock.advance(12_000);
  assert.equal(qualities(), ["good", "good"]);
});

test("a lost port is reopened, and a ring that leaves the gateway out is explained", async () => {
  const lost = await bacnetRig([{ every: 1 }]);
  await lost.clock.advance(2500);
  lost.ring.unplugged = true;
  await lost.clock.advance(4000);
  assert.equal([lost.qualities(), lost.meter("m1").error], [["stale"], "/dev/c: no such device"]);
  lost.ring.unplugged = false;
  await lost.clock.advance(5000);
  assert.equal([lost.qualities(), lost.bus.reader.line.portError], [["good"], undefined]);

  const { clock, meter } = await bacnetRig([{}, {}], { mac: 20, maxMaster: 20 });
  await clock.advance(12_500);
  assert.match(meter("m1").error, "the other masters' Max_Master is at least 20");
});

test("Who-Is finds the meters with their names", async () => {
  const { clock, bus } = await bacnetRig([{ address: 7 }, { address: 3 }]);
  const found = bus.command(3000, (reader) => findBacnetDevices(reader.bacnet));
  await clock.advance(6000);
  const common = { vendor: 10, product: "iEM3165", model: "iem3x65", clash: false };
  assert.equal(await found, [
    { ...common, address: 3, device: 1002, serial: "26000002" },
    { ...common, address: 7, device: 1001, serial: "26000001" },
  ]);
});

test("the three commands and the writable properties reach the meter", async () => {
  const { clock, panel, http } = await bacnetRig();
  const { state } = panel.meter("m1");
  const send = (method, path, body) => http(method, `/api/meters/m1/${path}`, { body, token: "secret-token" });
  Object.assign(state, { isUnacknowledged: true, inputCount: 5, isProtected: true });
  await clock.advance(3000);
  assert.match(
    (await send("POST", "commands/reset_partial", { confirm: true })).json.error,
    /write access denied.*Com. Protection/,
  );
  state.isProtected = false;
  for (const name of ["acknowledge_overload", "reset_partial", "reset_input"]) {
    assert.is((await send("POST", `commands/${name}`, { confirm: true })).json.verified, true);
  }
  assert.equal([state.isUnacknowledged, state.inputCount, state.partialWh < 10], [false, 0, true]);
  assert.is((await send("PUT", "settings/names", { location: "Cellar" })).json.values.location, "Cellar");
  assert.is((await send("PUT", "settings/token", { max_master: 9 })).status, 200);
  assert.is(panel.meter("m1").maxMaster, 9);
  const { values } = (await send("GET", "reports/wiring")).json;
  assert.equal([values.system, values.frequency, values.ct_primary], ["3ph4w", 50, null]);
});

test.run();
