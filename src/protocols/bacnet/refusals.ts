import { constant } from "../../util/constant.ts";
import { BusFault } from "../line/fault.ts";
import { ABORT, ERROR, REJECT } from "./protocol.ts";
import { ENUMERATED, TagReader } from "./tags.ts";

export const UNKNOWN_OBJECT = 31;
export const UNKNOWN_PROPERTY = 32;
export const NO_SPACE_IN_LIST = 19;
export const INVALID_INDEX = 42;
export const NOT_SUPPORTED = 45;
export const NOT_AN_ARRAY = 50;
export const BUFFER_OVERFLOW = 1;
export const NO_SEGMENTATION = 4;
export const OUT_OF_RESOURCES = 9;
export const INVALID_TAG = 4;
export const MISSING_PARAMETER = 5;
export const OUT_OF_RANGE = 6;
export const TOO_MANY_ARGUMENTS = 7;
export const UNRECOGNISED_SERVICE = 9;

const ERRORS: Readonly<Record<number, string | undefined>> = constant({
  0: "no reason given",
  2: "configuration in progress",
  3: "device busy",
  7: "inconsistent parameters",
  9: "invalid data type",
  13: "invalid parameter data type",
  16: "missing required parameter",
  18: "no space for the object",
  19: "no space to add to the list",
  20: "no space to write the property",
  25: "operational problem",
  26: "wrong password",
  27: "read access denied",
  29: "service request denied",
  30: "time-out",
  31: "unknown object",
  32: "unknown property",
  36: "unsupported object type",
  37: "value out of range",
  40: "write access denied",
  41: "character set not supported",
  42: "invalid array index",
  43: "COV subscription failed",
  44: "not a COV property",
  45: "optional function not supported",
  47: "data type not supported",
  48: "duplicate name",
  50: "the property is not an array",
});

const REJECTS = constant([
  "no reason given",
  "buffer overflow",
  "inconsistent parameters",
  "invalid parameter data type",
  "invalid tag",
  "missing required parameter",
  "parameter out of range",
  "too many arguments",
  "undefined enumeration",
  "unrecognised service",
]);

const ABORTS = constant([
  "no reason given",
  "buffer overflow",
  "invalid message in this state",
  "pre-empted by a more urgent task",
  "segmentation not supported",
  "security error",
  "insufficient security",
  "window size out of range",
  "the application took too long",
  "out of resources",
  "time-out",
  "message too long",
]);

/** A refusal's `code` is its APDU's type, and its own number below that. */
export function refusalCode(type: number, number: number): number {
  return (type << 16) | number;
}

function fault(type: number, kind: string, number: number, words: string | undefined): BusFault {
  return new BusFault(
    "refused",
    `BACnet ${kind} ${number} (${words ?? "an uncommon code"})`,
    refusalCode(type, number),
  );
}

/** Reads an error's class and code. */
function errorFault(tags: TagReader): BusFault {
  tags.unsigned(ENUMERATED);
  const code = tags.unsigned(ENUMERATED);
  return fault(ERROR, "error", code, ERRORS[code]);
}

/** What a reply says in words, if it is an error, a reject or an abort. */
export function refusalOf(apdu: Uint8Array): BusFault | undefined {
  const type = apdu[0] & 0xf0;
  if (type === REJECT) return fault(REJECT, "reject", apdu[2], REJECTS[apdu[2]]);
  if (type === ABORT) return fault(ABORT, "abort", apdu[2], ABORTS[apdu[2]]);
  return type === ERROR ? errorFault(new TagReader(apdu, 3)) : undefined;
}

/** Whether a fault says only that the device has no such object or property. */
export function isAbsence(error: unknown): boolean {
  const code = error instanceof BusFault ? error.code : 0;
  return code === refusalCode(ERROR, UNKNOWN_OBJECT) || code === refusalCode(ERROR, UNKNOWN_PROPERTY);
}
