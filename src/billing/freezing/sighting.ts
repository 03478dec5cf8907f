import type { MeterConfig } from "../../config/config.ts";
import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { isStorable, readAmount, tidy, writeAmount } from "../ledger/amounts.ts";
import type { FrozenCounter } from "./freeze.ts";
import { packText, unpackText } from "./packed-text.ts";

const KINDS = constant([
  /** A reading that follows from the ones before it: polls have watched the meter in between. */
  "watched",
  /** The first reading after a start or a change of the configuration. */
  "unwatched",
  /** The first reading after a break that the polls saw. */
  "break",
  /** The latest of more breaks than can be kept. */
  "flood",
  /** The counters have stood still for `lagMs`, while power flowed. */
  "stuck",
  /** What the meter itself latched. It counts only if it fits. */
  "latched",
] as const);
/** A whole character, so that the kind is read without unpacking. */
const KIND_BITS = 7;
const HINTS = constant([undefined, "fell", "leapt", "returned"] as const);

export interface Seen extends FrozenCounter {
  /** What the polls made of it. */
  readonly hint?: (typeof HINTS)[number];
  /** What the meter said of its step, and of where it starts again from zero; 0 if nothing. */
  readonly step?: number;
  readonly wrap?: number;
}

/** One reading of a meter's billed counters, on its way to the ledger. */
export interface Sighting {
  readonly kind: (typeof KINDS)[number];
  readonly config: MeterConfig;
  /** On the monotonic clock. */
  readonly atMs: number;
  /** How much older than that the slow-changing counters of this reading, or of the one before a break, may be. */
  readonly lagMs: number;
  readonly serial: string | undefined;
  /** A hash; 0 if it was not read. */
  readonly scaling: number;
  /** The meter is set to a reversed flow. */
  readonly isReversed?: boolean;
  readonly gaps: number | undefined;
  /** The size of the measured power, in W; 0 if there is none. */
  readonly power: number;
  readonly counters: readonly Seen[];
}

/** A sighting that waits. */
export interface Packed {
  readonly config: MeterConfig;
  readonly atMs: number;
  readonly bytes: string;
}

export function pack(sighting: Sighting): Packed {
  const { kind, config, atMs, lagMs, serial, scaling, isReversed = false, gaps, power, counters } = sighting;
  const storable = counters.filter(({ id, low, high }) => isStorable(id, low) && isStorable(id, high));
  const bytes = packText((out) => {
    out.bits(KINDS.indexOf(kind), KIND_BITS);
    out.flag(isReversed);
    out.text(serial);
    for (const whole of [lagMs, scaling, (gaps ?? -1) + 1, Math.min(power, 1e12), storable.length]) {
      out.whole(Math.ceil(whole));
    }
    for (const { id, value, low, high, hint, step = 0, wrap = 0 } of storable) {
      out.near(BILLABLE.indexOf(id), 2);
      out.near(HINTS.indexOf(hint), 0);
      for (const amount of [value, value - low, high - value, step, isStorable(id, wrap) ? wrap : 0]) {
        writeAmount(out, id, tidy(id, amount));
      }
    }
  });
  return { config, atMs, bytes };
}

export function kindOf({ bytes }: Packed): Sighting["kind"] {
  return KINDS[bytes.charCodeAt(0) & 0x7f];
}

export function unpack({ config, atMs, bytes }: Packed): Sighting {
  const bits = unpackText(bytes);
  const kind = KINDS[bits.bits(KIND_BITS)];
  const isReversed = bits.flag();
  const serial = bits.text();
  const [lagMs, scaling, gaps, power, count] = [0, 1, 2, 3, 4].map(() => bits.whole());
  const counters: Seen[] = [];
  while (counters.length < count) {
    const id = BILLABLE[bits.near(2)];
    const hint = HINTS[bits.near(0)];
    const value = readAmount(bits, id);
    const below = readAmount(bits, id);
    const above = readAmount(bits, id);
    const step = readAmount(bits, id);
    const wrap = readAmount(bits, id);
    counters.push({ id, value, low: tidy(id, value - below), high: tidy(id, value + above), hint, step, wrap });
  }
  return {
    kind,
    config,
    atMs,
    lagMs,
    serial,
    scaling,
    isReversed,
    gaps: gaps > 0 ? gaps - 1 : undefined,
    power,
    counters,
  };
}
