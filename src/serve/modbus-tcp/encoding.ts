import { REGISTERS, type RegisterType } from "../../config/register-types.ts";
import { clamp } from "../../util/numbers.ts";

/** What a read gives in place of an exception code: it has succeeded, or must be made again in a later turn. */
export const NO_EXCEPTION = 0;
export const NOT_YET = -1;

/** High word first. NaN is itself in a float, the lowest i64, and 0 in the others. */
export function put(view: DataView, at: number, type: RegisterType, value: number): void {
  if (type === "u16") view.setUint16(at, clamp(value, 0, 0xffff));
  else if (type === "u32") view.setUint32(at, value);
  else if (type === "f32") {
    if (Number.isNaN(value)) view.setUint32(at, 0x7fc00000);
    else view.setFloat32(at, value);
  } else if (type === "i64" || type === "u64") {
    const whole = Math.round(value);
    view.setInt32(at, Number.isNaN(whole) ? -(2 ** 31) : Math.floor(whole / 2 ** 32));
    view.setUint32(at + 4, whole);
  } else if (type === "i16") view.setInt16(at, value);
  else if (type === "i32") view.setInt32(at, value);
  else if (!Number.isNaN(value)) view.setFloat64(at, value);
  else {
    view.setUint32(at, 0x7ff80000);
    view.setUint32(at + 4, 0);
  }
}

export function swapWords(view: DataView, at: number, type: RegisterType): void {
  for (let low = at, high = at + 2 * (REGISTERS[type] - 1); low < high; low += 2, high -= 2) {
    const word = view.getUint16(low);
    view.setUint16(low, view.getUint16(high));
    view.setUint16(high, word);
  }
}

/** A character's code, or that of "?" if it is not printable ASCII. */
export function asciiAt(text: string, index: number): number {
  const code = text.charCodeAt(index);
  return code >= 0x20 && code < 0x7f ? code : 0x3f;
}
