import type { Bus } from "../../live/polling/bus.ts";
import { latchOf } from "../../live/polling/own-latch.ts";
import { countdownSeconds } from "./countdown.ts";
import { SETTLE_MS } from "./meter-visits.ts";

// How long a bus needs on each side of a freeze's instant, from what its meters' reads have taken.

/** Room for retries, and for the polls that keep meters from going stale. What is left of it goes to polls too. */
export const SLACK = 1.35;
/** Left over before the instant, for a doubt to be settled in. */
export const MARGIN_MS = 1000;
/** The most that a frame of the countdown keeps other requests off the bus. */
export const COUNTDOWN_FRAME_MS = 750;
/** A latch is one more request, beside the two or more for the identity and the counters. */
const LATCH_SHARE = 1.5;
/** The wait for a dead meter's one try, where the bus sets none. */
const SILENCE_MS = 500;

export interface BusPlan {
  /** How long before the instant the bus must be told. */
  readonly leadMs: number;
  /** How long after it the last meter has been read. */
  readonly collectMs: number;
}

/** A meter that has no reading yet needs two full ones. A battery meter is not read before the instant. */
export function beforeMs({ meters, poller, config }: Bus, index: number): number {
  const meter = meters[index];
  if (poller.isDead(index))
    return SLACK * Math.max(config.timeoutMs ?? SILENCE_MS, poller.times.ofFreezeRead(index));
  if (meter.readAtMs === -Infinity) return SLACK * 2 * poller.times.ofFullRead(index);
  return meter.config.freezeEveryMs ? 0 : SLACK * poller.times.ofFreezeRead(index);
}

export function afterMs({ meters, poller }: Bus, index: number): number {
  const meter = meters[index];
  if (meter.config.freezeEveryMs) return SLACK * poller.times.ofFullRead(index);
  return SLACK * (latchOf(meter) ? LATCH_SHARE : 1) * poller.times.ofFreezeRead(index);
}

/** When it is told, the bus may have just begun its longest poll. */
export function planOf(bus: Bus): BusPlan {
  let [readsMs, collectMs, pollMs] = [0, SETTLE_MS, 0];
  for (let index = 0; index < bus.meters.length; index++) {
    readsMs += beforeMs(bus, index);
    collectMs += afterMs(bus, index);
    pollMs = Math.max(pollMs, bus.poller.times.ofFullRead(index));
  }
  const seconds = countdownSeconds(bus);
  return {
    leadMs: MARGIN_MS + pollMs + Math.max(1000 * seconds, readsMs + COUNTDOWN_FRAME_MS * seconds),
    collectMs,
  };
}
