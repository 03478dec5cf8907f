import { constant } from "../../util/constant.ts";
import {
  ADDRESS_AT,
  addressAt,
  CODE_AT,
  CONTINUES,
  charactersOf,
  FLAGS_AT,
  flagsAt,
  HOLDS_NEXT,
  ID_AT,
  IS_CONTINUED,
  IS_SLOW,
  idAt,
  idMark,
  isText,
  KEEPS_EXTREMES,
  LOW_FIRST,
  limitAt,
  MARK_AT,
  type Mark,
  NO_MARK,
  NUMBER_TYPES,
  PART,
  type ProfileRow,
  ROW_BYTES,
  type Rows,
  SCALE_AT,
  TEXT,
  TYPE_AT,
} from "./rows.ts";

export const MAX_ROWS = 64;
const NONE = constant([]);

/** Packs rows as they come, in the order of their registers. */
export class RowPacker {
  count = 0;
  marks: readonly string[] = NONE;
  bounds: readonly number[] = NONE;
  private readonly bytes = new Uint8Array(ROW_BYTES * MAX_ROWS);
  readonly rows = new DataView(this.bytes.buffer);

  add({ code, address, type, scale, id, isLowFirst, isPart, isSlow, absent }: ProfileRow): void {
    const { rows } = this;
    let at = 0;
    const end = ROW_BYTES * this.count++;
    while (at < end && this.placeAt(at) <= 0x10000 * code + address) at += ROW_BYTES;
    this.bytes.copyWithin(at + ROW_BYTES, at, end);
    rows.setUint8(at + CODE_AT, code);
    rows.setUint16(at + ADDRESS_AT, address);
    rows.setUint8(at + TYPE_AT, isText(type) ? TEXT + charactersOf(type) : NUMBER_TYPES.indexOf(type));
    rows.setUint8(at + ID_AT, id);
    const flags = (isLowFirst ? LOW_FIRST : 0) | (isPart ? PART : 0) | (isSlow ? IS_SLOW : 0);
    rows.setUint8(at + FLAGS_AT, flags | (absent === NO_MARK ? KEEPS_EXTREMES : 0));
    rows.setUint8(at + MARK_AT, absent && absent !== NO_MARK ? 1 + this.indexOf(absent) : 0);
    rows.setFloat64(at + SCALE_AT, scale);
  }

  /**
   * Links the parts of each sum. Parts in adjoining registers are held in one read, if `maxRead` allows: kWh and the
   * Wh beyond them would be a whole kWh off if the meter carried between two requests.
   */
  finish(maxRead: number): Rows {
    const rows = new DataView(this.bytes.slice(0, ROW_BYTES * this.count).buffer);
    const mark = (index: number, flag: number): void =>
      rows.setUint8(ROW_BYTES * index + FLAGS_AT, flagsAt(rows, index) | flag);
    for (let index = 0, leader = 0; index < this.count; index++) {
      if (index === 0 || !(flagsAt(rows, index - 1) & HOLDS_NEXT)) leader = index;
      if (!(flagsAt(rows, index) & PART)) continue;
      let next = index + 1;
      while (next < this.count && idAt(rows, next) !== idAt(rows, index)) next++;
      if (next === this.count) continue;
      mark(index, IS_CONTINUED);
      mark(next, CONTINUES);
      const distance = this.placeAt(ROW_BYTES * next) - this.placeAt(ROW_BYTES * index);
      const adjoins = next === index + 1 && distance === limitAt(rows, index) - addressAt(rows, index);
      if (adjoins && limitAt(rows, next) - addressAt(rows, leader) <= maxRead) mark(index, HOLDS_NEXT);
    }
    let ids = "";
    for (let index = 0; index < this.count; index++) ids += idMark(idAt(rows, index));
    return { rows, marks: this.marks, bounds: this.bounds, ids };
  }

  private placeAt(at: number): number {
    return 0x10000 * this.rows.getUint8(at + CODE_AT) + this.rows.getUint16(at + ADDRESS_AT);
  }

  private indexOf(mark: Mark): number {
    const index = this.marks.findIndex((text, at) => text === mark.text && this.bounds[2 * at] === mark.lowest);
    if (index >= 0) return index;
    this.marks = [...this.marks, mark.text];
    this.bounds = [...this.bounds, mark.lowest, mark.highest];
    return this.marks.length - 1;
  }
}
