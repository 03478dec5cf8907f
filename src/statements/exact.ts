import type { Decimal } from "../serve/replies/tenancies.ts";

// Quantities and prices are whole millionths, and money is whole cents, so that no sum depends on a float.

export const DECIMALS = 6;
export const ONE = 1_000_000n;

export function isDecimal(text: unknown): text is Decimal {
  return typeof text === "string" && /^-?\d{1,12}(\.\d{1,6})?$/.test(text);
}

export function millionthsOf(text: Decimal): bigint {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(DECIMALS, "0"));
}

/** `value` counts units of the last of `decimals` places. Zeros at the end go, down to `least` places. */
export function decimalText(value: bigint, decimals = DECIMALS, least = 0): Decimal {
  const digits = String(magnitude(value)).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, "").padEnd(least, "0");
  return `${value < 0n ? "-" : ""}${digits.slice(0, point)}${fraction && "."}${fraction}`;
}

export function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

export function sum(values: readonly bigint[]): bigint {
  return values.reduce((total, value) => total + value, 0n);
}

/** A half is rounded away from zero. `divisor` is positive. */
export function divided(dividend: bigint, divisor: bigint): bigint {
  return (2n * dividend + (dividend < 0n ? -divisor : divisor)) / (2n * divisor);
}

/** Parts that add up to `whole`. What is left after rounding down goes to the largest remainders, the first on a tie. */
export function shared(whole: bigint, weights: readonly bigint[]): bigint[] {
  if (whole < 0n) return shared(-whole, weights).map((part) => -part);
  const total = sum(weights);
  const parts = weights.map((weight) => (whole * weight) / total);
  const remainderAt = (at: number): bigint => (whole * weights[at]) % total;
  const order = [...weights.keys()].sort((a, b) => Number(remainderAt(b) - remainderAt(a)));
  for (const at of order.slice(0, Number(whole - sum(parts)))) parts[at]++;
  return parts;
}
