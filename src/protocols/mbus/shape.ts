import { FIXED_STATUS_AT } from "./fixed-data.ts";
import { CI_AT, DATA_AT } from "./frame.ts";
import { FIXED_DATA, LONG_HEADER, NO_HEADER, type Telegram } from "./telegram.ts";

// A shape is the bytes of a telegram that say what its values mean. Two telegrams of one length and shape have the
// same records in the same places, so the second needs no decoding. It is pairs: a place after the CI, and its byte.

const ID_BYTES = 4;

/** Collects the bytes that may differ within a shape. All others belong to it. */
export class ShapeBuilder {
  private readonly frame: Uint8Array;
  private readonly isFree: Uint8Array;

  constructor({ frame, recordsAt }: Telegram) {
    const ci = frame[CI_AT];
    this.frame = frame;
    this.isFree = new Uint8Array(frame.length);
    this.free(frame.length - 2, frame.length);
    // The identification number, the access number and the status. The fixed structure's status says how it counts.
    if (ci === FIXED_DATA) this.free(DATA_AT, FIXED_STATUS_AT);
    else if (ci !== NO_HEADER) this.free(recordsAt - 4, recordsAt - 2);
    if (ci === LONG_HEADER) this.free(DATA_AT, DATA_AT + ID_BYTES);
  }

  free(start: number, end: number): void {
    this.isFree.fill(1, start, end);
  }

  build(): Uint8Array {
    const { frame, isFree } = this;
    const shape = new Uint8Array(2 * frame.length);
    let end = 0;
    for (let at = CI_AT; at < frame.length; at++) {
      if (isFree[at]) continue;
      shape[end++] = at - CI_AT;
      shape[end++] = frame[at];
    }
    return shape.slice(0, end);
  }
}

/** @twin */
export function hasShape(frame: Uint8Array, shape: Uint8Array): boolean {
  for (let at = 0; at + 1 < shape.length; at += 2) if (frame[CI_AT + shape[at]] !== shape[at + 1]) return false;
  return true;
}
