import { BILLED_COUNT, QUANTITIES } from "../../meters/quantities.ts";
import type { LatchCheck } from "../../meters/shared/model.ts";
import type { Reading } from "../../meters/shared/reading.ts";
import { clamp, roundTo } from "../../util/numbers.ts";
import { tidy } from "../ledger/amounts.ts";
import type { FreezeEntry, FrozenCounter } from "./freeze.ts";

// How a meter's entry in a freeze is made from the readings around the instant.

/** Until the reading after the instant has come, an entry holds the one before, and counts as missed. */
export function openEntry(serial: string | undefined, counterOf: (id: number) => number): FreezeEntry {
  const counters: FrozenCounter[] = [];
  for (let id = 0; id < BILLED_COUNT; id++) {
    const value = counterOf(id);
    if (!Number.isNaN(value)) counters.push({ id, value, low: value, high: value });
  }
  return { serial, method: "missed", reason: undefined, counters };
}

export function missedEntry(serial: string | undefined, reason: string): FreezeEntry {
  return { serial, method: "missed", reason, counters: [] };
}

export function latchCheck(before: FreezeEntry, instantMs: number): LatchCheck {
  const absent = (): Float64Array => new Float64Array(BILLED_COUNT).fill(Number.NaN);
  const check = { instantMs, before: absent(), latched: absent(), margins: absent() };
  for (const { id, value } of before.counters) check.before[id] = value;
  return check;
}

/** Why two readings cannot bound the instant between them, if so. */
export function mismatch(before: FreezeEntry, after: Reading): string | undefined {
  if (before.serial && after.serial && before.serial !== after.serial)
    return "the meter was replaced during the freeze";
  const fallen = before.counters.find(({ id, value }) => tidy(id, after.values[id]) < value);
  if (fallen) return `${QUANTITIES[fallen.id].name} fell during the freeze`;
  return before.counters.some(({ id }) => after.values[id] >= 0) ? undefined : "the meter gave no counter";
}

/** `share` is where the instant lies between the two readings, 0..1. */
export function interpolatedEntry(
  before: FreezeEntry,
  after: Reading,
  share: number,
  reason?: string,
): FreezeEntry {
  const counters = before.counters
    .filter(({ id }) => !Number.isNaN(after.values[id]))
    .map(({ id, value: low }) => {
      const high = tidy(id, after.values[id]);
      const decimals = QUANTITIES[id].unit.endsWith("h") ? 0 : 6;
      return { id, value: clamp(roundTo(low + share * (high - low), decimals), low, high), low, high };
    });
  return { serial: before.serial, method: "interpolated", reason, counters };
}

export function frozenEntry(before: FreezeEntry, after: Reading, { latched, margins }: LatchCheck): FreezeEntry {
  const counters = before.counters
    .filter(({ id }) => !Number.isNaN(latched[id]))
    .map(({ id, value: earlier }) => ({
      id,
      value: latched[id],
      low: Math.max(earlier, latched[id] - margins[id]),
      high: Math.min(after.values[id], latched[id] + margins[id]),
    }));
  return { serial: before.serial, method: "frozen", reason: undefined, counters };
}
