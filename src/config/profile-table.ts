import { markOf } from "../meters/profile/marks.ts";
import { MAX_ROWS, RowPacker } from "../meters/profile/packer.ts";
import {
  addressAt,
  charactersOf,
  IDENTITY_NAMES,
  idAt,
  idNamed,
  isText,
  limitAt,
  MAX_TEXT_CHARACTERS,
  type Mark,
  NUMBER_TYPES,
  nameOfId,
  type ProfileRow,
  RATIO,
  type Rows,
  type RowType,
  registersOf,
  rowAt,
  SERIAL,
} from "../meters/profile/rows.ts";
import { QUANTITIES } from "../meters/quantities.ts";
import { READ_HOLDING, READ_INPUT } from "../protocols/modbus/protocol.ts";
import { constant } from "../util/constant.ts";
import { nearest } from "../util/nearest.ts";

export const USUAL_COLUMNS = constant(["register", "function", "type", "order", "scale", "value"]);
export const COLUMNS = constant([...USUAL_COLUMNS, "sum", "absent"]);
/** The quantities that a row may give. The others are the gateway's own, or need a driver to mean anything. */
export const PROFILE_QUANTITIES = constant(
  QUANTITIES.filter(({ name, kind }) => kind !== "flags" && name !== "pulse_gaps"),
);
const VALUE_NAMES = constant([...IDENTITY_NAMES, ...PROFILE_QUANTITIES.map(({ name }) => name)]);
/** Spreadsheets write true and false in their user's language. */
const YES = constant(["yes", "true", "x", "1", "ja", "wahr", "oui", "vrai"]);
const NO = constant(["no", "false", "0", "nein", "falsch", "non", "faux"]);
const MAX_MARKS = 8;

/** One row as it was typed, in JSON or in CSV. Numbers have a decimal point. */
export interface RowTexts {
  text(column: string): string | undefined;
  fail(column: string, reason: string): never;
}

function required(texts: RowTexts, column: string): string {
  return texts.text(column)?.toLowerCase() ?? texts.fail(column, "missing");
}

function addressOf(texts: RowTexts, registers: number): number {
  const text = required(texts, "register");
  if (/^0\d/.test(text) && !text.endsWith("h") && Number(text) > 9) {
    texts.fail("register", `"${text}" may be hex or decimal; write 0x${text} or ${Number(text)}`);
  }
  const address = Number(text.replace(/^([0-9a-f]+)h$/, "0x$1"));
  return Number.isInteger(address) && address >= 0 && address + registers <= 0x10000
    ? address
    : texts.fail("register", `"${text}" is not an address from 0 to ${0x10000 - registers}, such as 72 or 0x48`);
}

function typeOf(texts: RowTexts): RowType {
  const text = required(texts, "type");
  const short = text.replace(/^(u)int|^(i)nt|^(f)loat/, "$1$2$3").replace(/^s(?=\d)/, "i");
  const number = NUMBER_TYPES.find((type) => type === short);
  if (number) return number;
  if (!/^(text|string|ascii)/.test(text))
    return texts.fail("type", `"${text}" is not one of ${NUMBER_TYPES.join(", ")}, or a text such as text16`);
  const type: RowType = `text${Number(/^[a-z]+ ?(\d+)$/.exec(text)?.[1])}`;
  return charactersOf(type) >= 1 && charactersOf(type) <= MAX_TEXT_CHARACTERS
    ? type
    : texts.fail(
        "type",
        `a text has its number of characters, two a register: text1 to text${MAX_TEXT_CHARACTERS}`,
      );
}

function idOf(texts: RowTexts): number {
  const name = required(texts, "value");
  return (
    (VALUE_NAMES.includes(name) ? idNamed(name) : undefined) ??
    texts.fail("value", `"${name}" is unknown; the nearest known one is "${nearest(name, VALUE_NAMES)}"`)
  );
}

function isPartIn(texts: RowTexts, id: number): boolean {
  const text = texts.text("sum")?.toLowerCase();
  if (text === undefined || NO.includes(text)) return false;
  if (!YES.includes(text)) texts.fail("sum", `"${text}" is not yes or no`);
  return id < RATIO || texts.fail("sum", `"${nameOfId(id)}" cannot be a sum`);
}

