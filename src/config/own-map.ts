import { QUANTITIES } from "../meters/quantities.ts";
import { BILLABLE } from "../meters/shared/counters.ts";
import { constant } from "../util/constant.ts";
import { REGISTERS, type RegisterType } from "./register-types.ts";

/** A value's code is a quantity's id, or that id after FIRST_FROZEN_CODE, or a state's index after FIRST_STATE_CODE. */
export const FIRST_FROZEN_CODE = QUANTITIES.length;
export const FIRST_STATE_CODE = 2 * QUANTITIES.length;
export const STATE_NAMES = constant([
  "quality",
  "age",
  "time",
  "serial",
  "alarms",
  "slow_age",
  "freeze_time",
  "freeze_method",
]);
/** By code; empty for what is not served. */
export const VALUE_NAMES: readonly string[] = constant([
  ...QUANTITIES.map(({ name, kind }) => (kind === "flags" ? "" : name)),
  ...QUANTITIES.map(({ name }, id) => (BILLABLE.includes(id) ? `freeze_${name}` : "")),
  ...STATE_NAMES,
]);
export const TYPES = constant(Object.keys(REGISTERS) as RegisterType[]);
export const ORDERS = constant(["high-first", "low-first"] as const);

export interface OwnRow {
  readonly unit: number;
  readonly address: number;
  /** An index into the map's `meterIds`. */
  readonly meter: number;
  readonly code: number;
  readonly type: RegisterType;
  /** The value is the register times this. */
  readonly scale: number;
  /** Undefined: the server's. */
  readonly order: (typeof ORDERS)[number] | undefined;
  /** A value that is stale, absent or too large reads as its type's mark. Otherwise the read gets an exception. */
  readonly marksMissing: boolean;
}

// A row's bytes. The first four are its place: unit and address as one number, by which the rows are sorted.
const CODE_AT = 4;
const METER_AT = 6;
const FORM_AT = 7;
const SCALE_AT = 8;
const ROW_BYTES = 16;
const ROWS_PER_GROWTH = 32;
const ADDRESSES = 0x10000;
// The bits of FORM_AT above the type's index.
const TYPE_MASK = 7;
const ORDER_SHIFT = 3;
const MARKS_MISSING = 0x20;

/** The registers that the user has laid out. They are packed, as an object a row would fill a board's heap. */
export class OwnMap {
  readonly meterIds: string[] = [];
  readonly units: number[] = [];
  length = 0;
  hasFrozen = false;
  private cells = new DataView(new ArrayBuffer(0));

  /** For the readers, while they build it. The row must not overlap another. */
  insert({ unit, address, meter, code, type, scale, order, marksMissing }: OwnRow): void {
    const at = ROW_BYTES * this.firstFrom(unit, address);
    const end = ROW_BYTES * this.length++;
    if (end === this.cells.byteLength) {
      const grown = new Uint8Array(end + ROWS_PER_GROWTH * ROW_BYTES);
      grown.set(new Uint8Array(this.cells.buffer));
      this.cells = new DataView(grown.buffer);
    }
    const { cells } = this;
    new Uint8Array(cells.buffer).copyWithin(at + ROW_BYTES, at, end);
    const orderBits = (order ? ORDERS.indexOf(order) + 1 : 0) << ORDER_SHIFT;
    cells.setUint32(at, unit * ADDRESSES + address);
    cells.setUint16(at + CODE_AT, code);
    cells.setUint8(at + METER_AT, meter);
    cells.setUint8(at + FORM_AT, TYPES.indexOf(type) | orderBits | (marksMissing ? MARKS_MISSING : 0));
    cells.setFloat64(at + SCALE_AT, scale);
    if (!this.units.includes(unit)) this.units.push(unit);
    this.hasFrozen ||= VALUE_NAMES[code].startsWith("freeze_");
  }

  codeAt(index: number): number {
    return this.cells.getUint16(ROW_BYTES * index + CODE_AT);
  }

  rowAt(index: number): OwnRow {
    const { cells } = this;
    const at = ROW_BYTES * index;
    const place = cells.getUint32(at);
    const form = cells.getUint8(at + FORM_AT);
    const order = (form >> ORDER_SHIFT) & 3;
    return {
      unit: place >> 16,
      address: place & 0xffff,
      meter: cells.getUint8(at + METER_AT),
      code: cells.getUint16(at + CODE_AT),
      type: TYPES[form & TYPE_MASK],
      scale: cells.getFloat64(at + SCALE_AT),
      order: order ? ORDERS[order - 1] : undefined,
      marksMissing: (form & MARKS_MISSING) !== 0,
    };
  }

  /** The index of the first row that starts at this address or after it. */
  firstFrom(unit: number, address: number): number {
    const place = unit * ADDRESSES + address;
    let low = 0;
    for (let high = this.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.cells.getUint32(ROW_BYTES * middle) < place) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The same, but it may start before the address, and reach into it. */
  firstReaching(unit: number, address: number): number {
    const index = this.firstFrom(unit, address);
    const before = index > 0 ? this.rowAt(index - 1) : undefined;
    return before?.unit === unit && before.address + REGISTERS[before.type] > address ? index - 1 : index;
  }
}
