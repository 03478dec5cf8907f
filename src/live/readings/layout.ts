import { QUANTITIES } from "../../meters/quantities.ts";
import { LIVE, type Reading, SLOW } from "../../meters/shared/reading.ts";
import { constant } from "../../util/constant.ts";

const MAX_SHARED = 16;
const COUNT = QUANTITIES.length;
/** A row opens with three times, of which the first is NaN while the row is free. */
const TIMES_BYTES = 24;
/** By quantity id: the bytes of its cell, a float32 or a float64. */
const CELL_BYTES = constant(QUANTITIES.map(({ kind }) => (kind === "gauge" || kind === "flags" ? 4 : 8)));

/** The readings of the meters that are alike, a row each: a buffer for each meter would cost XS slots. */
export class Layout {
  cells = new DataView(new ArrayBuffer(0));
  private readonly rowBytes: number;
  /** By quantity id its place in a row, in units of four bytes, or 0; then the live ids, and the slow ones. */
  private readonly table: Uint8Array;
  private readonly liveEnd: number;

  /** `identity` is the model name and firmware that the meters give, and `setup` what their driver has learnt. */
  constructor(
    tiers: Uint8Array,
    readonly identity: string | undefined,
    readonly setup: string,
  ) {
    const table = new Uint8Array(2 * COUNT);
    let end = COUNT;
    let at = TIMES_BYTES;
    const placeAll = (tier: number): number => {
      for (let id = tiers.indexOf(tier); id >= 0; id = tiers.indexOf(tier, id + 1)) {
        table[end++] = id;
        table[id] = at / 4;
        at += CELL_BYTES[id];
      }
      return end;
    };
    this.liveEnd = placeAll(LIVE);
    this.table = table.slice(0, placeAll(SLOW));
    this.rowBytes = at;
  }

  fits(tiers: Uint8Array, identity: string | undefined, setup: string): boolean {
    if (identity !== this.identity || setup !== this.setup) return false;
    const { table, liveEnd } = this;
    const listed = new Uint8Array(COUNT);
    for (let index = COUNT, end = table.length; index < end; index++)
      listed[table[index]] = index < liveEnd ? LIVE : SLOW;
    for (let id = 0; id < COUNT; id++) if (listed[id] !== tiers[id]) return false;
    return true;
  }

  /** The slow values follow the live ones in a row. */
  isSlow(id: number): boolean {
    const { table, liveEnd } = this;
    return liveEnd < table.length && table[id] >= table[table[liveEnd]];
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

  copyOf(row: number): DataView {
    return new DataView(this.cells.buffer.slice(row, row + this.rowBytes));
  }

  /** For a copy of a row, give it as `cells`, and 0 as `row`. */
  get(row: number, id: number, cells: DataView = this.cells): number {
    const at = 4 * this.table[id];
    if (at === 0) return Number.NaN;
    return CELL_BYTES[id] === 4 ? cells.getFloat32(row + at) : cells.getFloat64(row + at);
  }

  store(row: number, values: Float64Array, withSlow: boolean): void {
    const { table, cells } = this;
    for (let index = COUNT, end = withSlow ? table.length : this.liveEnd; index < end; index++) {
      const id = table[index];
      if (CELL_BYTES[id] === 4) cells.setFloat32(row + 4 * table[id], values[id]);
      else cells.setFloat64(row + 4 * table[id], values[id]);
    }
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
