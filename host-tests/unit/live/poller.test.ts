import { test } from "uvu";
import * as assert from "uvu/assert";
import { Poller } from "../../../src/live/polling/poller.ts";
import { Meter } from "../../../src/live/readings/meter.ts";
import { findModel } from "../../../src/meters/catalogue.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { Reading, SLOW } from "../../../src/meters/shared/reading.ts";
import { BusFault } from "../../../src/protocols/line/fault.ts";
import { LINE_8E1 } from "../../support/scripted-line.ts";

const IMPORT = quantityId("energy_import");
const POWER = quantityId("power");
const TARIFF_1 = quantityId("energy_import_t1");

/** One meter whose answers the test dictates, polled whenever it is due. */
function scripted() {
  let nowMs = 0;
  const clock = { monotonicMs: () => nowMs, wallMs: () => undefined };
  const model = findModel("iem3x55");
  const meter = new Meter({ id: "a", model, line: LINE_8E1, everyMs: 5000 });
  const reading = new Reading();
  let answer = {};
  const reader = {
    reading,
    line: { busyMs: 0 },
    async read(_meter, scope) {
      const { energy, power = 1000, serial = "1", fault } = answer;
      reading.clear();
      reading.set(IMPORT, energy);
      if (fault) throw fault;
      if (power !== null) reading.set(POWER, power);
      if (scope === "live") return;
      reading.serial = serial;
      reading.tier = SLOW;
      reading.set(TARIFF_1, energy);
    },
  };
  const poller = new Poller([meter], reader, { clock, log: assert.unreachable });
  async function poll(next) {
    answer = next;
    nowMs = poller.nextAtMs;
    await poller.pollNext();
    return meter.value(IMPORT);
  }
  async function series(...energies) {
    const served = [];
    for (const energy of energies) served.push(await poll({ energy }));
    return served;
  }
  return { meter, poll, series, now: () => nowMs };
}

test("a dip to zero is never served, and the reading before it keeps its true age", async () => {
  const { meter, series, now } = scripted();
  assert.equal(await series(25567548, 0), [25567548, 25567548]);
  assert.is(meter.ageMs(now()), 5000);
  assert.match(meter.error, "energy_import fell from 25567548 to 0");
  assert.equal(await series(25567549), [25567549]);
  assert.is(meter.error, undefined);
});

test("a reset is served once three polls have shown it", async () => {
  assert.equal(await scripted().series(9000, 1, 2, 3, 4), [9000, 9000, 9000, 3, 4]);
});

test("a swapped meter's counters are never served under the old serial number", async () => {
  for (const energy of [5, 9_000_000]) {
    const { meter, poll, now } = scripted();
    await poll({ energy: 9000 });
    assert.is(await poll({ energy, serial: "2" }), energy);
    assert.is(meter.serial, "2");
    assert.match(meter.alarms(now())[0].text, "serial 2 has replaced 1");
  }
});

test("slow data keeps its own age, and a live value that is gone is absent", async () => {
  const { meter, poll, series, now } = scripted();
  await series(100, 101);
  await poll({ energy: 102, power: null });
  assert.equal([meter.value(TARIFF_1), meter.ageMs(now(), SLOW), meter.ageMs(now())], [100, 10_000, 0]);
  assert.ok(Number.isNaN(meter.value(POWER)));
});

test("nothing of a failed poll is published, and a dead meter is tried ever less often", async () => {
  const { meter, poll, now } = scripted();
  await poll({ energy: 100 });
  const times = [];
  for (let count = 0; count < 8; count++) {
    assert.is(await poll({ energy: 200, fault: new BusFault("silent", "no reply") }), 100);
    times.push(now() / 1000);
  }
  assert.equal(times, [5, 10, 15, 25, 45, 85, 145, 205]);
  assert.is(meter.quality(now()), "stale");
});

test.run();
