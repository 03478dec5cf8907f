import type { Freezer } from "../billing/freezer.ts";
import type { Config } from "../config/config.ts";
import type { Platform } from "../platform/platform.ts";
import type { Bus } from "../polling/bus.ts";
import type { Meter } from "../readings/meter.ts";

/** What the servers answer from. */
export interface Site {
  readonly config: Config;
  readonly platform: Platform;
  readonly startedAtMs: number;
  /** In the configuration's order. */
  readonly meters: readonly Meter[];
  readonly buses: readonly Bus[];
  readonly freezer: Freezer;
}
