import { QUANTITIES } from "../../meters/quantities.ts";
import { SLOW } from "../../meters/reading.ts";
import type { Clock } from "../../platform/clock.ts";
import type { Meter } from "../../readings/meter.ts";
import { roundTo } from "../../util/numbers.ts";
import { isoTime } from "./formats.ts";

/** Written in one turn, so that it never mixes two readings. */
export function meterJson(meter: Meter, clock: Clock): string {
  const { config } = meter;
  const nowMs = clock.monotonicMs();
  const values: Record<string, number> = {};
  const slowNames: string[] = [];
  QUANTITIES.forEach(({ name, kind }, id) => {
    if (kind === "flags" || Number.isNaN(meter.value(id))) return;
    values[name] = meter.shownValue(id);
    if (meter.isSlow(id)) slowNames.push(name);
  });
  // JSON has null for the infinite age of a meter that was never read.
  return JSON.stringify({
    id: config.id,
    name: config.name,
    model: config.model.id,
    bus: config.bus.name,
    parent: config.parent,
    unit: config.unit,
    serial: meter.serial ?? null,
    identity: meter.identity,
    quality: meter.quality(nowMs),
    time: isoTime(meter.timeMs(clock)),
    age: roundTo(meter.ageMs(nowMs) / 1000, 1),
    values,
    slow: slowNames.length > 0 ? { age: roundTo(meter.ageMs(nowMs, SLOW) / 1000, 1), names: slowNames } : undefined,
    alarms: meter.alarms(nowMs).map(({ text }) => text),
    error: meter.error ?? null,
  });
}
