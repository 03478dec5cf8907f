import type { Flash } from "../../platform/flash.ts";
import { crc16 } from "../../util/crc.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import { ROW_METHODS, type Row, shownMethod } from "./row.ts";
import { RowIndex } from "./row-index.ts";
import type { Steps } from "./steps.ts";
import { FreezeLost, type StoredFreeze } from "./stored-freeze.ts";

export function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) & 0xffff;
  return hash;
}

/** The latest freeze's or checkpoint's rows by meter id. It may be read for a month, so each row is checked each time. */
export class Latest extends RowIndex {
  highestAccount = 0;
  private readonly idHashes: Uint16Array;
  private readonly methods: Uint8Array;
  private readonly checks: Uint16Array;

  constructor(
    freeze: StoredFreeze,
    private readonly flash: Flash,
  ) {
    super(freeze);
    const { count } = this;
    [this.idHashes, this.checks, this.methods] = inOneBuffer(
      [Uint16Array, count],
      [Uint16Array, count],
      [Uint8Array, count],
    );
  }

  load(): Steps {
    return this.build((row, position) => {
      const { id, account } = row;
      this.methods[position] = ROW_METHODS.indexOf(shownMethod(row));
      this.highestAccount = Math.max(this.highestAccount, account);
      this.idHashes[position] = hashOf(id);
      this.checks[position] = this.checkOf(position);
    });
  }

  override rowAt(position: number): Row {
    if (this.checkOf(position) !== this.checks[position]) throw new FreezeLost("the freeze's record is damaged");
    return super.rowAt(position);
  }

  find(id: string): { readonly position: number; readonly row: Row } | undefined {
    const hash = hashOf(id);
    const { idHashes } = this;
    for (let position = idHashes.indexOf(hash); position >= 0; position = idHashes.indexOf(hash, position + 1)) {
      const row = this.rowAt(position);
      if (row.id === id) return { position, row };
    }
    return undefined;
  }

  /** Without reading the row, unless two ids have the same hash. An id that is not there may get another's method. */
  methodOf(id: string): Row["method"] | undefined {
    const { idHashes } = this;
    const position = idHashes.indexOf(hashOf(id));
    if (position < 0) return undefined;
    const isClear = idHashes.indexOf(idHashes[position], position + 1) < 0;
    const found = isClear ? position : this.find(id)?.position;
    return found === undefined ? undefined : ROW_METHODS[this.methods[found]];
  }

  private checkOf(position: number): number {
    return this.freeze.offsets().reduce<number>((check, offset, record) => {
      const first = this.starts[2 * position + record] >> 3;
      const length = ((this.starts[2 * position + 2 + record] + 7) >> 3) - first;
      if (offset === undefined || length === 0) return check;
      return check ^ crc16(this.flash.read(offset + first, length), 0, length);
    }, 0);
  }
}
