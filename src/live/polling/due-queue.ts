/** Meters' indexes in the order in which they fall due. Of equals, the one added first goes first. */
export class DueQueue {
  private length = 0;

  /** `order` has room for every meter. */
  constructor(
    private readonly dueAtMs: Float64Array,
    private readonly order: Uint8Array,
  ) {}

  get first(): number {
    return this.order[0];
  }

  /** Infinity while the queue is empty. */
  get firstDueAtMs(): number {
    return this.length > 0 ? this.dueAtMs[this.first] : Infinity;
  }

  findDue(nowMs: number, fits: (index: number) => boolean): number | undefined {
    for (let at = 0; at < this.length && this.dueAtMs[this.order[at]] <= nowMs; at++) {
      if (fits(this.order[at])) return this.order[at];
    }
    return undefined;
  }

  has(index: number): boolean {
    return this.order.subarray(0, this.length).includes(index);
  }

  remove(index: number): void {
    const at = this.order.indexOf(index);
    this.order.copyWithin(at, at + 1, this.length--);
  }

  add(index: number): void {
    const { order, dueAtMs } = this;
    const ownMs = dueAtMs[index];
    let low = this.length;
    // A meter that has just been polled most often goes last.
    if (low > 0 && dueAtMs[order[low - 1]] > ownMs) {
      let high = low - 1;
      for (low = 0; low < high; ) {
        const middle = (low + high) >> 1;
        if (dueAtMs[order[middle]] <= ownMs) low = middle + 1;
        else high = middle;
      }
    }
    this.order.copyWithin(low + 1, low, this.length++);
    this.order[low] = index;
  }
}
