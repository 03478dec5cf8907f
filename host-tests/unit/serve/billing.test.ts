import { test } from "uvu";
import * as assert from "uvu/assert";
import { BillingQuery } from "../../../src/serve/api/billing/billing-query.ts";
import { oneAtATime } from "../../../src/serve/api/billing/export-queue.ts";
import { freezesCsv, freezesJson } from "../../../src/serve/formats/freeze-formats.ts";
import { memoryAreas } from "../../../src/storage/areas.ts";
import { DAY_MS, HOUR_MS } from "../../../src/util/time/zone.ts";
import { books } from "../../support/books.ts";
import { copyOf, fullLedger, panelAt, timeOf } from "../../support/power-cuts.ts";
import { rig } from "../../support/rig.ts";

const ZONE = "Europe/Berlin";
const NOVEMBER_MS = Date.parse("2026-11-01T00:00+01:00");

function flashWith(ledger) {
  const areas = memoryAreas();
  return { flash: (area) => (area === "ledger" ? ledger : areas(area)) };
}

/** A gateway whose ledger has the ends of 32 days from 1 November on, but for the 10th and 11th. */
async function november() {
  const ledger = books({ zone: ZONE, every: "1d" });
  for (let day = 0; day <= 31; day++) {
    if (day === 9 || day === 10) continue;
    ledger.take(NOVEMBER_MS + day * DAY_MS, [
      { id: "main", serial: "1", energy_import: 100_001 + 5001 * day, energy_export: 11 + 101 * day },
      { id: "=1+1", serial: "2", parent: "main", energy_import: 50_001 + 3001 * day, energy_export: 1 + 201 * day },
      { id: 'Müller; "Wasser"', serial: "3", parent: "main", volume: 12.345 + 0.101 * day },
    ]);
  }
  const { http } = await rig([{ id: "main", model: "iem3x50", name: "Whole house", every: 600 }], {
    timezone: ZONE,
    platform: flashWith(ledger.flash),
  });
  return { ...ledger, get: (path) => http("GET", path) };
}

test("a month's consumption and balance", async () => {
  const { get } = await november();
  const { from, to, notes, meters, balances } = (await get("/api/consumption?from=2026-11&to=2026-11")).json;
  assert.equal([from, to, notes], ["2026-10-31T23:00:00.000Z", "2026-11-30T23:00:00.000Z", []]);
  assert.equal(
    [meters[0].name, meters[1].parent, meters[1].opening],
    ["Whole house", "main", { method: "frozen", serial: "2" }],
  );
  assert.equal(meters[1].counters.energy_import, {
    ...{ unit: "Wh", value: 90_030, error: 1, low: 90_029, high: 90_031, flags: [] },
    opening: { value: 50_001, time: from },
    closing: { value: 140_031, time: to },
  });
  const { energy_import, energy_net } = balances[0].counters;
  assert.equal(energy_import, {
    unit: "Wh",
    value: 60_000,
    error: 2,
    low: 59_998,
    high: 60_002,
    flags: ["generation"],
    main: 150_030,
    subMeters: 90_030,
  });
  assert.equal([energy_net.value, energy_net.error], [63_000, 4]);
});

test("the CSV, with semicolons and decimal commas", async () => {
  const { get } = await november();
  const { text, head } = await get("/api/consumption.csv?from=2026-11&to=2026-11&separator=semicolon&energy=kWh");
  const lines = text.trimEnd().split("\r\n");
  const span = "2026-11-01 00:00:00;2026-12-01 00:00:00;Europe/Berlin";
  assert.match(head, "consumption-2026-11-01-to-2026-12-01.csv");
  assert.ok(lines[0].startsWith("\ufeffkind;meter;"));
  assert.is(
    lines[3],
    `meter;'=1+1;;${span};energy_import;kWh;90,03;0,001;90,029;90,031;50,001;140,031;;2026-11-01 00:00:00;frozen;2;2026-12-01 00:00:00;frozen;2;`,
  );
  assert.ok(lines[5].startsWith(`meter;"Müller; ""Wasser""";;${span};volume;m3;3,03;0,001;`));
  assert.ok(lines[7].startsWith(`balance;main;;${span};energy_export;kWh;-3;`));
  assert.equal([...new Set(lines.map((line) => line.replace(/".*"/, "").split(";").length))], [22]);
  assert.match((await get("/api/freezes.csv?limit=1&decimal=comma")).text, ',volume,m3,"12,345",');
});

