import { test } from "uvu";
import * as assert from "uvu/assert";
import { Calendar } from "../../../src/statements/calendar.ts";
import { addDays } from "../../../src/statements/days.ts";
import { checkedLettings } from "../../../src/statements/document.ts";
import { divided, shared, sum } from "../../../src/statements/exact.ts";
import { sheetsOf } from "../../../src/statements/sheet.ts";
import { standingOf, totalOf } from "../../../src/statements/statements.ts";
import { statementsCsv } from "../../../src/statements/statements-csv.ts";
import { firstInstantOf } from "../../../src/util/time/zone.ts";
import { findZone } from "../../../src/util/time/zone-names.ts";
import { parseCsv } from "../../../src/web/format/csv.ts";
import { seeded } from "../../support/books.ts";
import { EVERY_DAY, letHouse, NOVEMBER } from "../../support/let-house.ts";

const PRINTING = { locale: "en-GB", gateway: "Panel", today: "2026-12-01" };
const MONTH_ENDS = [0, 30];
const price = (price, counter = "energy_import", from = "2026-01-01", meter = undefined) => ({
  from,
  counter,
  price,
  meter,
});
const tenancy = (tenant, meter, from = "2026-01-01", to = undefined, more = {}) => {
  const meters = meter.split(" ").map((text) => ({ meter: text.split(":")[0], counter: text.split(":")[1] }));
  return { tenant, meters, from, to, ...more };
};
const reading = (day, value, meter = "flat") => ({ meter, counter: "energy_import", day, value });
const totals = ({ statements }) =>
  Object.fromEntries(statements.map(({ name, lines }) => [name, `${totalOf(lines)} ${standingOf(lines)}`]));
const flagsOf = ({ lines }) => [...new Set(lines.flatMap(({ remarks }) => remarks.map(({ flag }) => flag)))];

/** 10 kWh a day until the 21st, and 1 kWh a day from then on. */
const flat = (day) => [
  { id: "flat", serial: "7", energy_import: 500_001 + 10_000 * Math.min(day, 20) + 1000 * Math.max(0, day - 20) },
];
const MOVE = {
  tenancies: [tenancy("Old", "flat", "2025-03-01", "2026-11-20"), tenancy("New", "flat", "2026-11-21")],
  prices: [price("0.30")],
};

test("a half cent goes away from zero, and shares add up, each within a cent of its true part", () => {
  assert.equal(
    [5n, -5n, 4n, -4n].map((value) => divided(value, 10n)),
    [1n, -1n, 0n, 0n],
  );
  assert.equal(shared(100n, [1n, 1n, 1n]), [34n, 33n, 33n]);
  const random = seeded(1);
  for (let round = 0; round < 500; round++) {
    const whole = BigInt(Math.floor(1e6 * (random() - 0.2)));
    const weights = Array.from({ length: 1 + (round % 9) }, () => BigInt(1 + Math.floor(1e9 * random())));
    const parts = shared(whole, weights);
    assert.is(sum(parts), whole);
    for (const [at, part] of parts.entries())
      assert.ok(Math.abs(Number(part) - Number(whole * weights[at]) / Number(sum(weights))) < 1);
  }
});

test("a statement's days start when the gateway's do, also where the clocks change at midnight", () => {
  for (const name of [
    "Europe/Berlin",
    "America/Santiago",
    "America/Havana",
    "Asia/Kathmandu",
    "CET-1CEST,M3.5.0,M10.5.0/3",
  ]) {
    const [calendar, zone] = [new Calendar(name), findZone(name)];
    for (let day = "2026-01-01"; day < "2027"; day = addDays(day, 1))
      assert.is(calendar.startOf(day), firstInstantOf(zone, Date.parse(day)), `${name} ${day}`);
  }
});

test("money is exact where a float is not, and has the currency's decimals", async () => {
  const house = await letHouse((day) => [{ id: "flat", energy_import: 1 + (day ? 1000 : 0) }], MONTH_ENDS);
  const tenancies = [tenancy("A", "flat")];
  assert.equal(totals(await house.bill({ tenancies, prices: [price("1.005")] })), { A: "101 final" });
  assert.equal(totals(await house.bill({ tenancies, prices: [price("31.5")], currency: "JPY" })), {
    A: "32 final",
  });
});

