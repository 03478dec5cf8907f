import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { FIXED_DATA_BYTES, FIXED_STATUS_AT, fixedMedium, readFixedData } from "./fixed-data.ts";
import { CI_AT, DATA_AT, DecodeError } from "./frame.ts";
import type { DataRecord } from "./record.ts";
import { type Ending, readVariableData } from "./variable-data.ts";

const APPLICATION_ERROR = 0x70;
export const LONG_HEADER = 0x72;
export const FIXED_DATA = 0x73;
export const NO_HEADER = 0x78;
const SHORT_HEADER = 0x7a;

const HEADER_BYTES: Readonly<Record<number, number | undefined>> = constant({
  [APPLICATION_ERROR]: 0,
  [LONG_HEADER]: 12,
  [FIXED_DATA]: FIXED_DATA_BYTES,
  [NO_HEADER]: 0,
  [SHORT_HEADER]: 4,
});

const APPLICATION_ERRORS = constant([
  "unspecified error",
  "CI field not implemented",
  "buffer too long",
  "too many records",
  "premature end of record",
  "more than ten DIFEs",
  "more than ten VIFEs",
  "reserved error",
  "too busy to answer",
  "too many read-outs",
]);

/** The modes of the configuration word that mean encryption. Older meters put other things there. */
const ENCRYPTION_MODES = constant([2, 3, 4, 5, 7, 8, 9, 10, 13]);

/** A meter's answer (RSP_UD). Fields that its kind of header lacks are undefined. */
export class Telegram {
  /** The identification number: eight digits, and the first part of the secondary address. */
  readonly id?: string;
  readonly manufacturer?: string;
  readonly version?: number;
  readonly medium?: number;
  readonly accessNumber?: number;
  readonly status?: number;
  readonly applicationError?: string;
  /** Where the header ends. */
  readonly recordsAt: number;

  /** Takes a valid long frame. Throws a DecodeError. */
  constructor(readonly frame: Uint8Array) {
    const ci = frame[CI_AT];
    const headerBytes = HEADER_BYTES[ci];
    const end = frame.length - 2;
    if (headerBytes === undefined) throw new DecodeError(CI_AT, `CI ${hexByte(ci)} is no known kind of meter data`);
    this.recordsAt = DATA_AT + headerBytes;
    if (this.recordsAt > end) throw new DecodeError(end, `the frame ends inside the header of CI ${hexByte(ci)}`);

    this.id = identificationOf(frame);
    if (ci === APPLICATION_ERROR) {
      const code = end > DATA_AT ? frame[DATA_AT] : 0;
      this.applicationError = APPLICATION_ERRORS[code] ?? `error ${hexByte(code)}`;
      this.recordsAt = end;
    } else if (ci === FIXED_DATA) {
      this.medium = fixedMedium(frame);
      this.accessNumber = frame[FIXED_STATUS_AT - 1];
      this.status = frame[FIXED_STATUS_AT] & ~0x03;
    } else if (ci !== NO_HEADER) {
      this.accessNumber = frame[this.recordsAt - 4];
      this.status = frame[this.recordsAt - 3];
      const mode = frame[this.recordsAt - 1] & 0x1f;
      // A converter that has decrypted the records leaves the mode, and the two fillers that open them.
      if (mode !== 0 && ENCRYPTION_MODES.includes(mode) && frame[this.recordsAt] !== 0x2f) {
        throw new DecodeError(this.recordsAt - 1, `the records are encrypted (mode ${mode})`);
      }
    }
    if (ci === LONG_HEADER) {
      const code = frame[DATA_AT + 4] | (frame[DATA_AT + 5] << 8);
      this.manufacturer = String.fromCharCode(64 + ((code >> 10) & 31), 64 + ((code >> 5) & 31), 64 + (code & 31));
      this.version = frame[DATA_AT + 6];
      this.medium = frame[DATA_AT + 7];
    }
  }

  /** Pauses after `most` records. To go on, give the ending's `pausedAt` as `from`. */
  readRecords(visit: (record: DataRecord) => void, most = Infinity, from = this.recordsAt): Ending {
    if (this.frame[CI_AT] !== FIXED_DATA) return readVariableData(this.frame, from, visit, most);
    readFixedData(this.frame, visit);
    return { more: false };
  }
}

export function identificationOf(frame: Uint8Array): string | undefined {
  if ((frame[CI_AT] !== LONG_HEADER && frame[CI_AT] !== FIXED_DATA) || frame.length < DATA_AT + 6) return undefined;
  return (identityIn(frame) >>> 0).toString(16).toUpperCase().padStart(8, "0");
}

/** The four bytes that are the identification number, where the header has one. */
export function identityIn(frame: Uint8Array): number {
  return frame[DATA_AT] | (frame[DATA_AT + 1] << 8) | (frame[DATA_AT + 2] << 16) | (frame[DATA_AT + 3] << 24);
}
