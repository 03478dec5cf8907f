import type { Config, MeterEntry } from "../../client/shapes.ts";

const MAX_UNIT = 247;

/** Past the highest where it can be, since a SCADA may still have tags for the gaps that removed meters left. */
export function freeUnit({ meters }: Config): number | undefined {
  const units = meters.map(({ unit }) => unit);
  const next = Math.max(0, ...units) + 1;
  if (next <= MAX_UNIT) return next;
  return Array.from({ length: MAX_UNIT }, (_, index) => index + 1).find((unit) => !units.includes(unit));
}

/** A dropped meter's sub-meters move up to its parent. */
export function dropMeters(config: Config, isDropped: (meter: MeterEntry) => boolean): void {
  for (const dropped of config.meters.filter(isDropped)) {
    for (const meter of config.meters) if (meter.parent === dropped.id) meter.parent = dropped.parent;
  }
  config.meters = config.meters.filter((meter) => !isDropped(meter));
}

export function meterCalled({ meters }: Config, id: string): MeterEntry {
  const meter = meters.find((each) => each.id === id);
  if (!meter) throw new Error(`Meter "${id}" has been removed meanwhile.`);
  return meter;
}

/** Adds a meter, or replaces the one that had `oldId`, whose sub-meters follow it. */
export function storeMeter(config: Config, oldId: string | undefined, entry: MeterEntry): void {
  const place = oldId === undefined ? config.meters.length : config.meters.indexOf(meterCalled(config, oldId));
  // The form has no field for the dismissed wiring checks.
  const dismiss = config.meters[place]?.dismiss;
  config.meters[place] = dismiss ? { ...entry, dismiss } : entry;
  for (const meter of config.meters) if (oldId && meter.parent === oldId) meter.parent = entry.id;
}
