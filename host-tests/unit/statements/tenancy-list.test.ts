import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  holdingsText,
  mergedTenancies,
  readTenancyList,
  tenancyListCsv,
} from "../../../src/statements/tenancy-list.ts";

const METERS = [{ id: "flat-1", name: "First floor, left" }, { id: "flat-2" }, { id: "water" }];
const list = (text, encoding = "utf8") => readTenancyList(Buffer.from(text, encoding), METERS);
const read = (...given) => JSON.parse(JSON.stringify(list(...given).tenancies));
const firstDays = (...days) =>
  read(`tenant;meter;from\n${days.map((day, at) => `T${at};water;${day}\n`).join("")}`).map(({ from }) => from);

test("a German spreadsheet's file, with a title, names for meters and a row for each meter", () => {
  const text =
    "Mieter 2026;;;;;\r\n\r\nName;Meter;Move in;Move out;Parts (m²);Floor\r\n" +
    "Müller;first floor, left;01.03.2025;20.11.2026;62,5;1\r\nMüller;WATER;1.3.25;20.11.26;;1\r\n;;;;;\r\n";
  assert.equal(read(text, "latin1"), [
    {
      tenant: "Müller",
      meters: [{ meter: "flat-1" }, { meter: "water" }],
      from: "2025-03-01",
      to: "2026-11-20",
      parts: "62.5",
    },
  ]);
  assert.equal(list(text, "latin1").ignoredColumns, ["Floor"]);
});

test("dates in every form that has one meaning", () => {
  const forms = [
    "2026-11-21",
    "2026/11/21",
    "21. 11. 2026",
    "21-Nov-26",
    "November 21, 2026",
    "46347",
    "2026-11-21 00:00:00",
    "11/21/2026 12:00 AM",
  ];
  assert.equal(firstDays(...forms), Array(forms.length).fill("2026-11-21"));
  assert.equal(firstDays("01/02/2026", "21/11/2026"), ["2026-02-01", "2026-11-21"]);
  assert.equal(firstDays("1/2/26", "11/21/26"), ["2026-01-02", "2026-11-21"]);
});

for (const [text, message] of [
  ["tenant,meter,from\nA,water,01/02/2026", /line 2: from: "01\/02\/2026" may have the day or the month first/],
  ["tenant,meter,from\nA,water,31.11.2026", /line 2: from: .* is not a day/],
  ["tenant,meter,from\nA,water,2026-11-21 14:00", /is not a day/],
  ["tenant,meter,from\nA,flat-3,2026-11-21", /line 2: meter: there is no meter "flat-3"; the nearest is flat-/],
  ["tenant,meter,from\nA,water:volum,2026-11-21", /the nearest is volume/],
  ["tenant,meter,from\n,water,2026-11-21", /^line 2: tenant is empty/],
  ["tenant,meter,from,to\nA,water,2026-11-21,2026-11-20", /before the first/],
  ["tenant,meter,from,parts\nA,water,2026-11-21,-1", /parts/],
  ["tenant,meter,form\nA,water,2026-11-21", /nearest known one is "from"/],
  [
    "tenant;meter;from;bis\nA;water;1.3.2025;\nB;flat-1;1.3.2025;20.11.2026",
    /line 3: the column "bis" holds dates/,
  ],
  ["tenant,meter,from,Ende\nA,water,2025-03-01,11/21/2026", /the column "Ende" holds dates/],
  ["tenant,meter,from,fin\nA,water,46000,46347", /the column "fin" holds dates/],
  ["tenant,meter\nA,water", /no column "from"/],
  ["tenant,meter,from\n", /no tenancy/],
  [`tenant,meter,from\n${"A,water,2026-11-21\n".repeat(1001)}`, /more than 1000 rows/],
  ["x".repeat(300_000), /larger than 256 KB/],
]) {
  test(`refuses with ${message}`, () => assert.throws(() => list(text), message));
}

test("the present list comes back as it went, in either format", () => {
  const old = read(
    'tenant,meter,from,reference,parts\n"=A; B","flat-2:energy_import_l1, water",2026-01-01,007,1.2500',
  );
  assert.is(holdingsText(old[0].meters), "flat-2:energy_import_l1, water");
  for (const [separator, decimal] of [",.", ";,"])
    assert.equal(read(tenancyListCsv(old, { separator, decimal })), old);
  const thirds = [{ ...old[0], parts: "33.333" }];
  assert.equal(read(tenancyListCsv(thirds, { separator: ";", decimal: "," })), thirds);
});

test("an import changes what it names, and keeps what it has no column for", () => {
  const old = read("tenant,meter,from,reference,parts\nA,flat-1,2026-01-01,1a,60\nB,flat-2,2026-01-01,2a,70");
  const update = list("tenant,meter,from,to\nA,flat-1,2026-01-01,2026-11-20\nC,flat-1,2026-11-21,");
  const { tenancies, added, changed, removed } = mergedTenancies(old, update, true);
  assert.equal(
    [added, changed, removed].map((each) => each.map(({ tenant }) => tenant).join()),
    ["C", "A", ""],
  );
  assert.equal(JSON.parse(JSON.stringify(tenancies[1])), { ...old[0], to: "2026-11-20" });
  assert.equal(mergedTenancies(old, update, false).removed, [old[1]]);
});

test("a postcode is left out, and so are other dates beside a column for the last day", () => {
  assert.equal(list("tenant,meter,from,PLZ\nA,water,2026-01-01,50667").ignoredColumns, ["PLZ"]);
  assert.equal(list("tenant,meter,from,to,Signed\nA,water,2026-01-01,,2025-12-01").ignoredColumns, ["Signed"]);
});

test.run();
