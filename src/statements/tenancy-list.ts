import { BYTE_ORDER_MARK } from "../serve/formats/csv-query.ts";
import { type CsvStyle, csvRow } from "../serve/formats/formats.ts";
import type { Day, Holding, Tenancy } from "../serve/replies/tenancies.ts";
import { CsvReader } from "../util/csv-reader.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import { COUNTERS, holdingText } from "./counters.ts";
import { isDecimal } from "./exact.ts";
import { dayIn, looksLikeDay, slashOrderOf } from "./typed-days.ts";

export interface KnownMeter {
  readonly id: string;
  readonly name?: string;
}

export interface TenancyList {
  readonly tenancies: Tenancy[];
  readonly columns: readonly (Key | undefined)[];
  readonly ignoredColumns: string[];
}

const MAX_BYTES = 256 * 1024;
const MAX_ROWS = 1000;
/** Each column, with its other headings as `simplified` leaves them. */
const HEADINGS = {
  tenant: "name tenantname",
  meter: "meters meterid",
  counter: "",
  from: "start startdate firstday movein since",
  to: "end enddate lastday moveout until",
  reference: "ref",
  address: "",
  parts: "share shares",
};
type Key = keyof typeof HEADINGS;
const KEYS = Object.keys(HEADINGS) as Key[];

