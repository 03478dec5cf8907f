import { constant } from "../util/constant.ts";
import { CsvReader } from "../util/csv-reader.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { Steps } from "../util/steps.ts";
import type { ByteSource } from "../util/text-reader.ts";
import type { MeterConfig } from "./config.ts";
import { idAmong, misspeltKey, simplified } from "./headings.ts";
import { OwnMap } from "./own-map.ts";
import { addOwnRow, OWN_MAP_KEYS } from "./own-map-rows.ts";
import { type Row, Section } from "./section.ts";

export interface OwnMapOptions {
  /** For the rows that name none. */
  readonly unit?: number;
  /** What the file calls address 0, such as 1 or 40001. */
  readonly base?: number;
}

export interface OwnMapFile {
  readonly map: OwnMap;
  readonly ignoredColumns: readonly string[];
}

const NEEDED = constant(["address", "meter", "value", "type"]);
/** "Factor" and "divisor" are none: makers mean either way round by them, so they are refused. */
const ALIASES = constant([
  ["register", "address"],
  ["meterid", "meter"],
  ["quantity", "value"],
  ["datatype", "type"],
  ["unitid", "unit"],
  ["wordorder", "order"],
]);
const SCALE_LIKE = constant(["factor", "multiplier", "divisor", "scaling", "scalefactor", "gain"]);

function keyOf(heading: string): string | undefined {
  const wanted = simplified(heading);
  return OWN_MAP_KEYS.includes(wanted) ? wanted : ALIASES.find(([alias]) => alias === wanted)?.[1];
}

function keysOf(csv: CsvReader): (string | undefined)[] {
  const { columns } = csv;
  const keys = columns.map(keyOf);
  columns.forEach((heading, at) => {
    const first = keys.indexOf(keys[at]);
    if (keys[at] && first < at)
      csv.fail(`the columns "${columns[first]}" and "${heading}" both give the ${keys[at]}`);
    if (keys[at]) return;
    const meant = SCALE_LIKE.includes(simplified(heading)) ? "scale" : misspeltKey(heading, OWN_MAP_KEYS);
    if (meant && !keys.includes(meant))
      csv.fail(`the column "${heading}" is unknown; the nearest known one is "${meant}"`);
  });
  const lacking = NEEDED.find((key) => !keys.includes(key));
  if (lacking) csv.fail(`the column "${lacking}" is missing`);
  return keys;
}

function addressOf(csv: CsvReader, cell: string, base: number): string {
  const isPlain = String(Number(cell)) === cell && !cell.includes(".");
  // Decimal addresses are padded with zeros too, but the hex ones in manuals nearly always are.
  if (!isPlain && /^0\d+$/.test(cell) && Number(cell) > 9)
    csv.fail(`address: "${cell}" may be hex or decimal; write 0x${cell} or ${Number(cell)}`);
  const address = Number(isPlain ? cell : csv.numberText(cell.replace(/^([0-9a-f]+)h$/i, "0x$1"), "address", true));
  if (address < base && base > 0)
    csv.fail(`address: ${cell} is below ${base}, at which the addresses were said to start`);
  return Number.isNaN(address) ? cell : String(address - base);
}

function meterIdOf(csv: CsvReader, cell: string, ids: readonly string[]): string {
  // An apostrophe keeps a spreadsheet from taking a text for a formula or a number.
  const id =
    idAmong(ids, cell) ??
    (cell[0] === "'" ? idAmong(ids, cell.slice(1)) : undefined) ??
    // A Mac may save a letter and its accent apart.
    idAmong(ids, cell.normalize());
  return (
    id ??
    csv.fail(`meter: there is no meter "${cell}"${ids.length ? `; the nearest is "${nearest(cell, ids)}"` : ""}`)
  );
}

function unitOf(csv: CsvReader, cell: string, given: number | undefined): string {
  if (cell === "")
    return String(given ?? csv.fail("unit: missing; give the map's unit id in a column, or as ?unit=200"));
  const unit = Number(csv.numberText(cell, "unit", true));
  if (Number.isNaN(unit))
    csv.fail(`unit: "${cell}" is no Modbus unit id; if the column has units of measure, give it another heading`);
  if (given !== undefined && unit !== given) csv.fail(`unit: the file says ${cell}, but ${given} was asked for`);
  return String(unit);
}

/** Many SCADAs write the first holding register as 40001, and the first input register as 30001. */
function refuseReferences(map: OwnMap): void {
  for (let index = 0; index < map.length; index++) {
    const { address } = map.rowAt(index);
    if (address <= 30_000 || address >= 50_000) return;
  }
  const { address } = map.rowAt(0);
  const base = address > 40_000 ? 40_001 : 30_001;
  throw new InputError(
    `the addresses may count from ${base}, so that ${address} is address ${address - base}; say where they start: base=${base}, or base=0`,
  );
}

/** Throws an InputError that names the line. */
export function* readOwnMapCsv(
  source: ByteSource,
  meters: readonly MeterConfig[],
  { unit, base }: OwnMapOptions,
): Steps<OwnMapFile> {
  const csv = new CsvReader(source, (heading) => keyOf(heading) !== undefined, "address,meter,value,type,scale");
  const keys = keysOf(csv);
  const ids = meters.map(({ id }) => id);
  const map = new OwnMap();
  for (let cells = csv.next(); cells; cells = csv.next()) {
    const texts: Row["texts"] = new Map();
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at];
      const cell = cells[at];
      if (!key || cell === "") continue;
      if (key === "address") texts.set(key, addressOf(csv, cell, base ?? 0));
      else if (key === "meter") texts.set(key, meterIdOf(csv, cell, ids));
      else texts.set(key, key === "scale" ? csv.numberText(cell[0] === "'" ? cell.slice(1) : cell, key) : cell);
    }
    if (texts.size === 0) continue;
    texts.set("unit", unitOf(csv, texts.get("unit") ?? "", unit));
    addOwnRow(map, new Section({ line: csv.line, texts }, "", OWN_MAP_KEYS));
    yield "";
  }
  if (map.length === 0) throw new InputError("the map has headings, but no row");
  if (base === undefined) refuseReferences(map);
  return { map, ignoredColumns: csv.columns.filter((heading, at) => heading !== "" && !keys[at]) };
}