test("a move, vacant days and a new price part the month, and the standing charge adds up", async () => {
  const billing = await (await letHouse(flat)).bill({
    tenancies: [tenancy("Old", "flat", "2025-03-01", "2026-11-10"), tenancy("New", "flat", "2026-11-21")],
    prices: [price("0.30"), price("0.40", "energy_import", "2026-11-26"), price("10", "standing")],
  });
  assert.equal(totals(billing), { Old: "3333 final", New: "683 final", Owner: "3334 final" });
});

test("another counter's new price, and another flat's move, need no reading", async () => {
  const house = await letHouse((day) => [...flat(day), { id: "other", energy_import: 1 + 1000 * day }], MONTH_ENDS);
  const billing = await house.bill({
    tenancies: [tenancy("A", "flat"), tenancy("B", "other", "2026-11-05")],
    prices: [price("0.30"), price("0.30", "energy_import", "2026-11-09"), price("2", "volume", "2026-11-11")],
  });
  assert.is(totals(billing).A, "6300 final");
});

test("once a move's day is thinned out, the statement says so; with its readings kept, it stays the same", async () => {
  const before = await (await letHouse(flat)).bill(MOVE);
  assert.equal(totals(before), { Old: "6000 final", New: "300 final" });
  const later = await letHouse(flat, MONTH_ENDS);
  const thinned = await later.bill(MOVE);
  assert.equal(totals(thinned), { Old: "4200 provisional", New: "2100 provisional" });
  assert.equal(thinned.lacking, [{ meter: "flat", counter: "energy_import", day: "2026-11-21" }]);
  assert.match(sheetsOf(thinned, thinned.statements, PRINTING), "No reading of 21 Nov 2026 is kept");
  const kept = await later.bill({ ...MOVE, readings: before.perishable });
  assert.is(sheetsOf(kept, kept.statements, PRINTING), sheetsOf(before, before.statements, PRINTING));
});

test("a typed reading parts the month, whichever freezes lie around its day", async () => {
  for (const days of [MONTH_ENDS, [0, 1, 8, 15, 22, 29, 30], [0, 19, 30], [0, 21, 30]]) {
    const billing = await (await letHouse(flat, days)).bill({
      ...MOVE,
      readings: [reading("2026-11-21", "700.001")],
    });
    assert.equal(totals(billing), { Old: "6000 noted", New: "300 noted" }, String(days));
  }
});

test("a typed reading stands in for a meter that missed that midnight, and never for one that was read", async () => {
  const readings = [reading("2026-11-21", "700.001")];
  const missed = await letHouse((day) => (day === 20 ? [{ id: "flat", serial: "7" }] : flat(day)));
  assert.equal(
    (await missed.bill(MOVE)).lacking.map(({ day }) => day),
    ["2026-11-21"],
  );
  assert.equal(totals(await missed.bill({ ...MOVE, readings })), { Old: "6000 noted", New: "300 noted" });
  const read = await (await letHouse(flat)).bill({ ...MOVE, readings: [reading("2026-11-21", "699")] });
  assert.equal(totals(read), { Old: "6000 final", New: "300 final" });
});

test("a typed reading that cannot be right is not used, and one before the first freeze is", async () => {
  const wrong = await (await letHouse(flat, MONTH_ENDS)).bill({
    ...MOVE,
    readings: [reading("2026-11-21", "700001")],
  });
  assert.equal([totals(wrong).Old, flagsOf(wrong.statements[0])], ["4200 provisional", ["misfit", "no-reading"]]);
  const late = await letHouse(flat, EVERY_DAY.slice(4));
  assert.is(totals(await late.bill(MOVE)).Old, "4800 provisional");
  assert.is(totals(await late.bill({ ...MOVE, readings: [reading("2026-11-01", "500.001")] })).Old, "6000 noted");
});

