import { SEGMENTS } from "./layout.ts";

const sum = (counts: Uint16Array): number => counts.reduce((total, count) => total + count, 0);

/** The damage that has been found, by segment, so that it is forgotten when the segment is written anew. */
export class Damage {
  private readonly lost = new Uint16Array(SEGMENTS);
  private readonly spared = new Uint16Array(SEGMENTS);

  constructor(private readonly report: (text: string) => void) {}

  /** Freezes that cannot be read. */
  get freezes(): number {
    return sum(this.lost);
  }

  /** Headers and key records whose second copy is whole. */
  get copies(): number {
    return sum(this.spared);
  }

  /** There is at least this much. */
  note(segment: number, freezes: number, copies: number): void {
    const isNew = freezes > this.lost[segment] || copies > this.spared[segment];
    this.lost[segment] = Math.max(this.lost[segment], freezes);
    this.spared[segment] = Math.max(this.spared[segment], copies);
    if (isNew)
      this.report(`the ledger is damaged: ${this.freezes} freezes and ${this.copies} spare copies are lost`);
  }

  clear(segment: number): void {
    this.lost[segment] = this.spared[segment] = 0;
  }
}
