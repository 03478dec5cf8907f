import { test } from "uvu";
import * as assert from "uvu/assert";
import { CsvReader } from "../../../src/util/csv-reader.ts";

const open = (text) => new CsvReader(Buffer.from(text), (cell) => ["id", "name"].includes(cell), "id,name");

function rowsOf(text) {
  const csv = open(text);
  const rows = [];
  for (let row = csv.next(); row; row = csv.next()) rows.push(row);
  return rows;
}

test("the headings show the separator, whatever the other rows hold", () => {
  for (const separator of ",;\t|") {
    const text = `Panel A, floor 1; 2026\n\nid${separator}name\n1${separator}"a, b; c"\n2\n`;
    assert.equal(rowsOf(text), [
      ["1", "a, b; c"],
      ["2", ""],
    ]);
  }
});

test("empty rows, comments, repeated headings, padding and empty columns at the end are passed over", () => {
  const text =
    'sep=;\r\nid;name;;\r\n;;;\r\n# a "remark\r\n #1 ;\u00a0"b" ;;\r\nid;name\r\n="007";"x\r\n""y"""\x1a';
  assert.equal(rowsOf(text), [
    ["#1", "b"],
    ["007", 'x "y"'],
  ]);
});

test("UTF-16 and Windows-1252 give the same cells", () => {
  for (const encoding of ["utf16le", "latin1"]) {
    assert.equal(rowsOf(Buffer.from("id,name\n1,Küche", encoding)), [["1", "Küche"]]);
  }
});

test("a broken file is refused with its line and the cause", () => {
  assert.throws(() => rowsOf('id,name\n"1\n",a\n2,"b\n3,c'), /line 4: a quote is opened here/);
  assert.throws(() => rowsOf("id,name\n1,a,b"), /line 2: 3 cells stand under 2 headings/);
  assert.throws(() => rowsOf(`id,name\n1,${"x".repeat(201)}`), /line 2: a cell is longer than 200/);
  assert.throws(() => rowsOf("1,a\n2,b"), /no row of headings such as id,name/);
  assert.throws(() => rowsOf(""), /no row of headings/);
  assert.throws(() => rowsOf("PK\x03\x04abc"), /save the sheet as CSV/);
});

test("numbers take a decimal comma and marks between thousands, but never a guess", () => {
  const csv = open("id;name");
  const cases = {
    "0,5": 0.5,
    "0,001": 0.001,
    "1.234,5": 1234.5,
    "1 200": 1200,
    "1,000,000": 1e6,
    "1,5E-3": 0.0015,
  };
  for (const [cell, value] of Object.entries(cases)) assert.is(Number(csv.numberText(cell, "scale")), value);
  assert.is(csv.numberText("19.200", "baud", true), "19200");
  assert.throws(() => csv.numberText("1.200", "scale"), /scale: "1.200" may mean 1200 or 1.2/);
  assert.is(open("id,name").numberText("1.200", "scale"), "1.200");
});

test.run();
