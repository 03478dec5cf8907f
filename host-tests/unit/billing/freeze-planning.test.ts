import { test } from "uvu";
import * as assert from "uvu/assert";
import { expectedShortfall } from "../../../src/billing/freezing/timetable.ts";
import { rig } from "../../support/rig.ts";

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const storedTimes = ({ freezer }) =>
  freezer.history.between(0, Infinity).map(({ timeMs }) => new Date(timeMs).toISOString());

test("28 IE38MD that answer in 80 ms on an overloaded bus are all frozen", async () => {
  const { clock, panel, gateway, freeze, qualities } = await rig(Array(28).fill({ model: "ie38md", every: 1 }), {
    rs485: { baud: 115_200 },
  });
  for (const { config } of gateway.meters) panel.meter(config.id).replyDelayMs = 80;
  while (qualities().includes("waiting")) await clock.advance(1000);
  const { entries } = await freeze();
  assert.equal(new Set(entries.map(({ method }) => method)), new Set(["frozen"]));
});

for (const [model, delayMs] of [
  ["iem3x55", 300],
  ["ie38md", 150],
]) {
  test(`a freeze at once after the start misses no ${model} that answers in ${delayMs} ms, and its bounds hold`, async () => {
    const { panel, gateway, freeze } = await rig(Array(8).fill(model));
    for (const { config } of gateway.meters) panel.meter(config.id).replyDelayMs = delayMs;
    panel.meter("m3").dead = true;
    const { timeMs, entries } = await freeze();
    assert.ok(entries.some(({ reason }) => reason === "its first reading came too late"));
    for (const [row, { method, reason, counters }] of entries.entries()) {
      assert.is(method === "missed", row === 2, `${row}: ${reason}`);
      const truth = panel.meter(`m${row + 1}`).load.energyWh(timeMs);
      if (row === 2) assert.match(reason, "no reply");
      else
        assert.ok(counters[0].low <= truth && truth <= counters[0].high + 1, JSON.stringify([truth, counters[0]]));
    }
  });
}

test("slow meters are read near the instant, also where their polls are rare and they have slowed down since", async () => {
  const { clock, panel, gateway, freeze } = await rig(Array(20).fill({ model: "iem3x55", every: 600 }));
  await clock.advance(MINUTE_MS);
  for (const { config } of gateway.meters) panel.meter(config.id).replyDelayMs = 300;
  await clock.advance(15 * MINUTE_MS);
  for (const { counters } of (await freeze()).entries) {
    // 9 kW for 90 s.
    assert.ok(counters[0].high - counters[0].low < 225, JSON.stringify(counters[0]));
  }
});

test("on a schedule that cannot be met, midnight is frozen, meters are polled, and it is said once", async () => {
  const { clock, gateway, http } = await rig(Array(14).fill("iem3x35"), { freeze: { every: "1m" } });
  clock.setWall(Date.UTC(2026, 2, 31, 23, 50, 20));
  await clock.advance(14 * MINUTE_MS);
  assert.ok(storedTimes(gateway).includes("2026-04-01T00:00:00.000Z"), String(storedTimes(gateway)));
  const [midnight] = gateway.freezer.history.between(Date.UTC(2026, 3), Date.UTC(2026, 3));
  assert.ok(gateway.meters.every((_, row) => midnight.get(row).method === "interpolated"));
  assert.ok(gateway.meters.every((meter) => meter.ageMs(clock.monotonicMs()) < 4 * MINUTE_MS));
  const { skipped, shortfall } = (await http("GET", "/api/status")).json.freeze;
  assert.match(shortfall, /on bus mbus, so freeze.every "1m" cannot be met.*"2m" or longer/);
  assert.ok(skipped >= 5);
  const { events } = (await http("GET", "/api/events")).json;
  assert.is(events.filter(({ text }) => text.includes("cannot be met")).length, 1);
  assert.match(expectedShortfall(gateway.config, gateway.config.buses[1]), "cannot be met");
});

test("a schedule that fits skips nothing and says nothing", async () => {
  const { clock, gateway } = await rig(Array(6).fill("iem3x35"), { freeze: { every: "1m" } });
  await clock.advance(6 * MINUTE_MS + 30_000);
  assert.equal(
    [storedTimes(gateway).length, gateway.freezer.skipped, gateway.freezer.shortfall],
    [6, 0, undefined],
  );
  assert.is(expectedShortfall(gateway.config, gateway.config.buses[1]), undefined);
});

test("a battery meter is read once a day, and that read is its freeze", async () => {
  const meters = ["1d", "1mo"].map((freeze) => ({ model: "mbus", every: 86_400, freeze }));
  const { clock, panel, gateway } = await rig(meters, { freeze: { every: "6h" } });
  const reads = [0, 0, 0];
  panel.wire("mbus").onRequest = (frame) => {
    if ((frame[1] & 0x4f) === 0x4b) reads[frame[2]]++;
  };
  clock.setWall(Date.UTC(2026, 2, 30, 23, 58));
  const panelAheadMs = Date.UTC(2026, 2, 2, 8, 0, 7) - clock.wallMs();
  await clock.advance(5 * MINUTE_MS);
  reads.fill(0);
  await clock.advance(DAY_MS);
  assert.equal(reads, [0, 1, 2], "the monthly meter has its poll, and the month's end");
  const { latest } = gateway.freezer.history;
  for (const row of [0, 1]) {
    const { method, counters } = latest.get(row);
    const { value, low, high } = counters[0];
    const truth = panel.meter(`m${row + 1}`).energyImportWh(latest.timeMs + panelAheadMs);
    assert.is(method, "interpolated");
    assert.ok(
      low <= truth && truth < high + 10 && high - low < 1500 && Math.abs(value - truth) < 20,
      JSON.stringify(counters[0]),
    );
  }
  reads.fill(0);
  await clock.advance(DAY_MS);
  assert.equal(reads, [0, 1, 1]);
});

test("a freeze that leaves every meter out is not stored before its instant, so a change cannot double it", async () => {
  const { clock, gateway } = await rig([{ model: "mbus", every: 86_400, freeze: "1d" }], {
    freeze: { every: "1m" },
  });
  await clock.advance(5 * MINUTE_MS);
  for (let step = 0; step < 1200; step++) {
    await clock.advance(100);
    assert.ok(gateway.freezer.history.latest.timeMs <= clock.wallMs());
  }
});

test("a meter's `freeze` is a day or a month", async () => {
  const refusal = await rig([{ model: "mbus", freeze: "1h" }]).catch(({ message }) => message);
  assert.match(refusal, 'meters[0].freeze: "1h" is not "1d" or "1mo"');
});

test.run();
