import type { Config } from "../../config/config.ts";
import type { Platform } from "../../platform/platform.ts";

const SMALL_HEAP_METERS = 64;
const METERS_BESIDE_SCAN = 48;

export const NO_ROOM = `this board has the memory for a scan only while at most ${METERS_BESIDE_SCAN} meters are configured`;

/** A board with no PSRAM. Its heap holds one bus's scan at a time. */
export function hasSmallHeap({ board }: Platform): boolean {
  return (board?.traits.maxMeters ?? Infinity) <= SMALL_HEAP_METERS;
}

/** Whether a scan, or its result, fits beside the meters. A full heap would restart the board. */
export function hasRoom({ platform, config }: { readonly platform: Platform; readonly config: Config }): boolean {
  return !hasSmallHeap(platform) || config.meters.length <= METERS_BESIDE_SCAN;
}
