import type { MeterConfig } from "../../config/config.ts";
import type { PulseSetup } from "../../meters/pulse/setup.ts";
import { Tally } from "../../meters/pulse/tally.ts";
import type { Timer } from "../../platform/clock.ts";
import type { Flash, FlashArea } from "../../platform/flash.ts";
import type { Platform } from "../../platform/platform.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { Journal } from "../../storage/journal.ts";
import { viewOf } from "../../util/bytes.ts";
import { crc32 } from "../../util/crc.ts";
import { messageOf } from "../../util/errors.ts";
import { sameMembers } from "../../util/same.ts";

const SAVE_PERIOD_MS = 60_000;
/** A record is its version, then for each input: key, setup key, generation, gaps and count. */
const FORMAT = 1;
const ROW_BYTES = 22;
/** Inputs that are no longer configured are remembered as long as there is room. */
const MAX_TALLIES = 24;

/**
 * A backup's record, to take the place of this gateway's own. Where both have counted an input with one set-up, the truth
 * is no less than either count.
 */
export function restoredCounts(restored: Uint8Array, own: Uint8Array | undefined): Uint8Array {
  if (restored[0] !== FORMAT || own?.[0] !== FORMAT) return restored;
  const record = restored.slice();
  const [view, ownView] = [viewOf(record), viewOf(own)];
  for (let at = 1; at + ROW_BYTES <= record.length; at += ROW_BYTES) {
    for (let ownAt = 1; ownAt + ROW_BYTES <= own.length; ownAt += ROW_BYTES) {
      if ([0, 4].some((key) => view.getUint32(at + key) !== ownView.getUint32(ownAt + key))) continue;
      view.setUint32(at + 10, Math.max(view.getUint32(at + 10), ownView.getUint32(ownAt + 10)));
      view.setFloat64(at + 14, Math.max(view.getFloat64(at + 14), ownView.getFloat64(ownAt + 14)));
    }
  }
  return record;
}

/** The pulse meters' counts. They outlast changes of the configuration, and are kept in flash. */
export class PulseCounters {
  private tallies: Tally[] = [];
  private setups: readonly PulseSetup[] = [];
  private journal: Journal | undefined;
  private timer: Timer | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly flash: (area: FlashArea) => Flash,
  ) {}

  /** Inputs whose set-up is as before go on counting. */
  configure(meters: readonly MeterConfig[]): void {
    const before = this.setups;
    this.setups = meters.flatMap(({ pulse }) => pulse ?? []);
    if (this.setups.length > 0 && !this.journal) this.load();
    for (const old of before) if (!this.setups.some((setup) => sameMembers(setup, old))) this.find(old)?.detach();
    for (const setup of this.setups) {
      try {
        this.open(setup);
      } catch {
        // The meter's next poll tries again, and reports why it fails.
      }
    }
    this.saveAndWait();
  }

  stop(): void {
    this.configure([]);
  }

  /** Throws a BusFault if the input cannot be counted. What `isBilled` gives is in flash, so no restart undoes it. */
  tally(setup: PulseSetup, isBilled: boolean): Tally {
    try {
      const tally = this.open(setup);
      tally.update();
      if (isBilled && !tally.isSaved) this.save();
      return tally;
    } catch (error) {
      throw new BusFault("port", `input ${setup.input}: ${messageOf(error)}`);
    }
  }

  private keyOf(text: string): number {
    return crc32(this.platform.encode(text));
  }

  private find({ input }: PulseSetup): Tally | undefined {
    const key = this.keyOf(input);
    return this.tallies.find((tally) => tally.key === key);
  }

  private open(setup: PulseSetup): Tally {
    const { openPulseInput, clock } = this.platform;
    const known = this.find(setup);
    if (known?.isCounting) return known;
    if (!openPulseInput) throw new Error("this computer has no pulse inputs; only a board counts pulses");
    const input = openPulseInput(setup.input, setup.debounceMs);
    const setupKey = this.keyOf(`${setup.counts} ${setup.pulses} ${setup.start}`);
    if (known?.setupKey === setupKey) {
      known.attach(input, true, clock.monotonicMs());
      return known;
    }
    const tally = new Tally(this.keyOf(setup.input), setupKey, (known?.generation ?? 0) + 1, 0, 0);
    tally.attach(input, false, clock.monotonicMs());
    tally.savedCount = Number.NaN;
    this.tallies = this.tallies.filter((other) => other !== known);
    if (this.tallies.push(tally) > MAX_TALLIES) {
      this.tallies.splice(
        this.tallies.findIndex(({ isCounting }) => !isCounting),
        1,
      );
    }
    return tally;
  }

  private load(): void {
    this.journal = new Journal(this.flash("pulses"));
    const record = this.journal.latest();
    if (record?.[0] !== FORMAT) return;
    const view = viewOf(record);
    for (let at = 1; at + ROW_BYTES <= record.length; at += ROW_BYTES) {
      const [key, setupKey, generation] = [view.getUint32(at), view.getUint32(at + 4), view.getUint16(at + 8)];
      this.tallies.push(new Tally(key, setupKey, generation, view.getFloat64(at + 14), view.getUint32(at + 10)));
    }
  }

  private save(): void {
    const record = new Uint8Array(1 + ROW_BYTES * this.tallies.length);
    const view = viewOf(record);
    record[0] = FORMAT;
    this.tallies.forEach((tally, row) => {
      const at = 1 + ROW_BYTES * row;
      view.setUint32(at, tally.key);
      view.setUint32(at + 4, tally.setupKey);
      view.setUint16(at + 8, tally.generation);
      view.setUint32(at + 10, tally.gaps);
      view.setFloat64(at + 14, tally.count);
    });
    this.journal?.append(record);
    for (const tally of this.tallies) [tally.savedCount, tally.savedGaps] = [tally.count, tally.gaps];
  }

  private saveAndWait(): void {
    this.timer?.cancel();
    this.timer = undefined;
    for (const tally of this.tallies) tally.update();
    try {
      if (this.tallies.some(({ isSaved }) => !isSaved)) this.save();
    } catch (error) {
      this.platform.log(`the pulse counts cannot be stored: ${messageOf(error)}`);
    }
    if (this.setups.length > 0) this.timer = this.platform.clock.after(SAVE_PERIOD_MS, () => this.saveAndWait());
  }
}