test("a month that has not ended, a missing price and an unknown meter never look final", async () => {
  const house = await letHouse(flat, EVERY_DAY.slice(0, 25));
  assert.equal(totals(await house.bill(MOVE)), { Old: "6000 final", New: "120 provisional" });
  const billing = await house.bill({ tenancies: [MOVE.tenancies[0], tenancy("Lost", "gone")] });
  assert.equal(Object.values(totals(billing)), Array(3).fill("undefined provisional"));
  const rows = parseCsv(statementsCsv(billing, { separator: ",", decimal: "." }));
  assert.equal([...new Set(rows.map((row) => row.amount + row.provisional_amount + row.status))], ["provisional"]);
  assert.not.match(sheetsOf(billing, billing.statements, PRINTING), /<h2>Statement|\d\sEUR/);
});

test("a replaced meter is provisional until its readings are typed in", async () => {
  const house = await letHouse((day) =>
    day < 10 ? flat(day) : [{ id: "flat", serial: "8", energy_import: 1 + 10_000 * (day - 9.5) }],
  );
  const lettings = { tenancies: [tenancy("A", "flat")], prices: [price("1")] };
  const before = await house.bill(lettings);
  assert.equal(totals(before), { A: "29000 provisional" });
  const [row] = parseCsv(statementsCsv(before, { separator: ",", decimal: "." }));
  assert.equal([row.amount, row.provisional_amount, row.flags], ["", "290.00", "replaced"]);
  const correction = {
    meter: "flat",
    counter: "energy_import",
    event: 1,
    final: 595_001,
    first: 1,
    reason: "Fitter",
  };
  assert.is((await house.correct(correction)).status, 201);
  const after = await house.bill(lettings);
  assert.equal(totals(after), { A: "30000 noted" });
  assert.match(sheetsOf(after, after.statements, PRINTING), /Reason: Fitter.*7, then 8/s);
});

test("priced tariffs replace their total, and what they leave out is billed at its price", async () => {
  const house = await letHouse(
    (day) => [
      {
        id: "two",
        energy_import: 3 + 3000 * day,
        energy_import_t1: 1 + 2000 * day,
        energy_import_t2: 1 + 1000 * day,
      },
      { id: "off", energy_import: 1 + 1000 * day, energy_import_t1: 0, energy_import_t2: 0 },
      { id: "heat", heat_energy: 1 + 1000 * day, volume: 0.001 + day },
    ],
    MONTH_ENDS,
  );
  const tenancies = ["two", "off", "heat"].map((id) => tenancy(id, id));
  const [total, first, second] = [price("1"), price("0.5", "energy_import_t1"), price("0.1", "energy_import_t2")];
  const bill = async (...prices) => totals(await house.bill({ tenancies, prices }));
  const others = [price("0.2", "heat_energy"), price("4", "volume")];
  assert.equal(await bill(total, first, second, ...others), {
    heat: "600 final",
    off: "3000 final",
    two: "3300 final",
  });
  assert.is((await bill(total, second)).two, "6300 final");
  assert.is((await bill(first, second, price("2", "energy_import", "2026-01-01", "two"))).two, "18000 final");
  const unpriced = await bill(first);
  assert.equal([unpriced.two, unpriced.off], Array(2).fill("undefined provisional"));
});

test("three flats on the phases of one meter each pay for their own", async () => {
  const phases = (day) =>
    Object.fromEntries([1, 2, 3].map((phase) => [`energy_import_l${phase}`, 1 + 1000 * phase * day]));
  const bill = "energy_import_l1,energy_import_l2,energy_import_l3";
  const house = await letHouse((day) => [{ id: "floor", bill, energy_import: 3 + 6000 * day, ...phases(day) }]);
  const tenancies = [1, 2, 3].map((phase) =>
    tenancy(`L${phase}`, `floor:energy_import_l${phase}`, `2026-11-0${phase}`),
  );
  assert.equal(totals(await house.bill({ tenancies, prices: [price("1")] })), {
    ...{ L1: "3000 final", L2: "5800 final", L3: "8400 final", Owner: "800 final" },
  });
});