test("a gap is shown, and the nearest freeze stands in for a missing one", async () => {
  const { get } = await november();
  const { freezes } = (await get("/api/freezes?from=2026-11-09&to=2026-11-13&meter=main")).json;
  assert.equal(
    freezes.map(({ gap, meters }) => [gap, meters.length]),
    [
      [undefined, 1],
      [{ from: "2026-11-09T23:00:00.000Z", to: "2026-11-11T23:00:00.000Z" }, 1],
      [undefined, 1],
    ],
  );
  assert.match((await get("/api/freezes.csv")).text, "2026-11-09T23:00:00.000Z,,,gap,");
  const { notes, legend } = (await get("/api/consumption?from=2026-11-11&to=2026-11-13")).json;
  assert.equal(
    [notes, Object.keys(legend)],
    [
      ["No freeze is stored at 2026-11-11 00:00:00, so the period starts at 2026-11-12 00:00:00."],
      ["shifted", "generation"],
    ],
  );
  const { periods } = (
    await get("/api/consumption?from=2026-11-08&to=2026-11-13&every=1d&meter=main&counter=energy_import")
  ).json;
  assert.equal(
    periods.map(({ meters }) => meters[0].counters.energy_import.value),
    [5001, 15_003, 5001],
  );
});

test("from and to as people type them", async () => {
  const { get } = await november();
  const forms = [
    "2026-11-02",
    "2026-11-02T00:00",
    "2026-11-02%2000:00:00",
    "2026-11-01t23:00z",
    "2026-11-02T00:00+01:00",
    "2026-11-01T18:00-0500",
  ];
  for (const form of forms) {
    const { freezes } = (await get(`/api/freezes/times?from=${form}&to=${form}`)).json;
    assert.equal(freezes, [{ time: "2026-11-01T23:00:00.000Z", sequence: 2, kept: "day" }], form);
  }
  const refused = [
    ["from=01/02/2026", 400, "is ambiguous"],
    ["from=2026-10-25T02:30", 400, "2026-10-25T02:30+02:00 or 2026-10-25T02:30+01:00"],
    ["to=2026-03-29T02:30", 400, "the clocks skip"],
    ["from=2026-13", 400, "there is no 2026-13"],
    ["from=2026-02-30", 400, "there is no 2026-02-30"],
    ["from=2026-12&to=2026-10", 400, "later than"],
    ["every=1m", 400, "more than 400"],
    ["separator=pipe", 400, "comma or semicolon or tab"],
    ["counter=energy_inport", 400, "energy_import"],
    ["meter=mian", 404, 'no meter "mian"'],
    ["from=2026-05&to=2026-05", 404, "needs two freezes"],
  ];
  for (const [query, status, words] of refused) {
    const reply = await get(`/api/consumption?${query}`);
    assert.is(reply.status, status, query);
    assert.ok(reply.json.error.includes(words), reply.json.error);
  }
});

test("damage shows in the exports and the status", async () => {
  const { get, flash, ledger } = await november();
  const { segment, at } = ledger.after(4).place;
  flash.bytes[segment * 4096 + at + 3] ^= 1;
  const { freezes, damaged } = (await get("/api/freezes")).json;
  assert.equal([freezes.length, damaged], [29, 1]);
  assert.match((await get("/api/freezes.csv")).text, ",damaged,");
  const status = (await get("/api/status")).json;
  assert.equal([status.ledger.damaged, status.ledger.reach.month], [1, "2026-10-31T23:00:00.000Z"]);
  assert.match(status.events.at(-1).text, "the ledger is damaged");
});

test("on a board, exports take turns", async () => {
  const { clock, gateway } = await rig(["iem3x50"]);
  const site = { freezer: gateway.freezer, platform: { clock, board: {} } };
  const begun = [];
  const handle = oneAtATime((_, { name }) => ({ body: [begun.push(name)] }));
  const first = (await handle(site, { name: "first" })).body[Symbol.iterator]();
  const others = [handle(site, { name: "head", method: "HEAD" }), handle(site, { name: "last" })];
  await clock.advance(5000);
  assert.equal(begun, ["first"]);
  first.return();
  await clock.advance(300);
  await Promise.all(others);
  assert.equal(begun, ["first", "head", "last"]);
});

