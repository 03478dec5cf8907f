import { ascii, bcd, float32LittleEndian, littleEndian } from "./device.ts";
import { hex } from "./mbus-device.ts";

/** A record for each value. A "#" in the code stands for the value's number, counted from `first`. */
export function records(
  code: string,
  encode: (value: number) => number[],
  values: readonly number[],
  first = 1,
): number[] {
  return values.flatMap((value, index) => [...hex(code.replace("#", String(first + index))), ...encode(value)]);
}

/** F as the top digit is the minus sign. */
export const decimal = (bytes: number, scale: number) => (value: number) =>
  bcd(Math.abs(value * scale), bytes).map((byte, at) => (value < 0 && at === bytes - 1 ? byte | 0xf0 : byte));
export const integer = (bytes: number, scale: number) => (value: number) => littleEndian(value * scale, bytes);
export const real = (scale: number) => (value: number) => float32LittleEndian(value * scale);
export const text = (code: string, value: string): number[] => [
  ...hex(code),
  value.length,
  ...ascii(value).reverse(),
];
