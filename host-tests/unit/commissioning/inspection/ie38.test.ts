import { test } from "uvu";
import * as assert from "uvu/assert";
import { startGateway } from "../../../../src/gateway/gateway.ts";
import { quantityId } from "../../../../src/meters/quantities.ts";
import { memoryAreas } from "../../../../src/storage/areas.ts";
import { controlRig } from "../../../support/controls.ts";

const MINUTE = 60_000;

async function site(meters = ["ie38md"], flash = memoryAreas()) {
  const all = await controlRig(meters, { platform: { flash } });
  const { clock, http } = all;
  const device = all.panel.meter("m1");
  let { gateway } = all;
  await clock.advance(20_000);
  return {
    ...all,
    device,
    alarms: async () => (await http("GET", "/api/meters/m1")).json.alarms,
    log: () => Array.from(gateway.events.recent(100), ({ text }) => text),

    /** The whole panel loses power. `meanwhile` runs while it is off. */
    async powerCut(meanwhile = () => {}) {
      gateway.stop();
      await clock.advance(MINUTE);
      meanwhile();
      device.reboot();
      gateway = await startGateway(gateway.config, gateway.platform);
      await clock.advance(30_000);
    },
  };
}

test("a change of the MID seal is an alarm until it is accepted, through restarts", async () => {
  const { device, alarms, clock, powerCut, http, send, log } = await site();
  assert.equal(await alarms(), []);
  Object.assign(device.seal, { isLocked: false, unlocks: 1 });
  await clock.advance(80_000);
  assert.match((await alarms()).join(), "The MID seal has changed: now unlocked, unlock count 1 (was 0).");
  await powerCut(() => Object.assign(device.seal, { isLocked: true }));
  assert.match((await alarms()).join(), "changed: unlock count 1 (was 0).");
  assert.is((await http("POST", "/api/meters/m1/seal/accept")).status, 401);
  assert.is((await send("POST", "/api/meters/m1/seal/accept")).json.sealChanged, false);
  await powerCut();
  assert.equal(await alarms(), []);
  assert.is(
    log()
      .filter((text) => /MID seal/.test(text))
      .at(-1),
    "m1: the change of its MID seal was accepted",
  );
});

test("a seal that was opened while the gateway was off is noticed, and a new meter's is not a change", async () => {
  const { device, alarms, powerCut } = await site();
  await powerCut(() => Object.assign(device.seal, { upgrades: 1 }));
  assert.match((await alarms()).join(), "firmware upgrade count 1 (was 0)");
  await powerCut(() => Object.assign(device, { serial: "X0000100" }));
  assert.equal(await alarms(), []);
});

test("with no flash for the notes, a change is still noticed, and the log says what is lost", async () => {
  const areas = memoryAreas();
  const { device, alarms, clock, log } = await site(["ie38md"], (area) => {
    if (area === "notes") throw new Error("no such partition");
    return areas(area);
  });
  device.seal.unlocks++;
  await clock.advance(80_000);
  assert.is((await alarms()).length, 1);
  assert.match(log().join(), "will not outlast a restart: no such partition");
});

test("a tariff that was set by bus is sent again after the meter's power cut, and after the panel's", async () => {
  const { device, set, clock, powerCut, log, alarms, freeze } = await site();
  await set("tariff", { tariff: 3 });
  await clock.advance(20_000);
  device.reboot();
  assert.is(device.tariffs.active, 1);
  // A freeze overwrites the meter's mark of its power-up, which leaves its run time as the only sign.
  await freeze();
  await clock.advance(20_000);
  assert.is(device.tariffs.active, 3);
  await powerCut();
  assert.is(device.tariffs.active, 3);
  assert.is(log().filter((text) => /tariff 3 is sent again/.test(text)).length, 2);
  assert.equal(await alarms(), []);
});

test("a cut too short to show in the run time is known by the meter's power-up freeze", async () => {
  const { device, set, clock } = await site();
  await set("tariff", { tariff: 5 });
  await clock.advance(20_000);
  const { runsSinceMs } = device;
  device.reboot();
  Object.assign(device, { runsSinceMs });
  await clock.advance(20_000);
  assert.is(device.tariffs.active, 5);
});

test("a tariff that someone else sets is left alone, also after a power cut", async () => {
  const { device, set, clock, powerCut, sent, log } = await site();
  await set("tariff", { tariff: 3 });
  await clock.advance(20_000);
  device.tariffs.active = 1;
  sent.length = 0;
  await clock.advance(MINUTE);
  await powerCut();
  assert.equal(
    sent.filter((frame) => frame.startsWith("01 10")),
    [],
  );
  assert.match(log().join(), "changed by other means");
});

test("the latest tariff is the one that is kept, and a new tariff_source ends the keeping", async () => {
  const { device, set, clock, powerCut, log } = await site();
  for (let round = 0; round < 30; round++) {
    await set("tariff", { tariff: 2 + (round % 3) });
    await clock.advance(700);
  }
  await powerCut();
  assert.is(device.tariffs.active, 4);
  assert.not.match(log().join(), "other means");
  await set("tariff_source", { source: 2 });
  await powerCut();
  assert.is(device.tariffs.active, 2);
});

test("a locked meter gets its password again; once that is lost, an alarm says that the tariff is", async () => {
  const { device, set, run, clock, powerCut, alarms, sent } = await site();
  await set("password_1", { new_password: "BBBB", confirm: true });
  await set("password_2", { new_password: "CCCC", confirm: true });
  await run("lock");
  assert.is((await set("tariff", { tariff: 2, password: "BBBB" })).status, 200);
  device.reboot();
  await clock.advance(30_000);
  assert.is(device.tariffs.active, 2);
  await powerCut();
  assert.match((await alarms()).join(), /^It lost tariff 2 in a power cut.*password/);
  sent.length = 0;
  await clock.advance(30 * MINUTE);
  assert.ok(sent.filter((frame) => frame.startsWith("01 10")).length <= 3);
  await set("tariff", { tariff: 2, password: "BBBB" });
  assert.equal(await alarms(), []);
});

for (const tariffs of [0x03, 0x0f]) {
  test(`a fixed counter with the tariff mask ${tariffs} is frozen through its twin with the mask 63`, async () => {
    const { device, clock, freeze } = await site();
    device.setUpCounter(0, 1, 0b1001, tariffs);
    await clock.advance(70_000);
    const { timeMs, entries } = await freeze();
    const { value } = entries[0].counters.find(({ id }) => id === quantityId("energy_import"));
    assert.is(entries[0].method, "frozen");
    assert.ok(Math.abs(value - device.energyImportWh(timeMs)) <= 2);
  });
}

test.run();
