import type { Meter } from "../../live/readings/meter.ts";
import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { isStorable, readAmount, tidy, writeAmount } from "../ledger/amounts.ts";
import { packText, unpackText } from "./packed-text.ts";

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
  /** A pulse meter's count of the times when it may have lost pulses. */
  readonly gaps?: number;
  /** Of a missed entry with counters: the monotonic time at which they were read, before the instant. */
  readonly readAtMs?: number;
}

export const NO_ENTRY: FreezeEntry = constant({
  serial: undefined,
  method: "none",
  reason: undefined,
  counters: [],
});

/** A freeze while it is being taken. A row is a meter's index in the configuration. */
export class Freeze {
  private readonly packed: string[];
  /** Each once. */
  private readonly reasons: (string | undefined)[] = [undefined];

  constructor(
    readonly timeMs: number,
    readonly meters: readonly Pick<Meter, "config">[],
    /** On the monotonic clock. */
    readonly instantMs: number = timeMs,
  ) {
    this.packed = meters.map(() => "");
  }

  /** With a slot for each string, and two bytes for each character that takes two in UTF-8. */
  get byteLength(): number {
    const texts = [...this.packed, ...this.reasons];
    return texts.reduce((sum, text = "") => sum + 32 + text.length + text.replace(/[^\x80-\xff]/g, "").length, 0);
  }

  rowOf(meter: Meter): number {
    return this.meters.indexOf(meter);
  }

  set(row: number, { serial, method, reason, counters, gaps = 0, readAtMs }: FreezeEntry): void {
    if (!this.reasons.includes(reason)) this.reasons.push(reason);
    this.packed[row] = packText((out) => {
      out.bits(METHODS.indexOf(method), 2);
      out.near(this.reasons.indexOf(reason), 0);
      out.near(gaps, 0);
      out.text(serial);
      const ageMs = Math.max(0, Math.ceil(this.instantMs - (readAtMs ?? Number.NaN)));
      if (out.flag(Number.isFinite(ageMs))) out.whole(ageMs);
      for (const { id, value, low, high } of counters) {
        const below = tidy(id, value - low);
        const above = tidy(id, high - value);
        if (!out.flag(below >= 0 && above >= 0 && isStorable(id, low) && isStorable(id, high))) continue;
        out.near(BILLABLE.indexOf(id), 3);
        writeAmount(out, id, tidy(id, value));
        writeAmount(out, id, below);
        writeAmount(out, id, above);
      }
    });
  }

  get(row: number): FreezeEntry {
    const packed = this.packed[row];
    if (!packed) return NO_ENTRY;
    const bits = unpackText(packed);
    const method = METHODS[bits.bits(2)];
    const reason = this.reasons[bits.near(0)];
    const gaps = bits.near(0);
    const serial = bits.text();
    const readAtMs = bits.flag() ? this.instantMs - bits.whole() : undefined;
    const counters: FrozenCounter[] = [];
    for (const end = 8 * bits.source.length; bits.position < end; ) {
      if (!bits.flag()) continue;
      const id = BILLABLE[bits.near(3)];
      const value = readAmount(bits, id);
      const below = readAmount(bits, id);
      const above = readAmount(bits, id);
      counters.push({ id, value, low: tidy(id, value - below), high: tidy(id, value + above) });
    }
    const entry = { serial, method, reason, counters, gaps };
    return readAtMs === undefined ? entry : { ...entry, readAtMs };
  }
}
