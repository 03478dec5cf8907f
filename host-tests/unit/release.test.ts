import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { configText } from "../../src/config/write.ts";
import { Starts } from "../../src/firmware/starts.ts";
import { openDataFolder, parseConfig, quantityId } from "../../src/library/index.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { ConfigSlots } from "../../src/storage/config-slots.ts";
import { fakeBoard, POWER_ON } from "../support/fake-board.ts";
import { MemoryBroker } from "../support/memory-broker.ts";
import { outwardFacts, RELEASED_METERS, RELEASED_SITE } from "../support/outward.ts";
import { copyOf } from "../support/power-cuts.ts";
import { rig } from "../support/rig.ts";

// Version 0.1.0 wrote this file, and it is never written again. That gateway took three freezes, of which the broker
// missed the last, saved its configuration twice, and began two starts that it did not finish.
const RELEASE = JSON.parse(String(gunzipSync(readFileSync("host-tests/support/fixtures/release-0.1.0.json.gz"))));

const storedArea = (name) => copyOf(Buffer.from(RELEASE.areas[name], "base64"));

async function site(more = {}) {
  const broker = new MemoryBroker();
  const setup = await rig(RELEASED_METERS, {
    ...RELEASED_SITE,
    platform: { connectMqtt: broker.connect, ...more },
  });
  broker.clock = setup.clock;
  return { ...setup, broker };
}

test("every route, member, column, tag, metric and topic of 0.1.0 is still there", async () => {
  const { clock, http, broker } = await site();
  await clock.advance(135_000);
  const facts = new Set(await outwardFacts(http, broker));
  assert.equal(
    RELEASE.facts.filter((fact) => !facts.has(fact)),
    [],
  );
});

test("its configuration slots and its count of starts open whole", () => {
  const slots = new ConfigSlots(storedArea("config"));
  const config = parseConfig(slots.current);
  assert.equal([slots.isDamaged, JSON.parse([...configText(config, false)].join(""))], [false, RELEASE.config]);
  const starts = storedArea("starts");
  assert.is(new Starts({ flash: () => starts, wasPowerLost: false } as never).failed, 2);
});

test("its events stay, its pulses are counted on, and the broker gets only the freeze that it missed", async () => {
  // A platform of that time knows no other areas.
  const areas = { upload: new MemoryFlash(8192) };
  for (const name of ["ledger", "events", "pulses", "mqtt"]) areas[name] = storedArea(name);
  const { clock, http, broker, value, qualities } = await site({ flash: (name) => areas[name] });
  clock.setWall(RELEASE.stoppedMs + 1000);
  await clock.advance(20_000);
  const { events } = (await http("GET", "/api/events")).json;
  const sent = broker.payloads("metergate/panel/freezes").map((payload) => JSON.parse(payload).sequence);
  const countedWh = value("m8", "energy_import") - RELEASE.pulseWh;
  assert.equal(events.slice(0, RELEASE.events.length), RELEASE.events);
  assert.equal([sent, [...new Set(qualities())]], [[3], ["good"]]);
  assert.ok(countedWh >= 0 && countedWh < 100, `${countedWh} Wh`);
});

test("a board that was updated over HTTP runs on its old partition table, and says what it lacks", async () => {
  const board = await (await fakeBoard("s3-eth-8di-8ro")).commission();
  board.partitions.delete("notes");
  await board.reset(POWER_ON);
  assert.equal(await board.qualities(), ["good", "good"]);
  assert.match(await board.events(), "seals and tariffs will not outlast a restart");
});

test("a data folder opens with the sizes of its five areas", async () => {
  const path = mkdtempSync(join(tmpdir(), "metergate-release-"));
  const folder = await openDataFolder(path, {
    ledger: 65536,
    pulses: 8192,
    mqtt: 8192,
    events: 8192,
    upload: 8192,
  });
  const { size } = folder.flash("notes");
  folder.close();
  rmSync(path, { recursive: true });
  assert.is(size, 8192);
});

test("a meter's snapshot keeps its values while polls go on", async () => {
  const { clock, meter, value } = await rig(["ie38md", "ie38md"]);
  await clock.advance(5000);
  const [{ layout }, before] = [meter("m2").snapshot(), value("m2", "energy_import")];
  await clock.advance(30_000);
  assert.ok(value("m2", "energy_import") > before);
  assert.is(layout.get(0, quantityId("energy_import")), before);
});

test.run();
