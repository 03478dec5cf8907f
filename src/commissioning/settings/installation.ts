import type { Config } from "../../config/config.ts";
import type { Bus } from "../../live/polling/bus.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Clock } from "../../platform/clock.ts";

/** What settings need of a running gateway, or of the command line's stand-in for one. */
export interface Installation {
  readonly config: Config;
  readonly platform: { readonly clock: Clock };
  readonly meters: readonly Meter[];
  readonly buses: readonly Bus[];
  readonly freezer: { readonly quietForMs: number };
  readonly events: { add(text: string): void };
  changeConfig(edit: (config: Config) => Config): Promise<void>;
}

/** A request that is well formed, and is not carried out. Nothing was written. */
export class ControlRefused extends Error {
  constructor(
    readonly reason: "unknown" | "conflict" | "busy",
    message: string,
  ) {
    super(message);
  }
}
