import type { Flash, FlashArea } from "../platform/flash.ts";
import { MemoryFlash } from "../platform/memory-flash.ts";
import { constant } from "../util/constant.ts";

/** The areas' sizes where no partition table sets them. */
export const AREA_BYTES: Readonly<Record<FlashArea, number>> = constant({
  ledger: 8 * 1024 * 1024,
  pulses: 64 * 1024,
  mqtt: 16 * 1024,
  events: 32 * 1024,
  notes: 32 * 1024,
  tenancies: 120 * 1024,
  upload: 256 * 1024,
});

/** Areas that last as long as the process. */
export function memoryAreas(): (area: FlashArea) => Flash {
  const areas = new Map<FlashArea, Flash>();
  return (area) => {
    const flash = areas.get(area) ?? new MemoryFlash(AREA_BYTES[area]);
    areas.set(area, flash);
    return flash;
  };
}
