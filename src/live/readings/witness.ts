import type { Reading } from "../../meters/shared/reading.ts";
import type { Meter } from "./meter.ts";

/** A counter's change that use does not explain. "returned" is back on the track from before the last break. */
export interface Break {
  readonly id: number;
  readonly kind: "fell" | "leapt" | "returned";
}

/** Hears what polls find out and freezes alone could not. Times are monotonic. */
export interface Witness {
  /**
   * A settled reading does not go on from the one before, which `meter` still holds. `breaks` is empty where another
   * serial number or transformer ratio is the cause.
   */
  broke(meter: Meter, reading: Reading, atMs: number, breaks: readonly Break[]): void;
  /**
   * A settled reading is believed, but the polls cannot vouch for it: a counter `hasRisen` by far more than the load
   * explains, or else one is back that had no value. `meter` still holds the reading before.
   */
  doubted(meter: Meter, reading: Reading, atMs: number, hasRisen: boolean): void;
  /** A full reading has been published: the first, or the first after a failed poll, a standstill or a missed freeze. */
  began(meter: Meter, reading: Reading, atMs: number): void;
  /** The counters stand still while power flows. Readings after `sinceMs` may be too low, until `began`. */
  stuck(meter: Meter, sinceMs: number): void;
  /**
   * Comes just before `began`: the counters as the meter latched them by itself, within 1.5 s of `atMs`. `values` and
   * `margins` are by quantity id, and NaN where the latch has none. `meter` already holds the reading after.
   */
  latched(meter: Meter, atMs: number, values: Float64Array, margins: Float64Array): void;
}
