import type { Row, Rows } from "./row.ts";
import type { Steps } from "./steps.ts";
import type { RecordHead, StoredFreeze } from "./stored-freeze.ts";

/** A verified freeze's rows in any order, at four or eight bytes a row. `build` comes first. */
export class RowIndex implements Rows {
  readonly head: RecordHead;
  /** For each row and the end, the bit at which it starts in the key record and in the freeze's own. */
  protected readonly starts: Uint16Array | Uint32Array;

  constructor(readonly freeze: StoredFreeze) {
    this.head = freeze.reader().head;
    const { keyLength, length } = freeze.place;
    const Starts = 8 * Math.max(keyLength, length) <= 0xffff ? Uint16Array : Uint32Array;
    this.starts = new Starts(2 * (this.count + 1));
  }

  get count(): number {
    return this.head.count;
  }

  *build(visit: (row: Row, position: number) => void): Steps {
    const { starts } = this;
    const reader = this.freeze.reader();
    const mark = (): void => starts.set([reader.key.position, reader.own?.position ?? 0], 2 * reader.position);
    mark();
    const visitNext = (): void => {
      const row = reader.next();
      mark();
      visit(row, reader.position - 1);
    };
    for (; reader.position < this.count; yield "") visitNext();
  }

  rowAt(position: number): Row {
    const { starts } = this;
    const reader = this.freeze.reader();
    reader.position = position;
    reader.key.position = starts[2 * position];
    if (reader.own) reader.own.position = starts[2 * position + 1];
    return reader.next();
  }
}
