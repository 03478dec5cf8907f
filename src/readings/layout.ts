import { QUANTITIES } from "../meters/quantities.ts";
import { UNREAD } from "../meters/reading.ts";
import { matchLength } from "../util/bytes.ts";

const MAX_SHARED = 16;

/** Where a meter keeps each of its quantities. Meters that have the same ones share a layout. */
export class Layout {
  /** By quantity id: UNREAD, LIVE or SLOW. */
  readonly tiers: Uint8Array;
  readonly byteLength: number;
  /** By quantity id, in units of four bytes. */
  private readonly places = new Uint8Array(QUANTITIES.length);

  constructor(tiers: Uint8Array) {
    this.tiers = tiers.slice();
    let place = 0;
    QUANTITIES.forEach(({ kind }, id) => {
      this.places[id] = place;
      if (tiers[id] !== UNREAD) place += kind === "gauge" ? 1 : 2;
    });
    this.byteLength = 4 * place;
  }

  get(cells: DataView, id: number): number {
    if (this.tiers[id] === UNREAD) return Number.NaN;
    const at = 4 * this.places[id];
    return QUANTITIES[id].kind === "gauge" ? cells.getFloat32(at) : cells.getFloat64(at);
  }

  set(cells: DataView, id: number, value: number): void {
    if (QUANTITIES[id].kind === "gauge") cells.setFloat32(4 * this.places[id], value);
    else cells.setFloat64(4 * this.places[id], value);
  }
}

/** The layout for these tiers, from `shared` if it is there. */
export function layoutFor(tiers: Uint8Array, shared: Layout[]): Layout {
  let layout = shared.find((known) => matchLength(known.tiers, 0, tiers) === tiers.length);
  if (!layout) {
    layout = new Layout(tiers);
    if (shared.push(layout) > MAX_SHARED) shared.shift();
  }
  return layout;
}
