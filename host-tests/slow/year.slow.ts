import { setImmediate } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { Load } from "../../src/simulator/load.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { VirtualClock } from "../../src/simulator/virtual-clock.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { nextStart } from "../../src/util/time/schedule.ts";
import { DAY_MS, HOUR_MS } from "../../src/util/time/zone.ts";
import { findZone } from "../../src/util/time/zone-names.ts";
import { books, KB } from "../support/books.ts";
import { httpClient } from "../support/http.ts";

const ZONE = "Europe/Berlin";
const [YEAR_START_MS, YEAR_END_MS] = [2026, 2027].map((year) => Date.parse(`${year}-01-01T00:00+01:00`));
const on = (date) => Date.parse(`2026-${date}T10:20Z`);
const within = (timeMs, from, to) => timeMs >= on(from) && timeMs < on(to);
const isGatewayOff = (timeMs) => within(timeMs, "09-28", "10-02");
const since = (load, date, timeMs) => load.energyWh(timeMs) - (timeMs >= on(date) ? load.energyWh(on(date)) : 0);

/** What happens to each meter in the year, the flags that it must earn, and the date at which some use is lost. */
const STORIES = [
  { id: "main", model: "iem3x50", flags: [] },
  {
    // Its eight digits of 10 Wh end at 1e9.
    id: "rolls",
    model: "le03mb-ct",
    step: 10,
    counter: (load, timeMs) => load.energyWh(timeMs) - load.energyWh(on("05-10")) + 1e9,
    flags: ["rolled-over"],
  },
  {
    id: "resets",
    model: "iem3x50",
    counter: (load, timeMs) => since(load, "03-12", timeMs),
    flags: ["reset"],
    lossAt: "03-12",
  },
  {
    id: "dips",
    model: "ie38mm",
    step: 100,
    counter: (load, timeMs) =>
      Math.abs(timeMs - Date.parse("2026-06-30T22:00Z")) < 5 * HOUR_MS ? 0 : load.energyWh(timeMs),
    flags: ["glitch"],
  },
  {
    id: "swapped",
    model: "ie38md",
    counter: (load, timeMs) => since(load, "08-20", timeMs) + (timeMs >= on("08-20") ? 200_000 : 0),
    serial: (timeMs) => (timeMs >= on("08-20") ? "777" : "555"),
    flags: ["replaced"],
    lossAt: "08-20",
  },
  { id: "renamed", model: "ie38md", formerId: (timeMs) => timeMs < on("04-15") && "vacant", flags: ["renamed"] },
  { id: "added", model: "iem3x50", from: "02-10", flags: ["added"] },
  { id: "removed", model: "iem3x50", to: "10-20", flags: ["removed"] },
  { id: "dies", model: "iem3x50", isDead: (timeMs) => within(timeMs, "11-29", "12-03"), flags: [] },
].map((story, index) => ({ ...story, unit: index + 1, load: new Load(900 + 431 * index, 77_000 + 9000 * index) }));
STORIES[0].load.parts.push(...STORIES.slice(1).map(({ load }) => load));

function panelAt(timeMs) {
  return STORIES.filter(({ from, to }) => !(timeMs < on(from) || timeMs >= on(to))).map((story) => ({
    ...story,
    id: story.formerId?.(timeMs) || story.id,
    parent: story.id === "main" ? undefined : "main",
    serial: story.serial?.(timeMs) ?? String(1000 + story.unit),
    counterWh: (atMs) => story.counter?.(story.load, atMs) ?? story.load.energyWh(atMs),
  }));
}

/** Starts the whole gateway on this flash, with the simulated panel as it is at that time. */
async function boot(ledger, timeMs) {
  const present = panelAt(timeMs);
  const meters = present.map(({ id, model, unit, parent, step }) => ({
    id,
    model,
    unit,
    parent,
    address: unit,
    bus: step ? "m" : "r",
    every: 600,
  }));
  const buses = {
    r: { protocol: "modbus", port: "a", baud: 115200, timeout: 50 },
    m: { protocol: "mbus", port: "b", baud: 9600 },
  };
  const config = parseConfig(
    Buffer.from(JSON.stringify({ buses, meters, timezone: ZONE, freeze: { every: "1d" } })),
  );
  const clock = new VirtualClock(() => setImmediate(), timeMs);
  const panel = new SimulatedPanel(config, clock, { seed: 1 });
  for (const { id, serial, load, counterWh, isDead } of present) {
    Object.assign(panel.meter(id), { serial, dead: isDead?.(timeMs) ?? false });
    Object.assign(panel.meter(id).load, { energyWh: counterWh, real: load });
  }
  const [network, areas] = [new MemoryNetwork(clock), memoryAreas()];
  const gateway = await startGateway(config, {
    clock,
    openSerial: panel.openSerial,
    listen: network.listen,
    maxClients: 2,
    encode: (text) => Buffer.from(text),
    memory: () => ({}),
    log: assert.unreachable,
    flash: (area) => (area === "ledger" ? ledger : areas(area)),
  });
  return { clock, gateway, http: httpClient({ network, clock }) };
}

