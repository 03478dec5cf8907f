import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { BILLED_COUNT } from "../quantities.ts";
import type { LatchCheck, Memo, ModbusVisit } from "../shared/model.ts";
import { isRefusedRange } from "../shared/register-table.ts";
import {
  COUNTERS,
  countIn,
  energyOf,
  FIXED_COUNTERS,
  quantityOfCounter,
  readCounters,
  readsCountersAtOnce,
  twinOf,
} from "./counters.ts";

export const COUNTDOWN_REGISTER = 1902;
/** Seconds since the freeze, its cause, the tariff, and 16 counters. They are read at once, so they belong together. */
const FROZEN_BLOCK = 1903;
const FROZEN_REGISTERS = 36;
const SLOTS = 16;
const BY_COUNTDOWN = 0xffff;
const BY_INTERVAL = 0xfffe;

interface Latched {
  readonly id: number;
  readonly value: number;
  readonly margin: number;
}

/**
 * The wanted counters at the freeze, if the slots start with `firstCounter`; undefined if that does not fit. `lowest`
 * gives the least that a counter can have been then, and NaN for one that is not wanted.
 */
function fit(
  firstCounter: number,
  slots: number[],
  now: DataView,
  memo: Memo,
  lowest: (id: number, after: number) => number,
): Latched[] | undefined {
  const slotOf = (counter: number | undefined): number | undefined => slots[(counter ?? -1) - firstCounter];
  const latched: Latched[] = [];
  for (let counter = 0; counter < COUNTERS; counter++) {
    const id = quantityOfCounter(memo, counter);
    if (id === undefined) continue;
    const after = energyOf(now, counter, countIn(now, counter), id);
    const before = lowest(id, after);
    if (Number.isNaN(before)) continue;
    const twin = readsCountersAtOnce(memo) ? twinOf(memo, counter) : undefined;
    const twinSlot = slotOf(twin);
    let count = slotOf(counter);
    let margin = 0;
    if (count === undefined && twin !== undefined && twinSlot !== undefined) {
      count = countIn(now, counter) - (countIn(now, twin) - twinSlot);
      margin = energyOf(now, counter, 1, id);
    }
    // A counter that stood still from before to after needs no latch.
    if (count === undefined && after !== before) continue;
    const value = count === undefined ? after : energyOf(now, counter, count, id);
    if (!(value >= before - margin && value <= after + margin)) return undefined;
    latched.push({ id, value: Math.min(after, Math.max(before, value)), margin });
  }
  return latched;
}

/**
 * Reads the frozen registers and then the live counters, and trusts the former only where the latter bear them out.
 * A latch that is not ours, made at a power failure or by the meter's own interval, is a reading of another time.
 */
export async function collectLatch(visit: ModbusVisit, check: LatchCheck): Promise<string | undefined> {
  const { master, slave, memo } = visit;
  let frozen: DataView;
  try {
    frozen = await master.read(slave, READ_HOLDING, FROZEN_BLOCK, FROZEN_REGISTERS);
  } catch (error) {
    if (!isRefusedRange(error)) throw error;
    await readCounters(visit);
    return "the meter refuses its freeze registers";
  }
  const { requestedAtMs } = master.line;
  const earliestSeconds = (requestedAtMs - check.instantMs) / 1000;
  const latestSeconds = (master.line.clock.monotonicMs() - check.instantMs) / 1000;
  const sinceSeconds = frozen.getUint32(0);
  const isOurs =
    frozen.getUint16(4) === BY_COUNTDOWN &&
    sinceSeconds > earliestSeconds - 1.1 &&
    sinceSeconds < latestSeconds + 1;
  const hint =
    frozen.getUint16(4) === BY_INTERVAL
      ? ", or froze again by itself: set its auto_freeze to 0"
      : " or has restarted";
  const slots = Array.from({ length: SLOTS }, (_, slot) => frozen.getInt32(8 + 4 * slot));
  const now = await readCounters(visit);
  const lowest = (id: number, after: number): number =>
    Math.max(check.before[id], after - (check.mostGain?.(id, 1000 * (sinceSeconds + 2)) ?? Infinity));

  // The manual says that the slots hold counters 1..16, but they could start with n1.
  const byManual = fit(FIXED_COUNTERS, slots, now, memo, lowest);
  const fromFirst = fit(0, slots, now, memo, lowest);
  const isWhole = (latched: Latched[] | undefined): boolean =>
    latched !== undefined &&
    check.before.every(
      (value, id) => id >= BILLED_COUNT || Number.isNaN(value) || latched.some((each) => each.id === id),
    );
  const [latched, other] = isWhole(byManual) || !fromFirst ? [byManual, fromFirst] : [fromFirst, byManual];
  const isAmbiguous = latched?.some(({ id, value, margin }) =>
    other?.some((each) => each.id === id && Math.abs(each.value - value) > margin + each.margin),
  );
  if (latched && !isAmbiguous && (!isOurs || isWhole(latched))) {
    check.latchedAtMs = isOurs ? check.instantMs : requestedAtMs - 1000 * (sinceSeconds + 0.5);
    for (const { id, value, margin } of latched) {
      check.latched[id] = value;
      check.margins[id] = margin;
    }
  }
  if (!isOurs) return `the meter missed the countdown${hint}`;
  if (!isWhole(latched))
    return "the frozen registers do not match the readings, or a billed counter has no resettable twin";
  return isAmbiguous ? "the frozen registers can be read in two ways" : undefined;
}
