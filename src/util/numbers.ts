import { constant } from "./constant.ts";

/** All that a double holds exactly. A board takes as long over `10 ** n` as over a hundred steps of script. */
const POWERS_OF_TEN = constant(Array.from({ length: 23 }, (_, exponent) => 10 ** exponent));

/** Divides for negative exponents, because 22934 / 100 is 229.34 and 22934 * 0.01 is not. */
export function timesPowerOfTen(value: number, exponent: number): number {
  const size = exponent < 0 ? -exponent : exponent;
  const power = size < POWERS_OF_TEN.length ? POWERS_OF_TEN[size] : 10 ** size;
  return exponent < 0 ? value / power : value * power;
}

/** Drops the digits that a float32 gains when it is widened: 229.33999633 is 229.34 again. @twin */
export function tidyFloat32(value: number): number {
  const short = Number(value.toPrecision(7));
  return Math.fround(short) === Math.fround(value) ? short : Number(value.toPrecision(8));
}

/** As `String(value)`, which takes XS ten times as long for a meter's few digits. @twin */
export function numberText(value: number): string {
  return String(value);
}

export function roundTo(value: number, decimals: number): number {
  return timesPowerOfTen(Math.round(timesPowerOfTen(value, decimals)), -decimals);
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(highest, Math.max(lowest, value));
}

export function padded(value: number, digits: number): string {
  return String(value).padStart(digits, "0");
}