test("a time that a clock far ahead froze is frozen again, and the report says so", async () => {
  const { clock, http } = await rig([{ model: "ie38md", every: 600 }], { timezone: ZONE, freeze: { every: "1d" } });
  for (const day of [0, 1, 1]) {
    clock.setWall(NOVEMBER_MS + day * DAY_MS - 20_000);
    await clock.advance(700_000);
  }
  const { freezes } = (await http("GET", "/api/freezes")).json;
  const { meters, legend } = (await http("GET", "/api/consumption?from=2026-11-01&to=2026-11-02")).json;
  const last = freezes.find(({ sequence }) => sequence === 3);
  assert.equal(
    [meters[0].counters.energy_import.closing.value, Object.keys(legend)],
    [last.meters[0].values.energy_import, ["redated", "shifted"]],
  );
});

test("damage is found without being asked for", async () => {
  const { flash, ledger } = await november();
  const { segment, at } = ledger.after(4).place;
  flash.bytes[segment * 4096 + at] ^= 1;
  const { clock, gateway } = await rig([], { platform: flashWith(flash) });
  await clock.advance(60_000);
  assert.is(gateway.freezer.history.ledger.damage.freezes, 1);
});

test("an export that is overtaken by the ledger stays well-formed, and says so", () => {
  const { image, n } = fullLedger(128 * 1024, 3);
  for (const write of [freezesJson, freezesCsv]) {
    const { ledger, take } = books({ flash: copyOf(image) });
    const from = new Date(ledger.reachMs(0)).toISOString();
    let text = "";
    for (const piece of write(
      ledger,
      new BillingQuery(
        new Map([
          ["from", from],
          ["limit", "3"],
        ]),
        undefined,
      ),
    )) {
      if (!text.includes("meter-0") && piece.includes("meter-0")) take(timeOf(n), panelAt(n));
      text += piece;
    }
    if (write === freezesCsv) assert.match(text, ",cut,");
    else
      assert.equal(
        JSON.parse(text).freezes.map(({ meters, error }) => [meters.length, !!error]),
        [
          [1, true],
          [3, false],
          [3, false],
        ],
      );
  }
});

test("the latest freeze is there by id after a restart and a change of the configuration", async () => {
  const platform = flashWith(books().flash);
  const first = await rig(["ie38md", "iem3x55"], { platform });
  await first.clock.advance(5000);
  const { timeMs, entries } = await first.freeze();
  first.gateway.stop();

  const { gateway, clock, network } = await rig(
    [{ id: "new", model: "ie38md" }, "iem3x55", { id: "m1", model: "ie38md" }],
    { platform },
  );
  const { latest } = gateway.freezer.history;
  assert.equal(
    [latest.timeMs, latest.get(0).method, latest.get(1), latest.get(2)],
    [timeMs, "none", entries[1], entries[0]],
  );
  const change = gateway.changeConfig((config) => ({ ...config, meters: config.meters.slice(2) }));
  await clock.advance(2000);
  await change;
  const client = network.connect(5020);
  client.send([0, 1, 0, 0, 0, 6, 3, 3, 0, 128, 0, 8]);
  await clock.advance(5);
  const reply = Buffer.from(client.received());
  assert.equal(
    [reply.readUInt32BE(9), reply.readUInt16BE(13), Number(reply.readBigInt64BE(17))],
    [timeMs / 1000, 1, entries[0].counters[0].value],
  );
});

test("a monthly freeze falls on the zone's midnight, and one that cannot be stored is not shown", async () => {
  const { flash } = books();
  const { clock, http, gateway } = await rig(["ie38md"], {
    timezone: ZONE,
    freeze: { every: "1mo" },
    platform: flashWith(flash),
  });
  clock.setWall(NOVEMBER_MS - 20_000);
  await clock.advance(30_000);
  flash.write = () => {
    throw new Error("no space left on device");
  };
  clock.setWall(NOVEMBER_MS + HOUR_MS);
  gateway.requestFreeze();
  await clock.advance(20_000);
  const { freeze, ledger } = (await http("GET", "/api/status")).json;
  assert.equal(
    [freeze.latest, freeze.running, freeze.next],
    ["2026-10-31T23:00:00.000Z", null, "2026-11-30T23:00:00.000Z"],
  );
  assert.match(ledger.error, "no space left");
});

test.run();