/** `shifted` is 1 where only freezes are given, so that nothing closes the month's end at which the gateway is off. */
async function assertBills(flash, periodMs, shifted) {
  const { http, gateway } = await boot(flash, YEAR_END_MS + HOUR_MS);
  const query = "/api/consumption?from=2026-01&to=2026-12";
  const [year, { periods: months }] = [
    (await http("GET", query)).json,
    (await http("GET", `${query}&every=1mo`)).json,
  ];
  assert.equal(months[5], (await http("GET", "/api/consumption?from=2026-06&to=2026-06")).json);
  gateway.stop();
  assert.equal([year.from, year.to].map(Date.parse), [YEAR_START_MS, YEAR_END_MS]);
  assert.equal(
    months.map(({ notes }) => notes.length),
    [0, 0, 0, 0, 0, 0, 0, 0, shifted, shifted, 0, 0],
  );

  const lineOf = (report, { id }) =>
    report.meters.find((meter) => meter.id === id || (id === "renamed" && meter.id === "vacant"));
  const usedWh = ({ load }, from, to) => load.energyWh(Date.parse(to)) - load.energyWh(Date.parse(from));
  for (const story of STORIES) {
    for (const report of [year, ...months].filter((each) => lineOf(each, story))) {
      const { low, high, error, flags } = lineOf(report, story).counters.energy_import;
      const truth = usedWh(story, report.from, report.to);
      assert.ok(low <= truth && truth <= (high ?? Infinity), `${story.id} ${report.from}: ${low} ${truth} ${high}`);
      assert.ok(
        error === null ? flags.length > 0 : error <= 150 || flags.includes("estimated") || flags.includes("glitch"),
        `${story.id} ${report.from}`,
      );
    }

    const { flags, counters } = lineOf(year, story);
    assert.equal(flags, story.flags);
    for (const [name, { value }] of Object.entries(counters)) {
      const sum = months.reduce((total, month) => total + (lineOf(month, story)?.counters[name]?.value ?? 0), 0);
      assert.is(sum, value, `${story.id} ${name}`);
    }
    // Where no bound can be stated, no more is lost than what was used in the one period in which it happened.
    const { value, opening, closing } = counters.energy_import;
    const lostWh = usedWh(story, opening.time, closing.time) - value;
    const mayLoseWh = story.lossAt
      ? story.load.energyWh(on(story.lossAt) + periodMs) - story.load.energyWh(on(story.lossAt) - periodMs)
      : 0;
    assert.ok(lostWh > -150 && lostWh < 150 + mayLoseWh, `${story.id} lost ${lostWh}`);
  }

  // In May every sub-meter is there and sound, so the rest is the main meter's own load.
  const { low, high, error } = months[4].balances[0].counters.energy_import;
  const rest = STORIES.reduce(
    (sum, story, at) => sum + (at ? -1 : 1) * usedWh(story, months[4].from, months[4].to),
    0,
  );
  assert.ok(low <= rest && rest <= high && error < 300, `${low} ${rest} ${high}`);
  assert.is(months[7].balances[0].counters.energy_import.error, null);
}

test("a year of daily freezes by the whole gateway, which is restarted for each", async () => {
  const flash = new MemoryFlash(1024 * KB);
  for (let timeMs = YEAR_START_MS; timeMs <= YEAR_END_MS; timeMs = nextStart(DAY_MS, findZone(ZONE), timeMs)) {
    if (isGatewayOff(timeMs)) continue;
    const { clock, gateway } = await boot(flash, timeMs - 15_000);
    await clock.advance(22_000);
    while (gateway.freezer.runningTimeMs !== undefined) await clock.advance(1000);
    assert.is(gateway.freezer.history.latest.timeMs, timeMs);
    gateway.stop();
  }
  await assertBills(flash, DAY_MS, 0);
});

test("a year of hourly freezes, most of which have made room by its end", async () => {
  const { flash, take, ledger } = books({ flash: new MemoryFlash(256 * KB), every: "1h", zone: ZONE });
  // With no polls to tell of its load, the main meter's first rise is `unusual`, so that lies before the year.
  for (let timeMs = YEAR_START_MS - HOUR_MS; timeMs <= YEAR_END_MS; timeMs += HOUR_MS) {
    const meters = panelAt(timeMs).map(({ id, unit, parent, serial, counterWh, isDead, step = 1 }) => {
      const [low, high] = [-1500, 2500].map((ms) => step * Math.floor((counterWh(timeMs + ms) % 1e9) / step));
      const counters = isDead?.(timeMs)
        ? {}
        : { method: "interpolated", energy_import: [low, Math.round((low + high) / 2), high] };
      return { id, unit, parent, serial, ...counters };
    });
    if (!isGatewayOff(timeMs)) take(timeMs, meters);
  }
  assert.ok(ledger.reachMs(0) > on("07-01"));
  await assertBills(flash, HOUR_MS, 1);
});

test.run();
