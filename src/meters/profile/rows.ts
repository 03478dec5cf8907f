import type { ReadFunction } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { findQuantity, QUANTITIES } from "../quantities.ts";

/** Unsigned, two's complement, sign and magnitude, and floating point. */
export const NUMBER_TYPES = constant([
  ...(["u16", "i16", "u32", "i32", "f32", "u64", "i64", "f64"] as const),
  ...(["u48", "i48", "sm16", "sm32", "sm48", "sm64"] as const),
]);
export type NumberType = (typeof NUMBER_TYPES)[number];
/** A text's type has its number of characters. */
export type RowType = NumberType | `text${number}`;
export const MAX_TEXT_CHARACTERS = 32;

// In place of a quantity's id: what a meter says of itself.
export const RATIO = 0xfd;
export const VOLTAGE_RATIO = 0xfe;
export const SERIAL = 0xff;
export const IDENTITY_NAMES = constant(["ratio", "voltage_ratio", "serial"]);

/** The unscaled numbers by which a meter says "no value", as `text` spelt them. */
export interface Mark {
  readonly text: string;
  readonly lowest: number;
  readonly highest: number;
}

/** It turns the usual marks off. */
export const NO_MARK: Mark = constant({ text: "none", lowest: Infinity, highest: -Infinity });

/** One line of a profile. */
export interface ProfileRow {
  readonly code: ReadFunction;
  readonly address: number;
  readonly type: RowType;
  readonly scale: number;
  readonly id: number;
  readonly isLowFirst?: boolean;
  /** It is one of the rows that add up to its value. */
  readonly isPart?: boolean;
  /** Read with the identity, not at every poll. */
  readonly isSlow?: boolean;
  readonly absent?: Mark;
}

/** A profile's rows, sorted by function and address. They are packed, because an object for each costs XS nine slots. */
export interface Rows {
  readonly rows: DataView;
  /** The texts of the marks, and two numbers for each: its lowest and its highest. */
  readonly marks: readonly string[];
  readonly bounds: readonly number[];
  /** For each row, the character that `idMark` gives. It is searched far faster than the rows. */
  readonly ids: string;
}

// The bytes of a row.
export const CODE_AT = 0;
export const ADDRESS_AT = 1;
export const TYPE_AT = 3;
export const ID_AT = 4;
export const FLAGS_AT = 5;
/** 0, or one more than the index in `marks`. */
export const MARK_AT = 6;
export const SCALE_AT = 7;
export const ROW_BYTES = 15;

/** At TYPE_AT, with the number of characters added. */
export const TEXT = 0x80;

export const LOW_FIRST = 0x01;
export const IS_SLOW = 0x02;
export const PART = 0x04;
/** An earlier row is a part of the same sum; and a later one is. */
export const CONTINUES = 0x08;
export const IS_CONTINUED = 0x10;
/** The next row is read in the same request. */
export const HOLDS_NEXT = 0x20;
/** Its mark is NO_MARK. */
export const KEEPS_EXTREMES = 0x40;

export function idNamed(name: string): number | undefined {
  return IDENTITY_NAMES.includes(name) ? RATIO + IDENTITY_NAMES.indexOf(name) : findQuantity(name);
}

export function nameOfId(id: number): string {
  return id >= RATIO ? IDENTITY_NAMES[id - RATIO] : QUANTITIES[id].name;
}

export function isText(type: RowType): type is `text${number}` {
  return type[0] === "t";
}

export function charactersOf(type: RowType): number {
  return Number(type.slice("text".length));
}

export function registersOf(type: RowType): number {
  return isText(type) ? Math.ceil(charactersOf(type) / 2) : Number(type.slice(-2)) / 16;
}

/** By the index in NUMBER_TYPES. */
export const TYPE_REGISTERS = constant(NUMBER_TYPES.map(registersOf));

export function rowCount(rows: DataView): number {
  return rows.byteLength / ROW_BYTES;
}

export function idAt(rows: DataView, index: number): number {
  return rows.getUint8(ROW_BYTES * index + ID_AT);
}

export function flagsAt(rows: DataView, index: number): number {
  return rows.getUint8(ROW_BYTES * index + FLAGS_AT);
}

export function addressAt(rows: DataView, index: number): number {
  return rows.getUint16(ROW_BYTES * index + ADDRESS_AT);
}

/** The address after a row's last register. */
export function limitAt(rows: DataView, index: number): number {
  const type = rows.getUint8(ROW_BYTES * index + TYPE_AT);
  return addressAt(rows, index) + (type > TEXT ? (type - TEXT + 1) >> 1 : TYPE_REGISTERS[type]);
}

export function rowAt({ rows, marks, bounds }: Omit<Rows, "ids">, index: number): ProfileRow {
  const at = ROW_BYTES * index;
  const type = rows.getUint8(at + TYPE_AT);
  const flags = flagsAt(rows, index);
  const mark = rows.getUint8(at + MARK_AT) - 1;
  const absent =
    mark < 0 ? undefined : { text: marks[mark], lowest: bounds[2 * mark], highest: bounds[2 * mark + 1] };
  return {
    code: rows.getUint8(at + CODE_AT) as ReadFunction,
    address: addressAt(rows, index),
    type: type > TEXT ? `text${type - TEXT}` : NUMBER_TYPES[type],
    scale: rows.getFloat64(at + SCALE_AT),
    id: idAt(rows, index),
    isLowFirst: (flags & LOW_FIRST) !== 0,
    isPart: (flags & PART) !== 0,
    absent: flags & KEEPS_EXTREMES ? NO_MARK : absent,
  };
}

export function idMark(id: number): string {
  return String.fromCharCode(1 + id);
}

/** The rows that give a value: none, one, or the parts of its sum. */
export function rowsGiving(profile: Rows, id: number): ProfileRow[] {
  const found: ProfileRow[] = [];
  const mark = idMark(id);
  for (let index = profile.ids.indexOf(mark); index >= 0; index = profile.ids.indexOf(mark, index + 1))
    found.push(rowAt(profile, index));
  return found;
}
