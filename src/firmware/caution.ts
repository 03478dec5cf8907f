import type { ConnectMqtt } from "../platform/mqtt.ts";
import type { EventLog } from "../storage/event-log.ts";
import type { NetworkKeeper } from "./network-keeper.ts";
import type { Starts } from "./starts.ts";
import { FAILURES_UNTIL_CAUTION } from "./stored-config.ts";

/** If the broker is to blame, the owner has this long to correct the configuration. */
const MQTT_AFTER_MS = 600_000;
const OVER_AFTER_MS = MQTT_AFTER_MS + 90_000;

/**
 * A start after several crashes lets the network in step by step. Only crashes before the first step count towards
 * safe mode, so nothing that comes from the network can stop the metering.
 */
export class Caution {
  private openedAtMs: number | undefined;
  private holdsMqtt = true;

  constructor(
    private readonly network: NetworkKeeper,
    private readonly starts: Starts,
    private readonly events: EventLog,
  ) {
    network.isHeld = true;
    events.add(`the last ${starts.failed} starts failed, so the meters are polled with the network off at first`);
  }

  guarded(connectMqtt: ConnectMqtt): ConnectMqtt {
    return (options, listener) => {
      if (this.holdsMqtt) throw new Error("after several crashes, MQTT waits for ten minutes");
      return connectMqtt(options, listener);
    };
  }

  /** Called every second while the metering is healthy. True once all has run for a while. */
  relax(nowMs: number): boolean {
    if (this.openedAtMs === undefined) {
      this.openedAtMs = nowMs;
      this.starts.store(FAILURES_UNTIL_CAUTION);
      this.network.isHeld = false;
      this.events.add("the metering is sound, and the network is started");
    }
    this.holdsMqtt = nowMs - this.openedAtMs < MQTT_AFTER_MS;
    return nowMs - this.openedAtMs >= OVER_AFTER_MS;
  }
}
