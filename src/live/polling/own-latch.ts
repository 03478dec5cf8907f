import { billedIds } from "../../meters/shared/counters.ts";
import type { Latch, LatchCheck } from "../../meters/shared/model.ts";
import { Reading } from "../../meters/shared/reading.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { Meter } from "../readings/meter.ts";
import { COUNTERS_END, mostGain } from "../readings/rating.ts";
import type { Witness } from "../readings/witness.ts";
import type { Reader } from "./reader.ts";

export function latchOf({ config: { model } }: Meter): Latch | undefined {
  return model.protocol === "modbus" ? model.latch : undefined;
}

/** `before` are the counters that are wanted, each with the least that it can have been at the latch. No id reaches `idsEnd`. */
export function latchCheck(
  before: readonly { id: number; value: number }[],
  instantMs: number,
  idsEnd = COUNTERS_END,
): LatchCheck {
  const absent = (): Float64Array => new Float64Array(idsEnd).fill(Number.NaN);
  const check = { instantMs, before: absent(), latched: absent(), margins: absent() };
  for (const { id, value } of before) check.before[id] = value;
  return check;
}

/**
 * A meter that was out of sight since `lastAtMs` may have latched its counters meanwhile: when its power failed, on its
 * own interval, or on a countdown whose result was never collected. It leaves the reader's reading alone.
 */
export async function tellOwnLatch(
  meter: Meter,
  reader: Reader,
  lastAtMs: number,
  witness: Witness,
): Promise<void> {
  const latch = latchOf(meter);
  if (!latch) return;
  const { config } = meter;
  const wanted = billedIds(config, (id) => meter.value(id)).map((id) => ({ id, value: 0 }));
  const check = latchCheck(wanted, Number.NaN);
  check.mostGain = (id, elapsedMs) => mostGain(config, id, elapsedMs, meter.identity);
  const reading = new Reading();
  try {
    await latch.collect({ master: reader.modbus, slave: config, memo: meter, reading, plans: new Map() }, check);
  } catch (error) {
    if (error instanceof BusFault) return;
    throw error;
  }
  const { latchedAtMs = Number.NaN, latched, margins } = check;
  // The latch is reckoned back from counters that nothing else has judged.
  const isSound = wanted.every(({ id }) => {
    const rise = reading.values[id] - meter.value(id);
    return rise >= 0 && !(latched[id] > meter.value(id) + margins[id]);
  });
  if (isSound && !meter.isAnother(reading) && latchedAtMs > lastAtMs)
    witness.latched(meter, latchedAtMs, latched, margins);
}
