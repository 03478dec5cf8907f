import { printable } from "../../util/bytes.ts";
import type { Steps } from "../../util/steps.ts";
import { MAX_VARIABLES, type Variable } from "./interface.ts";

export const MAX_DESCRIPTION_BYTES = 12_288;

const HAS_RECORD = 0x80;
// What a variable's record holds, in this order.
const MAX_RATE = 0x80;
const RATE = 0x40;
const NAME = 0x20;
const TEXT = 0x10;
const COUNT = 0x08;

/** From the first bytes: how many there are in all. 0 for a description that lists no variables, or too many. */
export function describedLength(start: ArrayLike<number>): number {
  const length = 256 * start[0] + start[1];
  return start[3] <= 1 && length <= MAX_DESCRIPTION_BYTES ? length : 0;
}

/** The variables that have names in a node's self-identification data, of version 0 or 1. Undefined if it is damaged. */
export function* parseDescription(bytes: Uint8Array): Steps<Variable[] | undefined> {
  if (bytes.length < 6 || bytes[3] > 1) return undefined;
  const version = bytes[3];
  const count = bytes[2] + 256 * version * bytes[4];
  const listAt = 5 + version;
  let at = listAt + 2 * count;
  const takeText = (): Uint8Array => {
    const start = at;
    const end = bytes.indexOf(0, start);
    at = end < 0 ? Infinity : end + 1;
    return bytes.subarray(start, Math.max(start, end));
  };
  if (count > MAX_VARIABLES) return undefined;
  takeText();
  const variables: Variable[] = [];
  for (let entry = 0, index = 0; entry < count && at <= bytes.length; entry++) {
    const parts = bytes[listAt + 2 * entry] & HAS_RECORD ? bytes[at++] : 0;
    if (parts & MAX_RATE) at++;
    if (parts & RATE) at++;
    const name = parts & NAME ? printable(takeText().subarray(0, 32)) : "";
    if (parts & TEXT) takeText();
    // From version 1 on, an array has one entry for all its indexes.
    const elements = parts & COUNT && version > 0 ? 256 * bytes[at] + bytes[at + 1] : 1;
    if (parts & COUNT) at += 2;
    if (name && elements <= 1) variables.push({ name, index, type: bytes[listAt + 2 * entry + 1] });
    index += Math.max(1, elements);
    if (entry % 8 === 7) yield "";
  }
  return at <= bytes.length ? variables : undefined;
}
