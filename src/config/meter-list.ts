import { findModel } from "../meters/catalogue.ts";
import { MAX_ADDRESS } from "../protocols/modbus/protocol.ts";
import { WITH_LON } from "../util/built-with.ts";
import { constant } from "../util/constant.ts";
import { CsvReader } from "../util/csv-reader.ts";
import { InputError } from "../util/errors.ts";
import type { Steps } from "../util/steps.ts";
import type { ByteSource } from "../util/text-reader.ts";
import { type Config, type MeterConfig, ownModels } from "./config.ts";
import { FreeNames } from "./free-names.ts";
import { idAmong, misspeltKey, simplified } from "./headings.ts";
import { placeIn } from "./lon.ts";
import { checkParents, checkUnique, METER_KEYS, meterJson, readMeter, reused } from "./meters.ts";
import { type Row, Section } from "./section.ts";

export interface MeterList {
  readonly meters: readonly MeterConfig[];
  /** Headings that are no key of a meter. */
  readonly ignoredColumns: readonly string[];
}

type Texts = Row["texts"];

export const MAX_LIST_BYTES = 256 * 1024;
/**
 * Other headings for the keys, as `simplified` leaves them. "CT ratio" is none: a panel's schedule lists it also for
 * meters that apply it themselves, and their bills would be multiplied twice.
 */
const ALIASES = constant([
  ["meterid", "id"],
  ["metername", "name"],
  ["type", "model"],
  ["metertype", "model"],
  ["primary", "address"],
  ["primaryaddress", "address"],
  ["modbusaddress", "address"],
  ["secondaryaddress", "secondary"],
  ["neuronid", "neuron"],
  ["unitid", "unit"],
  ["modbusunit", "unit"],
  ["baudrate", "baud"],
  ["serialnumber", "serial"],
  ["serialno", "serial"],
]);
const TEXT_KEYS = constant([
  "id",
  "name",
  "model",
  "bus",
  "parent",
  "serial",
  "parity",
  "input",
  "counts",
  "bill",
  "dismiss",
  "freeze",
  "medium",
  "neuron",
]);
const WHOLE_KEYS = constant(["address", "secondary", "unit", "baud", "stopBits", "subnet", "node"]);
const PLACE_KEYS = constant(["address", "secondary", "neuron", "subnet", "node"]);
const PARITIES = constant(["none", "even", "odd"]);

function keyOf(heading: string): string | undefined {
  if (METER_KEYS.includes(heading)) return heading;
  // The period's unit is the second, and a heading may say so. Any other unit makes it an unknown heading.
  const wanted = simplified(heading).replace(/^every[([](s|sec|seconds)[)\]]$/, "every");
  return METER_KEYS.find((key) => key.toLowerCase() === wanted) ?? ALIASES.find(([alias]) => alias === wanted)?.[1];
}

function keysOf(csv: CsvReader): (string | undefined)[] {
  const keys = csv.columns.map(keyOf);
  csv.columns.forEach((heading, at) => {
    const first = keys.indexOf(keys[at]);
    if (keys[at] && first < at)
      csv.fail(`the columns "${csv.columns[first]}" and "${heading}" both give the ${keys[at]}`);
    const meant = keys[at] ? undefined : misspeltKey(heading, METER_KEYS);
    if (meant && !keys.includes(meant))
      csv.fail(`the column "${heading}" is unknown; the nearest known one is "${meant}"`);
  });
  return keys;
}

/** Undoes what a spreadsheet does to a value. */
function cellText(csv: CsvReader, key: string, cell: string): string {
  // Most cells are spared the patterns below, which XS compiles at every use.
  if (cell === "" || String(Math.trunc(Number(cell))) === cell) return cell;
  // An apostrophe keeps a spreadsheet from taking a text for a formula or a number.
  const text = cell[0] === "'" && "=+-@0123456789".includes(cell[1]) ? cell.slice(1) : cell;
  if ((key === "serial" || key === "secondary" || key === "neuron") && /^\d([.,]\d+)?E\+\d+$/i.test(text)) {
    csv.fail(`${key}: the spreadsheet has rounded it to ${text}; format the column as text, and type it again`);
  }
  if (key === "parity") return PARITIES.find((parity) => parity[0] === text.toLowerCase()) ?? text;
  if (key === "serial") return text.replace(/^(\d+)[.,]0$/, "$1");
  if (TEXT_KEYS.includes(key)) return text;
  const isWhole = WHOLE_KEYS.includes(key);
  const number = csv.numberText(text, key, isWhole);
  return isWhole ? number.replace(/\.0+$/, "") : number;
}

/** A meter's keys with their values as texts, which is what a `Section` checks. */
export function textsOf(entry: object): Texts {
  const texts: Texts = new Map();
  for (const [key, value] of Object.entries(entry))
    if (value !== undefined && value !== null) texts.set(key, String(value));
  return texts;
}

