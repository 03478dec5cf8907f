import { decodeValue } from "./data-field.ts";
import { DATA_AT } from "./frame.ts";
import type { DataRecord } from "./record.ts";
import { FIXED_TABLE, plain } from "./value-tables.ts";

export const FIXED_DATA_BYTES = 16;
export const FIXED_STATUS_AT = DATA_AT + 5;
const UNITS_AT = DATA_AT + 6;
const COUNTERS_AT = DATA_AT + 8;
const BINARY_COUNTERS = 0x01;
const STORED_AT_FIXED_DATE = 0x02;
/** As the second counter's unit: the first one's, at an earlier time. */
const HISTORIC = 0x3e;

export function fixedMedium(frame: Uint8Array): number {
  return (frame[UNITS_AT] >> 6) | ((frame[UNITS_AT + 1] >> 6) << 2);
}

/** Reads the two counters of the fixed data structure (CI 73). */
export function readFixedData(frame: Uint8Array, visit: (record: DataRecord) => void): void {
  const status = frame[FIXED_STATUS_AT];
  for (let index = 0; index < 2; index++) {
    const isHistoric = (frame[UNITS_AT + index] & 0x3f) === HISTORIC;
    const info = FIXED_TABLE[frame[UNITS_AT + (isHistoric ? 0 : index)] & 0x3f];
    const offset = COUNTERS_AT + 4 * index;
    const record: DataRecord = {
      offset,
      vifAt: offset,
      dataAt: offset,
      end: offset + 4,
      function: "instantaneous",
      storage: isHistoric || status & STORED_AT_FIXED_DATE ? 1 : 0,
      tariff: 0,
      subunit: 0,
      info: info ?? plain("reserved"),
      coding: status & BINARY_COUNTERS ? 0x04 : 0x0c,
      value: null,
      problem: info ? undefined : "reserved unit",
    };
    decodeValue(record, frame);
    visit(record);
  }
}
