import { QUANTITIES } from "../../meters/quantities.ts";

// A row of cells holds one meter's values. Its `places` give, by quantity id, where the value lies in the row, in units
// of four bytes, or 0 for none. These loops lie under every poll, so each has a twin in C.

/** By quantity id: the bytes of its cell, a float32 or a float64. A text, which C reads as it lies in flash. */
export const WIDTHS = QUANTITIES.map(({ kind }) => (kind === "gauge" || kind === "flags" ? "4" : "8")).join("");

/** NaN where the row has no such cell. @twin */
export function cellValue(places: Uint8Array, widths: string, cells: DataView, row: number, id: number): number {
  const at = 4 * places[id];
  if (at === 0) return Number.NaN;
  return widths[id] === "4" ? cells.getFloat32(row + at) : cells.getFloat64(row + at);
}

/** Fills the cells whose places are below `endPlace`. @twin */
export function storeCells(
  places: Uint8Array,
  widths: string,
  cells: DataView,
  row: number,
  values: Float64Array,
  endPlace: number,
): void {
  for (let id = 0; id < places.length; id++) {
    if (places[id] === 0 || places[id] >= endPlace) continue;
    if (widths[id] === "4") cells.setFloat32(row + 4 * places[id], values[id]);
    else cells.setFloat64(row + 4 * places[id], values[id]);
  }
}

/** The first id from `fromId` on, and before `endId`, that has a value other than its cell's; or -1. @twin */
export function nextChangedCell(
  places: Uint8Array,
  widths: string,
  cells: DataView,
  row: number,
  values: Float64Array,
  fromId: number,
  endId: number,
): number {
  for (let id = fromId; id < endId; id++) {
    if (!Number.isNaN(values[id]) && values[id] !== cellValue(places, widths, cells, row, id)) return id;
  }
  return -1;
}

/** Whether a row has a cell for just these tiers: 0 for none, 1 before `slowPlace`, and 2 from there on. @twin */
export function hasTiers(places: Uint8Array, slowPlace: number, tiers: Uint8Array): boolean {
  return places.every((place, id) => tiers[id] === (place === 0 ? 0 : place < slowPlace ? 1 : 2));
}