/** A row that names no bus means the only one that its model can be on; one with no id, the meter at its address. */
function identify(texts: Texts, config: Config): void {
  if (texts.get("secondary") && Number(texts.get("address")) === 0) texts.set("address", "");
  const old = config.meters.find(({ id }) => id === texts.get("id"));
  const model = texts.get("model");
  if (!texts.get("bus") && !old && model) {
    // What is in no catalogue is a profile, or is refused later.
    const protocol = findModel(model)?.protocol ?? "modbus";
    const buses = config.buses.filter((bus) => bus.protocol === protocol);
    if (buses.length === 1) texts.set("bus", buses[0].name);
  }
  if (texts.get("id")) return;
  const bus = texts.get("bus")?.toLowerCase();
  const place =
    (WITH_LON && placeIn(texts)) ||
    texts.get("secondary")?.toUpperCase().padStart(8, "0") ||
    texts.get("input") ||
    Number(texts.get("address"));
  const there = config.meters.find(
    (meter) =>
      meter.bus.name.toLowerCase() === bus && (meter.secondary ?? meter.pulse?.input ?? meter.address) === place,
  );
  texts.set(
    "id",
    there?.id ??
      `${bus?.slice(0, 20)}-${texts.get("node") ? `${texts.get("subnet")}-${texts.get("node")}` : place}`,
  );
}

function* rowsOf(source: ByteSource, config: Config): Generator<Row> {
  const csv = openList(source);
  const keys = keysOf(csv);
  let count = 0;
  for (let cells = csv.next(); cells; cells = csv.next()) {
    const texts: Texts = new Map();
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at];
      if (key) texts.set(key, cellText(csv, key, cells[at]));
    }
    if (!cells.some((cell, at) => cell !== "" && keys[at])) continue;
    if (++count > MAX_ADDRESS) csv.fail(`more than ${MAX_ADDRESS} meters`);
    identify(texts, config);
    yield { line: csv.line, texts };
  }
  if (count === 0) throw new InputError("the list has headings, but no meter");
}

function openList(source: ByteSource): CsvReader {
  if (source.length > MAX_LIST_BYTES) throw new InputError(`the list is larger than ${MAX_LIST_BYTES / 1024} KB`);
  return new CsvReader(source, (heading) => keyOf(heading) !== undefined, "id,model,bus,address,unit");
}

/** A configured meter keeps what the list has no column for. Its model, bus, address and unit outlast an empty cell too. */
function inherit(texts: Texts, old: MeterConfig): void {
  const hasPlace = PLACE_KEYS.some((key) => texts.get(key));
  for (const [key, text] of textsOf(meterJson(old))) {
    const isPlace = PLACE_KEYS.includes(key);
    const isNeeded = isPlace || key === "model" || key === "bus" || key === "unit";
    // Stop bits go with their parity.
    if ((isPlace && hasPlace) || (key === "stopBits" && texts.get("parity")?.toLowerCase() !== old.line.parity))
      continue;
    if (isNeeded ? !texts.get(key) : !texts.has(key)) texts.set(key, text);
  }
}

/**
 * The configuration's meters as they are after a spreadsheet's list is imported: its rows replace the meters with
 * their ids, and with `keepsOthers` the rest stay. Throws an InputError that names the line.
 */
export function* readMeterList(source: ByteSource, config: Config, keepsOthers: boolean): Steps<MeterList> {
  // A unit that a removed meter had is not handed on, or the SCADA's tags would show another meter.
  const free = new FreeNames(config);
  const listed: string[] = [];
  for (const { texts } of rowsOf(source, config)) {
    listed.push(texts.get("id") ?? "");
    free.reserveUnit(Number(texts.get("unit")));
    yield "";
  }

  const meters = keepsOthers ? config.meters.filter(({ id }) => !listed.includes(id)) : [];
  const ids = listed.concat(meters.map(({ id }) => id));
  for (const row of rowsOf(source, config)) {
    const { texts } = row;
    const old = config.meters.find(({ id }) => id === texts.get("id"));
    if (old) inherit(texts, old);
    const section = new Section(row, "", METER_KEYS);
    if (!texts.get("unit")) {
      texts.set(
        "unit",
        String(free.takeUnit(Number(texts.get("address"))) ?? section.fail("unit", "none is free")),
      );
    }
    const parent = texts.get("parent");
    if (parent)
      texts.set("parent", idAmong(ids, parent) ?? section.fail("parent", `there is no meter "${parent}"`));
    const meter = readMeter(section, config.buses, ownModels(config));
    checkUnique(section, meter, meters);
    meters.push(reused(meter, config.meters));
    yield "";
  }
  yield* checkParents(meters);
  const ignoredColumns = openList(source).columns.filter((heading) => heading !== "" && !keyOf(heading));
  yield "";
  return { meters: keepsOthers ? inOldOrder(meters, config.meters) : meters, ignoredColumns };
}

function inOldOrder(meters: readonly MeterConfig[], old: readonly MeterConfig[]): MeterConfig[] {
  const ids = meters.map(({ id }) => id);
  const kept = old.flatMap(({ id }) => (ids.includes(id) ? meters[ids.indexOf(id)] : []));
  return kept.concat(meters.filter((meter) => !kept.includes(meter)));
}
