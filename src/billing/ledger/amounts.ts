import { QUANTITIES } from "../../meters/quantities.ts";
import { clamp, roundTo } from "../../util/numbers.ts";
import type { BitReader, BitWriter } from "./bits.ts";

// An amount is a counter's reading, or a difference of two, in the counter's unit.

const MAX_PARTS = 1e15;

/** The ledger counts thousandths of a unit, and millionths of a cubic metre. */
export function partsPerUnit(id: number): number {
  return QUANTITIES[id].unit === "m3" ? 1e6 : 1e3;
}

export function isStorable(id: number, amount: number): boolean {
  return Math.abs(amount) * partsPerUnit(id) < MAX_PARTS;
}

/** Rounds to what the ledger counts, which also drops the stray digits of a sum. */
export function tidy(id: number, amount: number): number {
  if (Number.isInteger(amount)) return amount + 0;
  const parts = partsPerUnit(id);
  return Math.round(amount * parts) / parts + 0;
}

/** A share of an amount, in whole Wh or in thousandths of another unit. */
export function portionOf(id: number, amount: number, share: number): number {
  return Math.min(amount, roundTo(amount * clamp(share, 0, 1), QUANTITIES[id].unit.endsWith("h") ? 0 : 3));
}

export function writeAmount(out: BitWriter, id: number, amount: number): void {
  if (!out.flag(amount !== 0)) return;
  out.flag(amount < 0);
  const scale = out.flag(!Number.isInteger(amount)) ? partsPerUnit(id) : 1;
  out.whole(Math.round(Math.abs(amount) * scale));
}

export function readAmount(bits: BitReader, id: number): number {
  if (!bits.flag()) return 0;
  const sign = bits.flag() ? -1 : 1;
  const scale = bits.flag() ? partsPerUnit(id) : 1;
  return (sign * bits.whole()) / scale;
}
