import { BILLED_COUNT } from "../meters/quantities.ts";
import type { Meter } from "../readings/meter.ts";
import { constant } from "../util/constant.ts";

/** A method's index is its code in the Modbus map. */
export const METHODS = constant(["none", "frozen", "interpolated", "missed"] as const);
export type Method = (typeof METHODS)[number];

/** A counter at the instant, and the lowest and highest that it can have been. */
export interface FrozenCounter {
  readonly id: number;
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

export interface FreezeEntry {
  readonly serial: string | undefined;
  readonly method: Method;
  /** Why it was missed, or why a meter that can latch was interpolated. */
  readonly reason: string | undefined;
  readonly counters: readonly FrozenCounter[];
}

const TEXT_BYTES = 2;
const HEAD_BYTES = 1 + 2 * TEXT_BYTES + 1;
const COUNTER_BYTES = 1 + 3 * 8;

function countersOf(meter: Meter): number {
  let count = 0;
  for (let id = 0; id < BILLED_COUNT; id++) if (!Number.isNaN(meter.value(id))) count++;
  return count;
}

/** All meters' counters at one instant, packed into one buffer. A row is a meter's index in the configuration. */
export class Freeze {
  private readonly cells: DataView;
  private readonly rowAt: Uint32Array;
  /** Serial numbers and reasons, each once. */
  private readonly texts: (string | undefined)[] = [undefined];

  /** A row has room for the counters that its meter is known to have. */
  constructor(
    readonly timeMs: number,
    readonly meters: readonly Meter[],
  ) {
    this.rowAt = new Uint32Array(meters.length + 1);
    meters.forEach((meter, row) => {
      this.rowAt[row + 1] = this.rowAt[row] + HEAD_BYTES + COUNTER_BYTES * (countersOf(meter) || BILLED_COUNT);
    });
    this.cells = new DataView(new ArrayBuffer(this.rowAt[meters.length]));
  }

  get byteLength(): number {
    return this.cells.byteLength + 32 * this.texts.length;
  }

  set(row: number, { serial, method, reason, counters }: FreezeEntry): void {
    const { cells } = this;
    let at = this.rowAt[row];
    const kept = counters.slice(0, (this.rowAt[row + 1] - at - HEAD_BYTES) / COUNTER_BYTES);
    cells.setUint8(at, METHODS.indexOf(method));
    cells.setUint16(at + 1, this.textIndex(serial));
    cells.setUint16(at + 3, this.textIndex(reason));
    cells.setUint8(at + 5, kept.length);
    at += HEAD_BYTES;
    for (const { id, value, low, high } of kept) {
      cells.setUint8(at, id);
      cells.setFloat64(at + 1, value);
      cells.setFloat64(at + 9, low);
      cells.setFloat64(at + 17, high);
      at += COUNTER_BYTES;
    }
  }

  get(row: number): FreezeEntry {
    const { cells } = this;
    const start = this.rowAt[row];
    return {
      method: METHODS[cells.getUint8(start)],
      serial: this.texts[cells.getUint16(start + 1)],
      reason: this.texts[cells.getUint16(start + 3)],
      counters: Array.from({ length: cells.getUint8(start + 5) }, (_, index) => {
        const at = start + HEAD_BYTES + index * COUNTER_BYTES;
        const [value, low, high] = [cells.getFloat64(at + 1), cells.getFloat64(at + 9), cells.getFloat64(at + 17)];
        return { id: cells.getUint8(at), value, low, high };
      }),
    };
  }

  private textIndex(text: string | undefined): number {
    const index = this.texts.indexOf(text);
    return index >= 0 ? index : this.texts.push(text) - 1;
  }
}
