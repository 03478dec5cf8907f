import type { PassThroughConfig } from "../../config/pass-through.ts";
import type { Bus } from "../../live/polling/bus.ts";
import type { Parts } from "../parts.ts";

export type PassageSite = Parts<"freezer" | "platform" | "events">;

/** Writes are logged as one event at most this often. */
const WRITE_EVENT_MS = 10 * 60_000;

/** What the clients of one bus's pass-through share. */
export class Passage {
  requests = 0;
  /** Requests that were kept off the bus, because they write. */
  refused = 0;
  private mayLogAtMs = 0;

  constructor(
    readonly site: PassageSite,
    readonly bus: Bus,
    readonly config: PassThroughConfig,
  ) {}

  /** A write between a freeze's two readings could reset a counter. */
  get isFreezing(): boolean {
    return this.site.freezer.runningTimeMs !== undefined;
  }

  /** A write may have changed what a driver has learnt of its meter, and whoever bills should know of it. */
  noteWrite(remoteAddress: string | undefined): void {
    const { bus, site } = this;
    for (let index = 0; index < bus.meters.length; index++) bus.poller.requireFullRead(index);
    const nowMs = site.platform.clock.monotonicMs();
    if (nowMs < this.mayLogAtMs) return;
    this.mayLogAtMs = nowMs + WRITE_EVENT_MS;
    site.events.add(`${remoteAddress} is writing to bus ${bus.config.name} through the pass-through`);
  }
}
