import type { Freezer } from "../billing/freezing/freezer.ts";
import type { Inspector } from "../commissioning/inspection/inspector.ts";
import type { Scanner } from "../commissioning/scan/scanner.ts";
import type { SettingsRunner } from "../commissioning/settings/runner.ts";
import type { Config } from "../config/config.ts";
import type { Bus } from "../live/polling/bus.ts";
import type { Meter } from "../live/readings/meter.ts";
import type { Flash, FlashArea } from "../platform/flash.ts";
import type { Platform } from "../platform/platform.ts";
import type { EventLog } from "../storage/event-log.ts";
import type { Steps } from "../util/steps.ts";

/** What lies below the services. A change of the configuration replaces `config`, `meters`, `buses` and `freezer`. */
export interface GatewayParts {
  readonly config: Config;
  /** Another at each change and at each start. */
  readonly configVersion: number;
  readonly platform: Platform;
  readonly startedAtMs: number;
  /** In the configuration's order. */
  readonly meters: readonly Meter[];
  readonly buses: readonly Bus[];
  readonly freezer: Freezer;
  readonly scanner: Scanner;
  readonly inspector: Inspector;
  readonly events: EventLog;
  readonly settings: SettingsRunner;
  /** Why the stored configuration's meters and services are not running, if they are not. */
  readonly safeMode: string | undefined;
  flash(area: FlashArea): Flash;
  /**
   * Checks, stores and applies what `edit` makes of the configuration, once no freeze is running. A refused change
   * changes nothing. It waits for the buses, so it cannot be awaited within a bus's command.
   */
  changeConfig(edit: (config: Config) => Config | Steps<Config>): Promise<void>;
  /** Stops polling and recording, runs `meanwhile`, and goes on from what the flash then holds, as after a start. */
  reopen(meanwhile: Steps): Promise<void>;
}

/** The parts that a service uses. It is handed the gateway itself, so it sees replaced parts and costs no memory. */
export type Parts<Names extends keyof GatewayParts> = Pick<GatewayParts, Names>;
