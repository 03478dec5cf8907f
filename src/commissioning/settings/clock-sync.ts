import type { Timer } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { Installation } from "./installation.ts";
import { controlsOf } from "./requests.ts";
import type { SettingsRunner } from "./runner.ts";

const HOUR_MS = 3_600_000;
/** Soon after the hour, when summer time changes, and between the minutes, when freezes fall. */
const PAST_THE_HOUR_MS = 140_000;
const FIRST_ROUND_MS = 60_000;
/** A meter that refuses, being locked or protected, is asked again after this many rounds. */
const ROUNDS_AFTER_REFUSAL = 24;

/** With `syncClocks`, checks each meter's clock every hour, and sets those that are off. */
export function startClockSync(site: Installation & { readonly settings: SettingsRunner }): { stop(): void } {
  const { meters } = site;
  const { clock } = site.platform;
  if (!site.config.syncClocks) return { stop() {} };
  const roundsToSkip = new Uint8Array(meters.length);
  let timer: Timer | undefined = clock.after(FIRST_ROUND_MS, round);

  async function check(index: number): Promise<void> {
    const meter = meters[index];
    const setting = controlsOf(meter.config).find(
      (control) => control.kind === "setting" && control.role === "clock",
    );
    if (setting?.kind !== "setting" || meter.quality(clock.monotonicMs()) !== "good") return;
    try {
      await site.settings.keepInStep(meter, setting);
    } catch (error) {
      // A write that failed is in the event log; all else is tried again in the next round.
      if (error instanceof BusFault && error.kind === "refused") roundsToSkip[index] = ROUNDS_AFTER_REFUSAL - 1;
    }
  }

  async function round(): Promise<void> {
    const isSet = clock.wallMs() !== undefined;
    for (let index = 0; isSet && timer && index < meters.length; index++) {
      if (roundsToSkip[index] > 0) roundsToSkip[index]--;
      else await check(index);
    }
    const waitMs = isSet ? HOUR_MS - (((clock.wallMs() ?? 0) - PAST_THE_HOUR_MS) % HOUR_MS) : FIRST_ROUND_MS;
    timer &&= clock.after(waitMs, round);
  }

  return {
    stop() {
      timer?.cancel();
      timer = undefined;
    },
  };
}
