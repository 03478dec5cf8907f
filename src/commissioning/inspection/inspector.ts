import type { Meter } from "../../live/readings/meter.ts";
import { IE38MD } from "../../meters/ie38/ie38md.ts";
import type { Clock, Timer } from "../../platform/clock.ts";
import type { Flash } from "../../platform/flash.ts";
import type { EventLog } from "../../storage/event-log.ts";
import type { SettingsRunner } from "../settings/runner.ts";
import { WiringWatch } from "../wiring/watch.ts";
import { MeterNotes } from "./meter-notes.ts";
import { acceptSeal, checkSeal, hasSeal } from "./seal.ts";
import { TariffKeeper } from "./tariff-keeper.ts";

interface Site {
  readonly meters: readonly Meter[];
  readonly platform: { readonly clock: Clock };
  readonly events: EventLog;
  readonly settings: SettingsRunner;
  flash(area: "notes"): Flash;
}

const SHORTEST_ROUND_MS = 10_000;
/** Bounds what the checks take of a board's processor, however many meters there are. */
const SHORTEST_STEP_MS = 400;

/** The IE38MD forgets its tariff whether or not it gives its seal. A profile can name a seal too. */
function hasNotes(meter: Meter): boolean {
  return meter.config.model === IE38MD || hasSeal(meter);
}

/** Goes round the meters, one a turn and apart from the polls, and checks their wiring, seals and tariffs. */
export class Inspector {
  private watch: WiringWatch | undefined;
  // Made on first use, as only some models have a seal or forget their tariff.
  private kept: { readonly notes: MeterNotes; readonly tariffs: TariffKeeper } | undefined;
  private next = 0;
  private timer: Timer | undefined;

  constructor(private readonly site: Site) {}

  /** Of the present configuration. Alarms that are raised stay with their meters through a change of it. */
  get wiring(): WiringWatch {
    const { meters, events } = this.site;
    if (this.watch?.meters !== meters) this.watch = new WiringWatch(meters, events, meters.length * this.stepMs);
    return this.watch;
  }

  start(): void {
    this.site.settings.onWritten = (meter, control, given, password) => {
      if (hasNotes(meter)) this.keeping.tariffs.noteWrite(meter, control, given, password);
    };
    this.rest();
  }

  stop(): void {
    this.timer?.cancel();
    this.kept?.notes.save();
  }

  look(index: number, mayRest = false): void {
    const { meters, platform, events } = this.site;
    const meter = meters[index];
    const nowMs = platform.clock.monotonicMs();
    this.wiring.look(index, nowMs, mayRest);
    if (!hasNotes(meter) || meter.quality(nowMs) !== "good") return;
    const { notes, tariffs } = this.keeping;
    const row = notes.rowOf(meter);
    checkSeal(meter, notes, row, events);
    tariffs.check(meter, row);
  }

  acceptSeal(meter: Meter): void {
    if (this.kept) acceptSeal(meter, this.kept.notes, this.site.events);
  }

  private get stepMs(): number {
    return Math.max(SHORTEST_STEP_MS, SHORTEST_ROUND_MS / Math.max(1, this.site.meters.length));
  }

  private get keeping(): NonNullable<Inspector["kept"]> {
    if (!this.kept) {
      const notes = new MeterNotes(this.site);
      this.kept = { notes, tariffs: new TariffKeeper(this.site, notes) };
    }
    return this.kept;
  }

  private rest(): void {
    this.timer = this.site.platform.clock.after(this.stepMs, () => {
      this.rest();
      const { length } = this.site.meters;
      if (length === 0) return;
      this.next %= length;
      this.look(this.next++, true);
    });
  }
}
