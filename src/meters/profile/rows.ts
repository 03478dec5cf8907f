import type { ReadFunction } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";

export const TYPES = constant(["u16", "i16", "u32", "i32", "f32", "u64", "i64", "f64"] as const);
export type RowType = (typeof TYPES)[number];
/** In place of a quantity's id. */
export const SERIAL = 0xff;

/** One line of a profile. It is also a span for the planner. */
export interface ProfileRow {
  readonly code: ReadFunction;
  readonly address: number;
  readonly registers: number;
  readonly type: RowType;
  readonly isLowFirst: boolean;
  readonly scale: number;
  readonly id: number;
}

// A profile is kept packed, because an object for each row would cost XS nine slots.
export const ROW_BYTES = 13;
const LOW_FIRST = 0x80;

export function registersOf(type: RowType): number {
  return Number(type.slice(1)) / 16;
}

export function rowCount(rows: DataView): number {
  return rows.byteLength / ROW_BYTES;
}

export function putRow(rows: DataView, index: number, row: ProfileRow): void {
  const at = ROW_BYTES * index;
  rows.setUint8(at, row.code);
  rows.setUint16(at + 1, row.address);
  rows.setUint8(at + 3, TYPES.indexOf(row.type) | (row.isLowFirst ? LOW_FIRST : 0));
  rows.setUint8(at + 4, row.id);
  rows.setFloat64(at + 5, row.scale);
}

export function idAt(rows: DataView, index: number): number {
  return rows.getUint8(ROW_BYTES * index + 4);
}

export function rowAt(rows: DataView, index: number): ProfileRow {
  const at = ROW_BYTES * index;
  const type = TYPES[rows.getUint8(at + 3) & ~LOW_FIRST];
  return {
    code: rows.getUint8(at) as ReadFunction,
    address: rows.getUint16(at + 1),
    registers: registersOf(type),
    type,
    isLowFirst: rows.getUint8(at + 3) >= LOW_FIRST,
    scale: rows.getFloat64(at + 5),
    id: idAt(rows, index),
  };
}

/** The number in a row's registers, unscaled. NaN for a type's extremes, by which meters say "not available". */
export function numberIn({ type, registers, isLowFirst }: ProfileRow, view: DataView, at: number): number {
  const word = (index: number): number => view.getUint16(at + 2 * (isLowFirst ? registers - 1 - index : index));
  if (type[0] === "f") {
    const ordered = new DataView(new ArrayBuffer(8));
    for (let index = 0; index < registers; index++) ordered.setUint16(2 * index, word(index));
    return type === "f32" ? tidyFloat32(ordered.getFloat32(0)) : ordered.getFloat64(0);
  }
  const isSigned = type[0] === "i";
  let value = isSigned ? (word(0) << 16) >> 16 : word(0);
  for (let index = 1; index < registers; index++) value = 0x10000 * value + word(index);
  const limit = 2 ** (16 * registers - (isSigned ? 1 : 0));
  return value === limit - 1 || value === -limit || !Number.isSafeInteger(value) ? Number.NaN : value;
}
