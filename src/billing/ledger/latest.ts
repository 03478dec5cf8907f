import type { Flash } from "../../platform/flash.ts";
import { crc16 } from "../../util/crc.ts";
import type { Row } from "./row.ts";
import { RowIndex } from "./row-index.ts";
import type { Steps } from "./steps.ts";
import { FreezeLost, type StoredFreeze } from "./stored-freeze.ts";

export function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) & 0xffff;
  return hash;
}

/** The latest freeze's rows by meter id. It may be read for a month, so each row is checked each time. */
export class Latest extends RowIndex {
  private readonly idHashes = new Uint16Array(this.count);
  private readonly checks = new Uint16Array(this.count);

  constructor(
    freeze: StoredFreeze,
    private readonly flash: Flash,
  ) {
    super(freeze);
  }

  load(): Steps {
    return this.build(({ id }, position) => {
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

  private checkOf(position: number): number {
    return this.freeze.offsets().reduce<number>((check, offset, record) => {
      const first = this.starts[2 * position + record] >> 3;
      const length = ((this.starts[2 * position + 2 + record] + 7) >> 3) - first;
      if (offset === undefined || length === 0) return check;
      return check ^ crc16(this.flash.read(offset + first, length), 0, length);
    }, 0);
  }
}
