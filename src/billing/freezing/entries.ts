import type { MeterConfig } from "../../config/config.ts";
import { coarsestStep } from "../../live/readings/rating.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { billedIds } from "../../meters/shared/counters.ts";
import type { LatchCheck } from "../../meters/shared/model.ts";
import { clamp, roundTo } from "../../util/numbers.ts";
import { tidy } from "../ledger/amounts.ts";
import type { FreezeEntry, FrozenCounter } from "./freeze.ts";

// How a meter's entry in a freeze is made from the readings around the instant.

/** A meter dates its own latch in whole seconds. */
const LATCH_DOUBT_MS = 1500;

/** A meter's counters at a monotonic time. */
export interface Sample {
  readonly atMs: number;
  /** NaN for a counter that it lacks. */
  read(id: number): number;
}

/** Until the reading after the instant has come, an entry holds the one before, and counts as missed. */
export function openEntry(config: MeterConfig, serial: string | undefined, { atMs, read }: Sample): FreezeEntry {
  const counters = billedIds(config, read).map((id) => {
    const value = read(id);
    return { id, value, low: value, high: value };
  });
  return { serial, method: "missed", reason: undefined, counters, readAtMs: atMs };
}

function between(id: number, low: number, high: number, share: number): FrozenCounter {
  const decimals = QUANTITIES[id].unit.endsWith("h") ? 0 : 6;
  return { id, value: clamp(roundTo(low + share * (high - low), decimals), low, high), low, high };
}

/** The latch's value if it is of the instant. One of another time takes the place of the reading on its side. */
function counterAt(
  instantMs: number,
  { id, value }: FrozenCounter,
  beforeAtMs: number,
  after: Sample,
  check: LatchCheck | undefined,
): FrozenCounter {
  let [low, high, fromMs, toMs] = [value, tidy(id, after.read(id)), beforeAtMs, after.atMs];
  // Only a net counter can have fallen.
  if (high < low) return between(id, high, low, (toMs - instantMs) / (toMs - fromMs));
  const latchedAtMs = check?.latchedAtMs ?? Number.NaN;
  if (check && !Number.isNaN(check.latched[id])) {
    const least = Math.max(low, check.latched[id] - check.margins[id]);
    const most = Math.min(high, check.latched[id] + check.margins[id]);
    if (latchedAtMs === check.instantMs) return { id, value: check.latched[id], low: least, high: most };
    if (latchedAtMs > fromMs && latchedAtMs < instantMs - LATCH_DOUBT_MS) [low, fromMs] = [least, latchedAtMs];
    else if (latchedAtMs > instantMs + LATCH_DOUBT_MS) [high, toMs] = [most, latchedAtMs];
  }
  return between(id, low, high, (instantMs - fromMs) / (toMs - fromMs));
}

/** `doubt` says why a meter that can latch is not `frozen`. */
export function closedEntry(
  before: FreezeEntry,
  after: Sample,
  instantMs: number,
  check?: LatchCheck,
  doubt?: string,
): FreezeEntry {
  const counters = before.counters
    .filter(({ id }) => !Number.isNaN(after.read(id)))
    .map((counter) => counterAt(instantMs, counter, before.readAtMs ?? instantMs, after, check));
  return { serial: before.serial, method: check && !doubt ? "frozen" : "interpolated", reason: doubt, counters };
}

/** From one reading just after the instant: `mostGain` says how much lower each counter can have been. */
export function reckonedEntry(
  config: MeterConfig,
  before: FreezeEntry,
  after: Sample,
  instantMs: number,
  mostGain: (id: number) => number,
): FreezeEntry {
  const entry = closedEntry(before, after, instantMs);
  const counters = entry.counters.map(({ id, value, low: earlier, high }) => {
    // In whole counts, as the ledger learns from the bounds what one count is.
    const step = coarsestStep(config, id, earlier, high);
    const low = Math.max(earlier, tidy(id, high - step * Math.ceil(mostGain(id) / step)));
    return { id, value: Math.max(low, value), low, high };
  });
  return { ...entry, counters };
}
