import { test } from "uvu";
import * as assert from "uvu/assert";
import { stepOf } from "../../../src/billing/ledger/counts.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { HOUR_MS } from "../../../src/util/time/zone.ts";
import { books, START_MS } from "../../support/books.ts";

const hour = (n) => START_MS + n * HOUR_MS;

function hourly(freezes) {
  const ledger = books({ every: "1h" });
  for (const [n, meters] of freezes.entries()) ledger.take(hour(n), meters);
  return { ...ledger, between: (from, to) => ledger.use(hour(from), hour(to)) };
}

/** One meter's import, hour by hour: a reading, null where it was missed, or a part of the meter. */
function counter(...readings) {
  const ledger = hourly(
    readings.map((own) => [
      { id: "a", serial: "1", ...(own === null ? {} : own.constructor === Object ? own : { energy_import: own }) },
    ]),
  );
  const use = (from, to) => ledger.between(from, to).a.energy_import;
  return {
    ledger,
    hours: readings.slice(1).map((_, n) => use(n, n + 1).value),
    over(from, to) {
      const { value, low, high, flags } = use(from, to);
      return [value, low, high, flags.join(" ")];
    },
  };
}

test("the bounds take in both readings' bounds and one count", () => {
  assert.equal(counter([1001, 1003, 1004], [2002, 2006, 2011]).over(0, 1), [1003, 997, 1011, ""]);
  assert.equal(counter(12_300, 13_400).over(0, 1), [1100, 1000, 1200, ""]);
  assert.equal(counter(12_000, 13_001).over(0, 1), [1001, 1000, 1002, ""]);
});

test("a count is learnt from the readings, also where the meter counts joules", () => {
  const [heat, volume] = ["heat_energy", "volume"].map(quantityId);
  assert.equal(
    [stepOf(heat, 1230), stepOf(heat, 342_777.778), stepOf(heat, 2500), stepOf(volume, 12.34)],
    [10, 277.778, 277.778, 0.01],
  );
});

test("a model's coarse step widens the bounds", () => {
  const model = { counterStep: (_, value) => (value > 2 ** 25 ? 4 : 2) };
  assert.equal(counter({ model, energy_import: 33_554_001 }, { model, energy_import: 33_555_001 }).over(0, 1), [
    1000,
    993,
    1007,
    "",
  ]);
});

test("a roll-over loses nothing, in decimal and in binary", () => {
  assert.equal(counter(999_998_010, 999_999_010, 10, 1010).over(0, 3), [3000, 2990, 3010, "rolled-over"]);
  assert.equal(counter(2 ** 32 - 1501, 2 ** 32 - 501, 499).hours, [1000, 1000]);
  assert.equal(counter(999_999_010, 10).hours, [1000]);
});

test("a fall near a round number is no roll-over unless the use fits", () => {
  assert.equal(counter(999_000_001, 999_001_001, 301).over(1, 2), [301, 0, Infinity, "reset"]);
  assert.equal(counter(9_998_001, 9_999_001, 301).over(1, 2).at(-1), "reset");
});

test("a reset books what was counted since, and has no upper bound", () => {
  const { hours, over } = counter(500_001, 501_001, 401, 1401, 2401);
  assert.equal(hours, [1000, 401, 1000, 1000]);
  assert.equal(
    [over(0, 4), over(2, 4)],
    [
      [3401, 2998, Infinity, "reset"],
      [2000, 1999, 2001, ""],
    ],
  );
});

test("a glitch to zero is not shown as a reading, and its periods are billed from the readings on either side", () => {
  const { hours, over, ledger } = counter(25_566_548, 25_567_548, 0, 0, 25_570_548);
  assert.equal(hours, [1000, 1000, 1000, 1000]);
  assert.equal(
    [over(0, 4), over(0, 2), over(0, 1)],
    [
      [4000, 3999, 4001, "glitch"],
      [2000, 999, 4001, "glitch"],
      [1000, 999, 1001, ""],
    ],
  );
  const [entry] = ledger.read(hour(2), hour(2))[0].entries;
  assert.equal([entry.method, entry.counters], ["missed", []]);
  assert.match(entry.reason, "energy_import read 0");
});

test("a zero that has lasted a day is a reset, until the old reading returns", () => {
  const readings = [25_566_548, 25_567_548, ...Array(26).fill(0)];
  const { over, ledger } = counter(...readings);
  assert.equal(
    [over(0, 27), over(2, 3)],
    [
      [1000, 998, Infinity, "reset"],
      [0, 0, Infinity, "reset"],
    ],
  );
  assert.is(ledger.read(hour(27), hour(27))[0].entries[0].counters[0].value, 0);
  assert.equal(counter(...readings, 25_594_548).over(0, 28), [28_000, 27_999, 28_001, "glitch"]);
});

test("wrong readings that pass, high or low, are not billed", () => {
  assert.equal(counter(500_001, 501_001, 4_294_967_295, 503_001, 504_001).hours, [1000, 1000, 1000, 1000]);
  assert.equal(counter(5e7 + 1, 5e7 + 1001, 0, 25e6, 5e7 + 4001).over(0, 4), [4000, 3999, 4001, "glitch"]);
  assert.equal(counter(500_001, 501_001, 50_201, 50_301, 504_001).hours, [1000, 1000, 1000, 1000]);
  assert.equal(counter(500_001, 501_001, 900_000_001, 900_001_001).over(0, 3), [2000, 0, Infinity, "jump"]);
});

