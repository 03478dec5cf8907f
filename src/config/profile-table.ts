import { type ProfileRow, putRow, ROW_BYTES, registersOf, rowAt, SERIAL, TYPES } from "../meters/profile/rows.ts";
import { QUANTITIES } from "../meters/quantities.ts";
import { READ_HOLDING, READ_INPUT } from "../protocols/modbus/protocol.ts";
import { constant } from "../util/constant.ts";
import { nearest } from "../util/nearest.ts";

export const COLUMNS = constant(["register", "function", "type", "order", "scale", "value"]);
const MAX_ROWS = 64;
/** The quantities that a row may give. The others are the gateway's own, or need a driver to mean anything. */
export const PROFILE_QUANTITIES = constant(
  QUANTITIES.filter(({ name, kind }) => kind !== "flags" && name !== "pulse_gaps"),
);
const VALUE_NAMES = constant(["serial", ...PROFILE_QUANTITIES.map(({ name }) => name)]);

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

function typeOf(texts: RowTexts): ProfileRow["type"] {
  const text = required(texts, "type");
  const short = text.replace(/^(u)int|^(i)nt|^(f)loat/, "$1$2$3").replace(/^s/, "i");
  return TYPES.find((type) => type === short) ?? texts.fail("type", `"${text}" is not one of ${TYPES.join(", ")}`);
}

function idOf(texts: RowTexts): number {
  const name = required(texts, "value");
  if (!VALUE_NAMES.includes(name)) {
    texts.fail("value", `"${name}" is unknown; the nearest known one is "${nearest(name, VALUE_NAMES)}"`);
  }
  return name === "serial" ? SERIAL : QUANTITIES.findIndex((quantity) => quantity.name === name);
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
    texts.fail("value", "a serial takes an integer type and no scale");
  const registers = registersOf(type);
  return {
    code,
    address: addressOf(texts, registers),
    registers,
    type,
    isLowFirst: order === "low-first",
    scale,
    id,
  };
}

/** Checks a profile's rows as they are read, and packs them in the order of their registers. */
export class ProfileTable {
  private count = 0;
  private readonly bytes = new Uint8Array(ROW_BYTES * MAX_ROWS);
  private readonly rows = new DataView(this.bytes.buffer);

  /** Undefined while there is no row that gives a value. */
  get packed(): DataView | undefined {
    const hasValue = this.count > 1 || (this.count === 1 && rowAt(this.rows, 0).id !== SERIAL);
    return hasValue ? new DataView(this.bytes.slice(0, ROW_BYTES * this.count).buffer) : undefined;
  }

  add(texts: RowTexts): void {
    if (this.count === MAX_ROWS) texts.fail("register", `a profile has at most ${MAX_ROWS} rows`);
    const row = rowOf(texts);
    let place = 0;
    for (let index = 0; index < this.count; index++) {
      const other = rowAt(this.rows, index);
      if (other.id === row.id) texts.fail("value", `register ${other.address} gives "${texts.text("value")}" too`);
      if (other.code < row.code || (other.code === row.code && other.address <= row.address)) place++;
      // The same registers may give two values, such as the power and phase 1's power of a single-phase meter.
      if (other.code !== row.code || (other.address === row.address && other.type === row.type)) continue;
      if (other.address < row.address + row.registers && row.address < other.address + other.registers) {
        texts.fail("register", `the ${row.type} at ${row.address} overlaps the ${other.type} at ${other.address}`);
      }
    }
    this.bytes.copyWithin(ROW_BYTES * (place + 1), ROW_BYTES * place, ROW_BYTES * this.count++);
    putRow(this.rows, place, row);
  }
}
