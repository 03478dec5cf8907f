import { LIVE, type Reading, SLOW } from "../../meters/shared/reading.ts";
import { cellValue, hasTiers, nextChangedCell, storeCells, WIDTHS } from "./cells.ts";

const MAX_SHARED = 16;
/** A row opens with three times, of which the first is NaN while the row is free. */
const TIMES_BYTES = 24;
/** A place is a byte. */
const PLACES = 256;

/** The readings of the meters that are alike, a row each: a buffer for each meter would cost XS slots. */
export class Layout {
  cells = new DataView(new ArrayBuffer(0));
  /** As in cells.ts. The slow values follow the live ones. */
  readonly places = new Uint8Array(WIDTHS.length);
  readonly slowPlace: number;
  /** That of its first meter, or null for none. The meters that have the same keep no copy. */
  scaling?: string | null;
  private readonly rowBytes: number;

  /** `identity` is the model name and firmware that the meters give, and `setup` what their driver has learnt. */
  constructor(
    tiers: Uint8Array,
    readonly identity: string | undefined,
    readonly setup: string,
  ) {
    let place = TIMES_BYTES / 4;
    const placeAll = (tier: number): number => {
      for (let id = tiers.indexOf(tier); id >= 0; id = tiers.indexOf(tier, id + 1)) {
        if (place >= PLACES) throw new RangeError("a meter has more values than a row holds");
        this.places[id] = place;
        place += Number(WIDTHS[id]) / 4;
      }
      return place;
    };
    this.slowPlace = placeAll(LIVE);
    this.rowBytes = 4 * placeAll(SLOW);
  }

  fits(tiers: Uint8Array, identity: string | undefined, setup: string): boolean {
    return identity === this.identity && setup === this.setup && hasTiers(this.places, this.slowPlace, tiers);
  }

  isSlow(id: number): boolean {
    return this.places[id] >= this.slowPlace;
  }

  hasAny(ids: readonly number[]): boolean {
    const { places } = this;
    for (let at = 0; at < ids.length; at++) if (places[ids[at]] !== 0) return true;
    return false;
  }

  /** Gives the row's offset in `cells`. */
  takeRow(): number {
    const { cells, rowBytes } = this;
    let row = 0;
    while (row < cells.byteLength && !Number.isNaN(cells.getFloat64(row))) row += rowBytes;
    if (row === cells.byteLength) {
      const grown = new Uint8Array(row + rowBytes);
      grown.set(new Uint8Array(cells.buffer));
      this.cells = new DataView(grown.buffer);
    }
    this.cells.setFloat64(row, -Infinity);
    return row;
  }

  freeRow(row: number): void {
    this.cells.setFloat64(row, Number.NaN);
  }

  /** A layout whose only row is a copy of this one. */
  copyOf(row: number): Layout {
    return Object.setPrototypeOf({ cells: new DataView(this.cells.buffer.slice(row, row + this.rowBytes)) }, this);
  }

  get(row: number, id: number): number {
    return cellValue(this.places, WIDTHS, this.cells, row, id);
  }

  /** The first id from `fromId` on, and before `endId`, that has a value other than the stored one; or -1. */
  nextChanged(row: number, values: Float64Array, fromId: number, endId: number): number {
    return nextChangedCell(this.places, WIDTHS, this.cells, row, values, fromId, endId);
  }

  store(row: number, values: Float64Array, withSlow: boolean): void {
    storeCells(this.places, WIDTHS, this.cells, row, values, withSlow ? PLACES : this.slowPlace);
  }
}

/** The layout for a full reading: the meter's own if it still fits, else one from `shared` if it is there. */
export function layoutFor(
  { tiers, product, firmware }: Reading,
  setup: string,
  own: Layout | undefined,
  shared: Layout[],
): Layout {
  const identity = [product, firmware].join(" ").trim() || undefined;
  let layout = own?.fits(tiers, identity, setup) ? own : shared.find((known) => known.fits(tiers, identity, setup));
  layout ??= new Layout(tiers, identity, setup);
  if (!shared.includes(layout) && shared.push(layout) > MAX_SHARED) shared.shift();
  return layout;
}
