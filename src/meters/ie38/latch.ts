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

/** The billed counters at the freeze, if the slots start with `firstCounter`; undefined if that does not fit. */
function fit(
  firstCounter: number,
  slots: number[],
  now: DataView,
  memo: Memo,
  before: Float64Array,
): Latched[] | undefined {
  const slotOf = (counter: number | undefined): number | undefined => slots[(counter ?? -1) - firstCounter];
  const latched: Latched[] = [];
  for (let counter = 0; counter < COUNTERS; counter++) {
    const id = quantityOfCounter(memo, counter);
    if (id === undefined || id >= BILLED_COUNT) continue;
    const after = energyOf(now, counter, countIn(now, counter), id);
    const twin = readsCountersAtOnce(memo) ? twinOf(memo, counter) : undefined;
    const twinSlot = slotOf(twin);
    let count = slotOf(counter);
    let margin = 0;
    if (count === undefined && twin !== undefined && twinSlot !== undefined) {
      count = countIn(now, counter) - (countIn(now, twin) - twinSlot);
      margin = energyOf(now, counter, 1, id);
    }
    // A counter that stood still from before to after needs no latch.
    if (count === undefined && after !== before[id]) return undefined;
    const value = count === undefined ? after : energyOf(now, counter, count, id);
    if (!(value >= before[id] - margin && value <= after + margin)) return undefined;
    latched.push({ id, value: Math.min(after, Math.max(before[id], value)), margin });
  }
  return latched;
}

/** Reads the frozen registers and then the live counters, and trusts the former only where the latter bear them out. */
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
  const earliestSeconds = (master.line.requestedAtMs - check.instantMs) / 1000;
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
  if (!isOurs) return `the meter missed the countdown${hint}`;

  // The manual says that the slots hold counters 1..16, but they could start with n1.
  const byManual = fit(FIXED_COUNTERS, slots, now, memo, check.before);
  const fromFirst = fit(0, slots, now, memo, check.before);
  const latched = byManual ?? fromFirst;
  if (!latched) return "the frozen registers do not match the readings, or a billed counter has no resettable twin";
  if (fromFirst?.some(({ value }, index) => Math.abs(value - latched[index].value) > latched[index].margin)) {
    return "the frozen registers can be read in two ways";
  }
  for (const { id, value, margin } of latched) {
    check.latched[id] = value;
    check.margins[id] = margin;
  }
  return undefined;
}
