import { test } from "uvu";
import * as assert from "uvu/assert";
import { nameAt } from "../../../src/billing/ledger/names.ts";
import { atOnce } from "../../../src/billing/ledger/steps.ts";
import { Books } from "../../../src/billing/reports/books.ts";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { memoryAreas } from "../../../src/storage/areas.ts";
import { parseCsv } from "../../../src/web/format/csv.ts";
import { billingSite, MINUTE, TOKEN } from "../../support/billing-site.ts";
import { books, KB, rowsOf } from "../../support/books.ts";
import { CuttingFlash, copyOf, timeOf } from "../../support/power-cuts.ts";
import { rig } from "../../support/rig.ts";

const flats = (...names) =>
  billingSite(
    names.map((name) => ({ model: "iem3x55", name, every: 60 })),
    { start: "2026-03-31T23:20:07Z", freeze: { every: "15m" } },
  );
const namesIn = async (site, query) =>
  (await site.http("GET", `/api/consumption?${query}`)).json.meters.map(({ name, formerName }) =>
    formerName ? `${name}, was ${formerName}` : name,
  );

test("a closed month keeps the names of renamed, removed and unnamed meters, across a power cut", async () => {
  const site = await flats("Müller", "Shop", undefined);
  await site.until("2026-04-01T00:05Z");
  const march = async () => (await site.http("GET", "/api/consumption.csv?period=last-month")).text;
  const before = await march();
  await site.change(({ meters }) => {
    Object.assign(meters[0], { id: "flat", name: "Öztürk" });
    meters[2].name = "Cellar";
    meters.splice(1, 1);
  });
  assert.is(await march(), before);
  await site.wait(15 * MINUTE);
  site.cutPower();
  await site.start();
  assert.is(await march(), before);
  assert.equal(await namesIn(site, "period=last-month"), ["Müller", "Shop", undefined]);
  assert.equal(await namesIn(site, "period=this-month"), ["Öztürk, was Müller", "Cellar", "Shop"]);
  const [row] = parseCsv((await site.http("GET", "/api/consumption.csv?period=this-month")).text);
  assert.equal([row.name, row.former_name], ["Öztürk", "Müller"]);
  site.stop();
});

test("a month that ends while the gateway is off keeps its names, though the file was edited meanwhile", async () => {
  const site = await flats("Müller");
  await site.until("2026-03-31T23:50Z");
  site.stop();
  await site.until("2026-04-01T00:05Z");
  site.settings.meters[0].name = "Öztürk";
  await site.start();
  await site.until("2026-04-01T00:16Z");
  assert.equal(await namesIn(site, "period=last-month"), ["Müller"]);
  assert.equal(await namesIn(site, "period=this-month"), ["Öztürk, was Müller"]);
  site.stop();
});

test("a ledger without names gets those that the gateway started with, also if one is changed at once", async () => {
  const { take, flash } = books();
  for (const n of [0, 1]) take(timeOf(n), [{ id: "m1", serial: "1", energy_import: 1001 + n }]);
  const areas = memoryAreas();
  const options = { token: TOKEN, platform: { flash: (area) => (area === "ledger" ? flash : areas(area)) } };
  const query = `to=${new Date(timeOf(1)).toISOString()}`;
  const first = await rig([{ model: "iem3x50", name: "Müller" }], options);
  assert.equal(await namesIn(first, query), ["Müller"]);
  await first.http("POST", "/api/meter-list", { token: TOKEN, body: "id,name\nm1,Öztürk\n" });
  assert.is(first.meter("m1").config.name, "Öztürk");
  assert.equal(await namesIn(first, query), ["Müller"]);
  first.gateway.stop();
  assert.equal(await namesIn(await rig([{ model: "iem3x50", name: "Öztürk" }], options), query), ["Müller"]);
});

const panel = (n, count, nameOf) =>
  Array.from({ length: count }, (_, row) => ({
    id: `m${row}`,
    serial: `S${row}`,
    name: nameOf(n, row),
    energy_import: 1001 + n,
  }));

/** Each freeze's number in `take`'s order, with its meters' stored names. */
function stored({ ledger }) {
  const { shelf } = atOnce(Books.open(ledger));
  return Array.from(ledger.between(0, Infinity))
    .filter((freeze) => atOnce(freeze.verify()))
    .map((freeze) => [
      (freeze.timeMs - timeOf(0)) / (timeOf(1) - timeOf(0)),
      rowsOf(freeze).map(({ account }) => nameAt(shelf, account, freeze.sequence)),
    ]);
}

test("in 1 MB, no number of notes pushes out the names of 64 meters, half of them renamed", () => {
  const own = books({ flash: new MemoryFlash(1024 * KB) });
  const nameOf = (n, row) => `Flat ${row}, ${n > 1 && row % 2 ? "Öztürk" : "Schneider"}`;
  for (let n = 0; n < 24; n++) {
    // Every meter is exchanged each time, which makes five times the notes that there is room for.
    own.take(
      timeOf(n),
      panel(n, 64, nameOf).map((meter) => ({ ...meter, serial: `${meter.serial}-${n}` })),
    );
  }
  assert.ok(own.use(timeOf(0), timeOf(1)).m0.flags.includes("unrecorded"));
  const expected = Array.from({ length: 24 }, (_, n) => [n, panel(n, 64, nameOf).map(({ name }) => name)]);
  assert.equal(stored(books({ flash: own.flash })), expected);
});

test("past the limit, the names that ended longest ago are lost, and no freeze gets another's", () => {
  const own = books();
  const nameOf = (n, row) => (row === 0 ? (n < 198 ? "Stayed long" : "Came late") : `Tenant ${row} of ${n}`);
  for (let n = 0; n < 200; n++) own.take(timeOf(n), panel(n, 3, nameOf));
  const found = stored(books({ flash: own.flash }));
  for (const [n, names] of found) {
    names.forEach((name, row) => {
      if (name !== undefined || row === 0 || n >= 196) assert.is(name, nameOf(n, row));
    });
  }
  assert.is(found[0][1][1], undefined);
});

test("names that are too long together are cut, and every meter has one", () => {
  const own = books({ flash: new MemoryFlash(1024 * KB) });
  for (const n of [0, 1])
    own.take(
      timeOf(n),
      panel(n, 64, () => `${n}`.padEnd(200, "ж")),
    );
  assert.equal(stored(own)[1][1], Array(64).fill(`${"1".padEnd(14, "ж")}…`));
});

test("a power cut while names are added or copied gives no freeze a wrong one", () => {
  const nameOf = (n, row) => `Tenant ${row} of ${n}`.padEnd(60, ".");
  const own = books({ flash: new CuttingFlash(128 * KB) });
  for (let n = 0; n < 14; n++) {
    const image = own.flash.bytes.slice();
    own.flash.worked = 0;
    own.take(timeOf(n), panel(n, 2, nameOf));
    for (let left = n; left < own.flash.worked; left += 97) {
      const cut = books({ flash: copyOf(image, CuttingFlash) });
      cut.flash.left = left;
      assert.throws(() => cut.take(timeOf(n), panel(n, 2, nameOf)));
      const after = books({ flash: copyOf(cut.flash.bytes) });
      after.take(timeOf(n + 1), panel(n + 1, 2, nameOf));
      for (const [at, names] of stored(after).slice(-2)) assert.equal(names, [nameOf(at, 0), nameOf(at, 1)]);
    }
  }
  assert.is(stored(own)[0][1][0], undefined, "the notes were copied, without the oldest names");
});

test.run();