/** The stairs take 1 kWh a day, and have no meter. */
const block = (day) => [
  { id: "main", energy_import: 1 + 4000 * day, energy_export: 1 + 2000 * day },
  { id: "a", parent: "main", energy_import: 1 + 1000 * day },
  { id: "b", parent: "main", energy_import: 1 + 3000 * day + 7 * (day % 2) },
  { id: "pv", parent: "main", energy_import: 1, energy_export: 1 + 3000 * day },
];
const stairs = (by) => [{ name: "Stairs", meter: "main", counter: "energy_import", lessSubMeters: true, by }];
const sharesOf = ({ statements }) =>
  statements.flatMap(({ name, lines }) =>
    lines.filter(({ share }) => share).map(({ amount }) => `${name} ${amount}`),
  );

test("common load is net of solar power, is shared by use or by parts, and vacant days go to the owner", async () => {
  const house = await letHouse(block);
  const tenancies = [
    tenancy("A", "a", "2026-01-01", undefined, { parts: "50" }),
    tenancy("B", "b", "2026-11-11", undefined, { parts: "100" }),
  ];
  const lettings = { tenancies, prices: [price("0.3337")] };
  assert.equal(sharesOf(await house.bill({ ...lettings, common: stairs("use") })), ["A 250", "B 501", "Owner 250"]);
  const byParts = await house.bill({ ...lettings, common: stairs("parts") });
  assert.equal(sharesOf(byParts), ["A 334", "B 445", "Owner 222"]);
  assert.equal(byParts.unbilled, ["pv"]);
});

test("a neighbour's doubtful meter makes a share provisional, and a main meter is not billed twice in silence", async () => {
  const house = await letHouse((day) =>
    block(day).map((meter) => (meter.id === "b" ? { ...meter, serial: day < 9 ? "1" : "2" } : meter)),
  );
  const lettings = { tenancies: [tenancy("A", "a"), tenancy("B", "b")], prices: [price("1")] };
  assert.is(totals(await house.bill(lettings)).A, "3000 final");
  const [own] = (await house.bill({ ...lettings, common: stairs("use") })).statements;
  assert.equal([standingOf(own.lines), flagsOf(own)], ["provisional", ["depends"]]);
  const nested = await house.bill({ ...lettings, tenancies: [tenancy("A", "a"), tenancy("All", "main")] });
  assert.ok(flagsOf(nested.statements[1]).includes("nested"));
});

test("whatever the moves and the freezes, all parties' use and shares add up to the month's", async () => {
  const random = seeded(5);
  const someDay = () => addDays(NOVEMBER.from, 1 + Math.floor(28 * random()));
  for (let round = 0; round < 12; round++) {
    const house = await letHouse(
      block,
      EVERY_DAY.filter((day) => day % 30 === 0 || random() < round / 20),
    );
    const [out, into] = [someDay(), someDay()].sort();
    const { statements } = await house.bill({
      tenancies: [
        tenancy("A", "a", "2026-01-01", addDays(out, -1)),
        tenancy("C", "a", into),
        tenancy("B", "b", someDay()),
      ],
      prices: [price("0.3"), price("0.41", "energy_import", someDay()), price("7.77", "standing")],
      common: stairs(round % 2 ? "use" : "parts"),
    });
    const lines = statements.flatMap((statement) => statement.lines);
    const of = (kind) => lines.filter((line) => line.kind === kind);
    assert.is(sum(of("use").map(({ quantity }) => quantity)), 120_000_000n, `round ${round}`);
    assert.is(totalOf(of("standing")), 1554n);
    const loads = [...new Map(of("common").map((line) => [line.from, line])).values()];
    assert.is(sum(loads.map(({ quantity }) => quantity)), 30_000_000n);
    assert.is(totalOf(of("common")), sum(loads.map(({ share }) => share.cost)));
  }
});