function simplified(heading: string): string {
  return heading.toLowerCase().replace(/[([].*|[\s_.:*-]/g, "");
}

function keyOf(heading: string): Key | undefined {
  const wanted = simplified(heading);
  return wanted ? KEYS.find((key) => key === wanted || HEADINGS[key].split(" ").includes(wanted)) : undefined;
}

function keysOf(csv: CsvReader): (Key | undefined)[] {
  const keys = csv.columns.map(keyOf);
  const lettersOf = (word: string): string => [...new Set(simplified(word))].sort().join("");
  csv.columns.forEach((heading, at) => {
    const first = keys.indexOf(keys[at]);
    if (keys[at] && first < at)
      csv.fail(`the columns "${csv.columns[first]}" and "${heading}" both give the ${keys[at]}`);
    const meant = !keys[at] && KEYS.find((key) => !keys.includes(key) && lettersOf(key) === lettersOf(heading));
    if (meant) csv.fail(`the column "${heading}" is unknown; the nearest known one is "${meant}"`);
  });
  for (const key of ["tenant", "meter", "from"] as const)
    if (!keys.includes(key)) csv.fail(`there is no column "${key}"`);
  return keys;
}

/** Last days under an unknown heading would be left out, and those tenancies would never end. */
function refuseStrayDays(csv: CsvReader, keys: readonly (Key | undefined)[], cells: readonly string[]): void {
  if (keys.includes("to")) return;
  // A bare number may be a postcode, unless the first day is written as one too.
  const isNumber = (cell: string): boolean => /^\d+$/.test(cell);
  const takesNumbers = isNumber(cells[keys.indexOf("from")]);
  const at = cells.findIndex((cell, at) => !keys[at] && (takesNumbers || !isNumber(cell)) && looksLikeDay(cell));
  if (at >= 0)
    csv.fail(`the column "${csv.columns[at] || at + 1}" holds dates; head it "to", or add a column "to"`);
}

function meterIdOf(text: string, meters: readonly KnownMeter[]): string | undefined {
  if (meters.some(({ id }) => id === text)) return text;
  for (const key of ["id", "name"] as const) {
    const alike = meters.filter((meter) => meter[key]?.toLowerCase() === text.toLowerCase());
    if (alike.length > 0) return alike.length === 1 ? alike[0].id : undefined;
  }
  return undefined;
}

/** Meters by id or name, with commas between them. One counter is written as in `floor-2:energy_import_l1`. */
export function holdingsIn(text: string, meters: readonly KnownMeter[], ofAll?: string): Holding[] {
  const items = meterIdOf(text, meters) ? [text] : text.split(/[,;+]/).map((item) => item.trim());
  return items.filter(Boolean).map((item) => {
    const [, name, named = ofAll] = (!meterIdOf(item, meters) && /^(.*?) ?: ?([^:]*)$/.exec(item)) || [item, item];
    const meter = meterIdOf(name, meters);
    const ids = meters.map(({ id }) => id);
    if (!meter)
      throw new InputError(
        `there is no meter "${name}"${ids.length > 0 ? `; the nearest is ${nearest(name, ids)}` : ""}`,
      );
    const counter = named?.toLowerCase().replace(/[ -]/g, "_");
    if (!counter) return { meter };
    if (COUNTERS.includes(counter)) return { meter, counter };
    throw new InputError(`there is no counter "${named}"; the nearest is ${nearest(counter, COUNTERS)}`);
  });
}

function openList(bytes: Uint8Array): [CsvReader, () => Partial<Record<Key, string>> | undefined] {
  const csv = new CsvReader(bytes, (heading) => keyOf(heading) !== undefined, "tenant,meter,from,to");
  const keys = keysOf(csv);
  const next = () => {
    for (let cells = csv.next(); cells; cells = csv.next()) {
      refuseStrayDays(csv, keys, cells);
      // An apostrophe keeps a spreadsheet from taking a text for a formula or a number.
      const entries = cells.flatMap((cell, at) =>
        cell && keys[at] ? [[keys[at], cell.replace(/^'(?=[=+@\d-])/, "").normalize()]] : [],
      );
      if (entries.length > 0) return Object.fromEntries(entries);
    }
  };
  return [csv, next];
}

/** What tells one tenancy from another, in a file and against those that are stored. */
function identityOf({ tenant, reference, from }: Tenancy): string {
  return JSON.stringify([tenant, reference, from]);
}

/** Rows of the same tenant, reference and first day are one tenancy. Throws an InputError that names the line. */
export function readTenancyList(bytes: Uint8Array, meters: readonly KnownMeter[]): TenancyList {
  if (bytes.length > MAX_BYTES) throw new InputError(`the list is larger than ${MAX_BYTES / 1024} KB`);
  const dates: string[] = [];
  const [ahead, peek] = openList(bytes);
  for (let row = peek(); row; row = peek()) {
    if (dates.push(row.from ?? "", row.to ?? "") > 2 * MAX_ROWS) ahead.fail(`more than ${MAX_ROWS} rows`);
  }
  if (dates.length === 0) throw new InputError("the list has headings, but no tenancy");
  const order = slashOrderOf(dates);

  const [csv, next] = openList(bytes);
  const tenancies: Tenancy[] = [];
  for (let row = next(); row; row = next()) {
    const cells = row;
    const read = <Value>(key: Key, parse: (text: string) => Value): Value => {
      try {
        return parse(cells[key] ?? csv.fail(`${key} is empty`));
      } catch (error) {
        if (error instanceof InputError && cells[key]) csv.fail(`${key}: ${error.message}`);
        throw error;
      }
    };
    const dayOf = (key: Key): Day => read(key, (text) => dayIn(text, order));
    const parts = row.parts && String(Number(csv.numberText(row.parts, "parts")));
    if (parts && (!isDecimal(parts) || parts[0] === "-"))
      csv.fail(`parts: "${row.parts}" is not a number from 0 on`);
    const tenancy: Tenancy = {
      tenant: read("tenant", String),
      meters: read("meter", (text) => holdingsIn(text, meters, cells.counter)),
      from: dayOf("from"),
      to: row.to && !/^[-–—]$/.test(row.to) ? dayOf("to") : undefined,
      reference: row.reference,
      address: row.address,
      parts,
    };
    if (tenancy.to && tenancy.to < tenancy.from) csv.fail(`the last day, ${tenancy.to}, is before the first`);
    const same = tenancies.find((other) => identityOf(other) === identityOf(tenancy) && other.to === tenancy.to);
    if (!same) tenancies.push(tenancy);
    else {
      for (const key of ["address", "parts"] as const) {
        if (same[key] && tenancy[key] && same[key] !== tenancy[key])
          csv.fail(`${key}: an earlier row of this tenancy has ${same[key]}; give two flats a reference each`);
        same[key] ??= tenancy[key];
      }
      same.meters.push(...tenancy.meters);
    }
  }
  return {
    tenancies,
    columns: keysOf(csv),
    ignoredColumns: csv.columns.filter((heading) => heading && !keyOf(heading)),
  };
}

/** The stored tenancies after an import. One that is in the list keeps what the list has no column for. */
export function mergedTenancies(old: readonly Tenancy[], list: TenancyList, keepsOthers: boolean) {
  const unlisted = (["to", "reference", "address", "parts"] as const).filter((key) => !list.columns.includes(key));
  const textOf = (own: Tenancy): string =>
    JSON.stringify([KEYS.map((key) => own[key as keyof Tenancy]), own.meters]);
  const others = new Set(old);
  const [added, changed]: Tenancy[][] = [[], []];
  const listed = list.tenancies.map((row) => {
    const filled = (from: Tenancy): Tenancy => ({
      ...row,
      ...Object.fromEntries(unlisted.map((key) => [key, from[key]])),
    });
    const before = [...others].find((own) => identityOf(own) === identityOf(filled(own)));
    const after = before ? filled(before) : row;
    if (!before) added.push(after);
    else if (others.delete(before) && textOf(before) !== textOf(after)) changed.push(after);
    return after;
  });
  const [kept, removed] = keepsOthers ? [[...others], []] : [[], [...others]];
  return { tenancies: [...kept, ...listed], added, changed, removed };
}

export function tenancyListCsv(tenancies: readonly Tenancy[], style: CsvStyle): string {
  // Three decimals could be taken for thousands when the file comes back.
  const partsCell = (parts: string) =>
    /\.\d{3}$/.test(parts) ? `${parts.replace(".", style.decimal)}0` : Number(parts);
  const rows = tenancies.flatMap(({ tenant, meters, from, to, reference, address, parts }) =>
    meters.map(({ meter, counter }) => [
      tenant,
      meter,
      counter,
      from,
      to,
      reference,
      address,
      parts && partsCell(parts),
    ]),
  );
  return `${BYTE_ORDER_MARK}${[KEYS, ...rows].map((cells) => csvRow(cells, style)).join("")}`;
}

export function holdingsText(meters: readonly Holding[]): string {
  return meters.map(holdingText).join(", ");
}
