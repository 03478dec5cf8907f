import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { decodeValue, FIELD_BYTES, reversedText, VARIABLE, variableLength } from "./data-field.ts";
import { applyExtensions, MAKER_SPECIFIC } from "./extensions.ts";
import { DecodeError } from "./frame.ts";
import type { DataRecord, RecordFunction } from "./record.ts";
import { FB_TABLE, FD_TABLE, PRIMARY_TABLE, plain, type ValueInfo } from "./value-tables.ts";

const EXTENDED = 0x80;
const MAX_EXTENSIONS = 10;
const MAKER_DATA = 0x0f;
const MORE_FOLLOWS = 0x1f;
const FILLER = 0x2f;
const PLAIN_TEXT = 0x7c;
const FUNCTIONS: readonly RecordFunction[] = constant(["instantaneous", "maximum", "minimum", "during error"]);
const RESERVED = constant(plain("reserved"));

/** How a telegram's records ended. */
export interface Ending {
  /** The meter has another telegram. */
  readonly more: boolean;
  readonly makerData?: Uint8Array;
  /** A record's length could not be known, so it and all after it are lost. */
  readonly error?: DecodeError;
  /** Where the next record stands, if as many have been read as were asked for. */
  readonly pausedAt?: number;
}

/** Reads the records of the variable data structure. They are handed over one by one, to spare the heap. */
export function readVariableData(
  frame: Uint8Array,
  start: number,
  visit: (record: DataRecord) => void,
  most: number,
): Ending {
  const cursor = new RecordCursor(frame, start);
  let count = 0;
  try {
    while (cursor.at < cursor.end) {
      const dif = frame[cursor.at];
      if (dif === MAKER_DATA || dif === MORE_FOLLOWS) {
        return { more: dif === MORE_FOLLOWS, makerData: frame.subarray(cursor.at + 1, cursor.end) };
      }
      if (dif === FILLER) cursor.at++;
      else if (cursor.isAtPadding()) break;
      else if (count++ === most) return { more: false, pausedAt: cursor.at };
      else visit(cursor.record());
    }
  } catch (error) {
    if (error instanceof DecodeError) return { more: false, error };
    throw error;
  }
  return { more: false };
}

class RecordCursor {
  readonly end: number;

  constructor(
    private readonly frame: Uint8Array,
    public at: number,
  ) {
    this.end = frame.length - 2;
  }

  record(): DataRecord {
    const { frame } = this;
    const offset = this.at++;
    const dif = frame[offset];
    const record: DataRecord = {
      offset,
      vifAt: 0,
      dataAt: 0,
      end: 0,
      function: FUNCTIONS[(dif >> 4) & 3],
      storage: (dif >> 6) & 1,
      tariff: 0,
      subunit: 0,
      info: RESERVED,
      coding: dif & 0x0f,
      value: null,
    };
    if (record.coding === 0x0f) throw new DecodeError(offset, `DIF ${hexByte(dif)} has no known length`);
    for (let n = 0, at = this.skipExtensions(dif, "DIFE"); at < this.at; n++, at++) {
      record.storage += (frame[at] & 0x0f) * 2 ** (4 * n + 1);
      record.tariff |= ((frame[at] >> 4) & 3) << (2 * n);
      record.subunit |= ((frame[at] >> 6) & 1) << n;
    }
    this.readValueInfo(record);

    const length =
      record.coding === VARIABLE ? variableLength(frame[this.skip(1, "LVAR")]) : FIELD_BYTES[record.coding];
    if (length === undefined) throw new DecodeError(this.at - 1, `LVAR ${hexByte(frame[this.at - 1])} is reserved`);
    record.dataAt = this.skip(length, "data");
    record.end = this.at;
    decodeValue(record, frame);
    return record;
  }

  private readValueInfo(record: DataRecord): void {
    const { frame } = this;
    record.vifAt = this.skip(1, "VIF");
    const vif = frame[record.vifAt];
    const hasText = (vif & 0x7f) === PLAIN_TEXT;
    // The standard puts a unit's text after the VIFEs. Elvaco and others put it before them.
    const isTextFirst = hasText && (!(vif & EXTENDED) || this.isTextAt(this.at));
    let info = isTextFirst ? this.readUnit() : PRIMARY_TABLE[vif & 0x7f];
    let extensionsAt = this.skipExtensions(vif, "VIFE");
    const extensionsEnd = this.at;
    if (hasText && !isTextFirst) info = this.readUnit();
    else if (vif === 0xfb) info = FB_TABLE[frame[extensionsAt++] & 0x7f];
    else if (vif === 0xfd) info = FD_TABLE[frame[extensionsAt++] & 0x7f];
    // As a VIF, "manufacturer specific" does to the bytes after it what it does as a VIFE.
    else if ((vif & 0x7f) === MAKER_SPECIFIC) extensionsAt--;

    record.info = info ?? RESERVED;
    if (!info) record.problem = "reserved VIF";
    else if (extensionsAt < extensionsEnd) applyExtensions(record, frame, extensionsAt, extensionsEnd);
  }

  private readUnit(): ValueInfo {
    const { frame } = this;
    return plain("plain text", reversedText(frame, this.skip(frame[this.skip(1, "unit")], "unit"), this.at));
  }

  /** A VIFE that is taken for a length is followed by the true length, which is no printable character. */
  private isTextAt(at: number): boolean {
    const { frame } = this;
    return at + frame[at] < this.end && frame[at + 1] >= 0x20 && !(frame[at] & EXTENDED);
  }

  /** Some meters fill a telegram up with FF or 00, and not with the standard's 2F. */
  isAtPadding(): boolean {
    const { frame, at, end } = this;
    const first = frame[at];
    return (first === 0 || first === 0xff) && frame.subarray(at, end).every((byte) => byte === first);
  }

  /** Passes the extension bytes that `field` announces, and gives the place of the first. */
  private skipExtensions(field: number, name: string): number {
    const start = this.at;
    for (let byte = field; byte & EXTENDED; byte = this.frame[this.skip(1, name)]) {
      if (this.at - start === MAX_EXTENSIONS) throw new DecodeError(this.at, `a record has more than ten ${name}s`);
    }
    return start;
  }

  private skip(length: number, name: string): number {
    if (this.at + length > this.end) throw new DecodeError(this.at, `the frame ends inside a record's ${name}`);
    this.at += length;
    return this.at - length;
  }
}