test("a chart shows a tenant's own days alone, and people's text stays text", async () => {
  const name = '=1+1<img src="x">';
  const house = await letHouse(flat);
  const billing = await house.bill(
    { ...MOVE, tenancies: [{ ...MOVE.tenancies[1], tenant: name }], note: name },
    NOVEMBER,
    true,
  );
  assert.equal(
    billing.statements[0].history.bars.map(({ start, perDay }) => [start, perDay]),
    EVERY_DAY.slice(20, 30).map((day) => [day, 1]),
  );
  assert.not.match(sheetsOf(billing, billing.statements, PRINTING), "<img");
  assert.match(
    statementsCsv(billing, { separator: ";", decimal: "," }),
    /\nuse;"'=1\+1<img src=""x"">";.*;700,001;7;710,001;10;kWh;0,3;;;3,00;;EUR/,
  );
});

test("where the days are thinned out, a chart shows what is billed, and not the month's mean", async () => {
  const house = await letHouse(flat, MONTH_ENDS);
  const { statements } = await house.bill(
    { ...MOVE, readings: [reading("2026-11-21", "700.001")] },
    NOVEMBER,
    true,
  );
  assert.equal(
    statements.flatMap(({ history }) => history.bars.map(({ start, end, perDay }) => [start, end, perDay])),
    [
      [0, 20, 10],
      [20, 30, 1],
    ],
  );
});

test("a meter that only a later tenancy has gives the owner no parts while the flat is let", async () => {
  const ids = ["a", "b", "cellar", "stairs"];
  const house = await letHouse((day) => ids.map((id) => ({ id, energy_import: 1 + 1000 * day })));
  const parts = { parts: "50" };
  const sharesWith = async (to) => {
    const { statements } = await house.bill({
      prices: [price("1")],
      tenancies: [
        tenancy("A", "a", undefined, to, parts),
        tenancy("Next", "a cellar", "2027-01-01", undefined, parts),
        tenancy("B", "b", undefined, undefined, parts),
      ],
      common: [{ name: "Stairs", meter: "stairs", counter: "energy_import", by: "parts" }],
    });
    return statements.map(({ lines }) => lines.find(({ share }) => share)?.amount);
  };
  assert.equal(await sharesWith("2026-12-31"), [1500n, 1500n, undefined]);
  assert.equal(await sharesWith("2026-11-10"), [500n, 1500n, 1000n]);
});

test("gas does not weigh in a share of water in silence", async () => {
  const ids = ["a", "gas", "b", "garden"];
  const house = await letHouse((day) => ids.map((id) => ({ id, volume: 1 + day })), MONTH_ENDS);
  const bill = (among) =>
    house.bill({
      prices: [price("1", "volume"), price("2", "volume", undefined, "gas")],
      tenancies: [tenancy("A", "a gas"), tenancy("B", "b")],
      common: [{ name: "Garden", meter: "garden", counter: "volume", by: "use", among }],
    });
  assert.equal((await bill(undefined)).statements.map(flagsOf), [["mixed"], ["mixed"]]);
  assert.equal(totals(await bill(["a", "b"])), { A: "10500 final", B: "4500 final" });
});

test("one price for gas and water is never final", async () => {
  const meters = (day) => ["a", "b"].map((id) => ({ id, serial: `S${id}`, volume: 1 + day }));
  const tenancies = [tenancy("A", "a"), tenancy("B", "b")];
  const flagsWith = async (b, own = [], lettings = { tenancies }) => {
    const house = await letHouse(meters, MONTH_ENDS, [
      { id: "a", age: 1 },
      { id: "b", age: 1, ...b },
    ]);
    const prices = [price("1", "volume"), ...own.map((id) => price("2", "volume", undefined, id))];
    const { statements } = await house.bill({ prices, ...lettings });
    return statements.map((each) => `${standingOf(each.lines)} ${flagsOf(each)}`.trim());
  };
  const [gas, final, doubted] = [{ medium: "gas" }, "final", "provisional medium"];
  assert.equal(await flagsWith({}), [final, final]);
  assert.equal(await flagsWith(gas), [doubted, doubted]);
  assert.equal(await flagsWith(gas, ["b"]), [final, final]);
  assert.equal(await flagsWith(gas, ["a"]), [final, doubted]);
  assert.equal(await flagsWith({ ...gas, id: "renamed", serial: "Sb" }), [doubted, doubted]);
  assert.equal(await flagsWith({ age: null }), [final, doubted]);
  const common = [{ name: "Boiler", meter: "b", counter: "volume", by: "parts" }];
  assert.equal(await flagsWith(gas, ["a"], { tenancies: [tenancies[0]], common }), [doubted]);
});