function absentIn(texts: RowTexts, type: RowType): Mark | undefined {
  const text = texts.text("absent");
  if (text === undefined) return undefined;
  const mark = isText(type) ? "a text takes no mark; an empty one is absent" : markOf(text, type);
  return typeof mark === "string" ? texts.fail("absent", mark) : mark;
}

function rowOf(texts: RowTexts): ProfileRow {
  const code = Number(required(texts, "function"));
  if (code !== READ_HOLDING && code !== READ_INPUT) {
    return texts.fail(
      "function",
      `"${texts.text("function")}" is not 3 (holding registers) or 4 (input registers)`,
    );
  }
  const order = texts.text("order")?.toLowerCase() ?? "high-first";
  if (order !== "high-first" && order !== "low-first")
    texts.fail("order", `"${order}" is not high-first or low-first`);
  const scale = Number(texts.text("scale") ?? 1);
  if (!(Math.abs(scale) >= 1e-9 && Math.abs(scale) <= 1e9)) {
    texts.fail("scale", `"${texts.text("scale")}" is not a factor such as 1000, 0.1 or -1`);
  }
  const [type, id] = [typeOf(texts), idOf(texts)];
  if (id === SERIAL && (type[0] === "f" || scale !== 1))
    texts.fail("value", "a serial takes an integer type or a text, and no scale");
  if (id !== SERIAL && isText(type)) texts.fail("type", "only the serial can be a text");
  return {
    code,
    address: addressOf(texts, registersOf(type)),
    type,
    scale,
    id,
    isLowFirst: order === "low-first",
    isPart: isPartIn(texts, id),
    absent: absentIn(texts, type),
  };
}

function checkAgainst(texts: RowTexts, row: ProfileRow, other: ProfileRow): void {
  const isThere = other.code === row.code && other.address === row.address && other.type === row.type;
  if (other.id === row.id && (isThere || !other.isPart || !row.isPart)) {
    const hint = isThere || row.id >= RATIO ? "" : '; to add them up, put "yes" in the column "sum" of each';
    texts.fail("value", `register ${other.address} gives "${texts.text("value")}" too${hint}`);
  }
  // The same registers may give two values, such as the power and phase 1's power of a single-phase meter.
  if (other.code !== row.code || isThere) return;
  if (other.address < row.address + registersOf(row.type) && row.address < other.address + registersOf(other.type))
    texts.fail("register", `the ${row.type} at ${row.address} overlaps the ${other.type} at ${other.address}`);
}

/** Checks a profile's rows as they are read, and packs them. */
export class ProfileTable {
  private readonly packer = new RowPacker();
  private hasValue = false;

  /** Undefined while there is no row that gives a value. */
  packed(maxRead: number): Rows | undefined {
    return this.hasValue ? this.packer.finish(maxRead) : undefined;
  }

  add(texts: RowTexts): void {
    const { packer } = this;
    if (packer.count === MAX_ROWS) texts.fail("register", `a profile has at most ${MAX_ROWS} rows`);
    const row = rowOf(texts);
    const limit = row.address + registersOf(row.type);
    for (let index = 0; index < packer.count; index++) {
      const isNear = addressAt(packer.rows, index) < limit && row.address < limitAt(packer.rows, index);
      if (isNear || idAt(packer.rows, index) === row.id) checkAgainst(texts, row, rowAt(packer, index));
    }
    packer.add(row);
    if (packer.marks.length > MAX_MARKS) texts.fail("absent", `a profile has at most ${MAX_MARKS} different marks`);
    this.hasValue ||= row.id < RATIO;
  }
}

/** A row as `ProfileTable` takes it. What is at its default is left out. */
export function rowJson({ address, code, type, isLowFirst, scale, id, isPart, absent }: ProfileRow): object {
  return {
    register: address,
    function: code,
    type,
    order: isLowFirst ? "low-first" : undefined,
    scale: scale === 1 ? undefined : scale,
    value: nameOfId(id),
    sum: isPart || undefined,
    absent: absent?.text,
  };
}