test("a counter that steps back a little may have been too high before, or too low after", () => {
  const { over } = counter(500_001, 501_001, 500_901, 503_001);
  assert.equal(
    [over(0, 1), over(0, 3).slice(0, 2)],
    [
      [1000, 0, 1001, "reset"],
      [3100, 2998],
    ],
  );
});

test("freezes alone: 400, 700, 150, 450 and 750 kWh; and 0, then a meter's life", () => {
  assert.equal(counter(...[400, 700, 150, 450, 750].map((kWh) => 1000 * kWh + 1)).over(3, 4), [
    300_000,
    299_999,
    300_001,
    "",
  ]);
  assert.equal(counter(0, 45_000_001).over(0, 1), [0, 0, Infinity, "jump"]);
});

test("a load that grows a thousandfold is billed", () => {
  assert.equal(counter(1001, 1101, 201_101, 401_101).hours, [100, 200_000, 200_000]);
});

test("a replaced meter's reading is no consumption, whether it is higher or lower", () => {
  for (const start of [7, 9_000_007]) {
    const next = (energy_import) => ({ serial: "2", energy_import });
    const { hours, over } = counter(500_001, 501_001, { serial: "2" }, next(start), next(start + 1000));
    assert.equal(
      [hours, over(0, 4)],
      [
        [1000, 0, 0, 1000],
        [2000, 1998, Infinity, "replaced"],
      ],
    );
  }
});

test("a missed end is flagged until the next reading, and then lies between the two", () => {
  const silent = counter(1001, 2001, null, null);
  assert.equal([silent.over(0, 2), silent.over(2, 3)[0]], [[1000, 999, Infinity, "closing-missed"], undefined]);
  const { over } = counter(1001, 2001, null, 4001, 5001);
  assert.equal(
    [over(0, 2), over(2, 4), over(0, 4)],
    [
      [2000, 999, 3001, "estimated"],
      [2000, 999, 3001, "estimated"],
      [4000, 3999, 4001, ""],
    ],
  );
});

test("lost pulses take the upper bound away", () => {
  const { over } = counter(
    ...[
      [1001, 1],
      [2001, 1],
      [2501, 2],
      [3501, 2],
    ].map(([energy_import, gaps]) => ({ energy_import, gaps, model: { counterStep: () => 0.5 } })),
  );
  assert.equal(
    [over(0, 3), over(2, 3)],
    [
      [2500, 2499, Infinity, "pulses-lost"],
      [1000, 999, 1001, ""],
    ],
  );
});

test("a tariff's reset leaves the total's bounds alone", () => {
  const at = (energy_import, energy_import_t1) => ({ energy_import, energy_import_t1 });
  const { a } = counter(at(90_001, 50_001), at(91_001, 51_001), at(92_001, 201)).ledger.between(0, 2);
  assert.equal([a.flags, a.energy_import.high, a.energy_import_t1.high], [["reset"], 2001, Infinity]);
});

test("meters that are added, renamed, removed and put back", () => {
  const meter = (id, serial, unit, n) => ({ id, serial, unit, energy_import: 1001 + 1000 * n });
  const { between, read } = hourly([
    [meter("old", "1", 1, 0), meter("gone", "2", 2, 0), meter("bare", undefined, 3, 0)],
    [meter("old", "1", 1, 1), meter("gone", "2", 2, 1), meter("bare", undefined, 3, 1), meter("brief", "4", 4, 1)],
    [meter("brief", "4", 4, 2), meter("plain", undefined, 3, 2), meter("new", "1", 9, 2), meter("late", "5", 2, 2)],
    [meter("plain", undefined, 3, 3), meter("new", "1", 9, 3), meter("late", "5", 2, 3)],
    [meter("gone", "2", 7, 4)],
  ]);
  const summary = (meters) =>
    Object.entries(meters).map(([id, use]) => `${id} ${use.energy_import.value} ${use.flags}`);
  assert.equal(summary(between(0, 3)), [
    "plain 3000 renamed",
    "new 3000 renamed",
    "late 1000 added",
    "brief 1000 added,removed",
    "gone 1000 removed",
  ]);
  assert.equal(summary(between(2, 3)), ["plain 1000 ", "new 1000 ", "late 1000 ", "brief undefined removed"]);
  assert.is(summary(between(3, 4))[0], "gone 3000 added,opening-missed");
  assert.is(read(hour(3), hour(3))[0].entries.length, 3);
});

test("fractions add up exactly", () => {
  const { between } = hourly(Array.from({ length: 9 }, (_, n) => [{ id: "a", volume: 1234.1 + 0.1 * n }]));
  assert.equal(
    [between(0, 3), between(3, 8), between(0, 8)].map(({ a }) => a.volume.value),
    [0.3, 0.5, 0.8],
  );
});

test.run();