test("tariffs without a total are not left off, and a phase that nobody has is named", async () => {
  const house = await letHouse((day) => [
    { id: "a", energy_import_t1: 1 + 1000 * day, energy_import_t2: 1 + 1000 * day, energy_export: 5 },
    { id: "b", energy_import_l1: 1 + 1000 * day, energy_import_l2: 1 + 1000 * day, energy_import_l3: 7 },
  ]);
  const billing = await house.bill({
    prices: [
      price("1"),
      price("1", "energy_import_t1"),
      price("2", "energy_import_t2"),
      price("-1", "energy_export"),
    ],
    tenancies: [tenancy("A", "a"), tenancy("B", "b:energy_import_l1")],
  });
  assert.equal(totals(billing), { A: "9000 provisional", B: "3000 final" });
  assert.equal(billing.unbilled, ["b:energy_import_l2"]);
});

test("a meter that got another id is billed once in that month", async () => {
  const house = await letHouse((day) => [
    { id: day < 15 ? "old" : "new", serial: "7", energy_import: 1 + 1000 * day },
  ]);
  const bill = (to, from) =>
    house.bill({
      prices: [price("1")],
      tenancies: [tenancy("A", "old", undefined, to), tenancy("A", "new", from)],
    });
  assert.equal(totals(await bill("2026-11-30", "2026-12-01")), { A: "3000 noted" });
  assert.equal(totals(await bill("2026-11-15", "2026-11-16")), { A: "3000 noted" });
  assert.equal(totals(await bill(undefined, "2026-11-01")), { A: "6000 provisional" });
});

test("a typed reading outside the ledger is in doubt if it has a digit too many or too few", async () => {
  const standingWith = async (startWh, first, last) => {
    const house = await letHouse(
      (day) => [{ id: "flat", energy_import: startWh + 10_000 * day }],
      [10, 11, 12, 13, 14, 20],
    );
    const readings = [reading("2026-11-01", first), reading("2026-12-01", last)];
    const billing = await house.bill({ prices: [price("1")], tenancies: [tenancy("A", "flat")], readings });
    return standingOf(billing.statements[0].lines);
  };
  assert.is(await standingWith(5_000_001, "5000", "5300"), "noted");
  assert.is(await standingWith(1, "0", "300"), "noted");
  assert.is(await standingWith(5_000_001, "500", "5300"), "provisional");
  assert.is(await standingWith(5_000_001, "5000", "53000"), "provisional");
});

test("a document that would bill twice, or that is misspelt, is refused with its cause", () => {
  const refuses = (more, message) => assert.throws(() => checkedLettings({ format: 1, ...more }), message);
  refuses(
    { tenancies: [tenancy("A", "m", "2026-01-01", "2026-11-21"), tenancy("B", "m", "2026-11-21")] },
    /A and B would both be billed for m on 2026-11-21/,
  );
  refuses(
    { tenancies: [tenancy("A", "m:energy_import_t1"), tenancy("B", "m:energy_import_l1")] },
    /both be billed/,
  );
  refuses({ tenancies: [tenancy("A", "main")], common: stairs("use") }, /A and Stairs/);
  refuses({ tenancies: [tenancy("A", "m", "2026-02-30")] }, /tenancies\[0\]\.from must be a day/);
  refuses({ prices: [price(0.3)] }, /prices\[0\]\.price must be a number/);
  refuses({ prices: [price("1"), price("2")] }, /two prices/);
  refuses({ price: [] }, /price is unknown/);
  refuses({ format: 2 }, /newer metergate/);
});

test.run();
