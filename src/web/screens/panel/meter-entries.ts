import type { Config, MeterEntry } from "../../client/shapes.ts";

const MAX_UNIT = 247;

/** Past the highest where it can be, since a SCADA may still have tags for the gaps that removed meters left. */
export function freeUnit({ meters, modbusMap = [] }: Config): number | undefined {
  const units = meters.map(({ unit }) => unit);
  const highest = Math.max(0, ...units);
  return Array.from({ length: MAX_UNIT }, (_, index) => ((highest + index) % MAX_UNIT) + 1).find(
    (unit) => !units.includes(unit) && !modbusMap.some((row) => row.unit === unit),
  );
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
