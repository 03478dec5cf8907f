import type { Meter } from "../../live/readings/meter.ts";
import { noticeOf, setNotice } from "../../live/readings/notices.ts";
import { quantityId } from "../../meters/quantities.ts";
import type { Codes } from "../../meters/shared/controls.ts";
import type { Clock } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { messageOf } from "../../util/errors.ts";
import { type AnyControl, controlsOf } from "../settings/requests.ts";
import type { SettingsRunner } from "../settings/runner.ts";
import { type MeterNotes, TARIFF } from "./meter-notes.ts";

interface Site {
  readonly platform: { readonly clock: Clock };
  readonly settings: SettingsRunner;
  readonly events: { addRoutine(text: string): void };
}

/** What is known of a tariff since the gateway's start. */
interface Kept {
  /** Never stored. */
  readonly password: string | undefined;
  /** When the meter was last known to have the tariff, and its run time then, less our own. */
  heldAtMs: number;
  runTimeLeadS: number;
  /** Readings before this say nothing: a write was under way, or has been refused. */
  judgesFromMs: number;
}

const TOPIC = "tariff";
const ACTIVE_TARIFF = quantityId("tariff");
const RUN_TIME = quantityId("operating_time");
/** The run time counts whole seconds, and is read some time after the poll's start. */
const RUN_TIME_SLACK_S = 3;
const RETRY_AFTER_REFUSAL_MS = 600_000;

/** Sends a tariff that was set by bus again, once a power cut has made the meter forget it. */
export class TariffKeeper {
  /** By serial number, which a meter keeps through changes of the configuration. */
  private readonly kept = new Map<string, Kept>();
  private isSending = false;

  constructor(
    private readonly site: Site,
    private readonly notes: MeterNotes,
  ) {}

  /** Hears of each write that a user has made. */
  noteWrite(meter: Meter, control: AnyControl, given: Codes, password: string | undefined): void {
    if (control.name === "tariff_source") this.forget(meter);
    if (control.kind !== "setting" || !control.hasRestarted || typeof given.tariff !== "number") return;
    const nowMs = this.site.platform.clock.monotonicMs();
    const runTimeLeadS = meter.value(RUN_TIME) - meter.readAtMs / 1000;
    this.kept.set(meter.serial ?? meter.config.id, {
      password,
      heldAtMs: nowMs,
      runTimeLeadS,
      judgesFromMs: nowMs,
    });
    this.notes.set(meter, TARIFF, given.tariff);
    setNotice(meter, TOPIC, undefined);
  }

  /** For a good reading, with the meter's `row` of the notes. */
  check(meter: Meter, row: number): void {
    const wanted = this.notes.get(row, TARIFF);
    const found = meter.value(ACTIVE_TARIFF);
    if (wanted === undefined || Number.isNaN(found)) return;
    const name = meter.serial ?? meter.config.id;
    const kept = this.kept.get(name) ?? {
      password: undefined,
      heldAtMs: -Infinity,
      runTimeLeadS: Infinity,
      judgesFromMs: 0,
    };
    this.kept.set(name, kept);
    const runTimeLeadS = meter.value(RUN_TIME) - meter.readAtMs / 1000;
    if (found === wanted) {
      kept.heldAtMs = Math.max(kept.heldAtMs, meter.readAtMs);
      kept.runTimeLeadS = runTimeLeadS;
      if (noticeOf(meter, TOPIC)) setNotice(meter, TOPIC, undefined);
    } else if (meter.readAtMs > kept.judgesFromMs && !this.isSending) {
      void this.sendAgain(meter, wanted, kept, runTimeLeadS < kept.runTimeLeadS - RUN_TIME_SLACK_S);
    }
  }

  private async sendAgain(meter: Meter, tariff: number, kept: Kept, hasStoodStill: boolean): Promise<void> {
    const { platform, settings, events } = this.site;
    const { id } = meter.config;
    const setting = controlsOf(meter.config).find((control) => control.kind === "setting" && control.hasRestarted);
    if (setting?.kind !== "setting") return;
    const isCurrent = (): boolean => this.kept.get(meter.serial ?? id) === kept;
    this.isSending = true;
    try {
      await settings.writeIf(meter, setting, { tariff }, kept.password, async (visit) => {
        if (!isCurrent()) return false;
        const seconds = (platform.clock.monotonicMs() - kept.heldAtMs) / 1000 + RUN_TIME_SLACK_S;
        if (hasStoodStill || (await setting.hasRestarted?.(visit, seconds))) {
          events.addRoutine(`${id}: it has restarted in another tariff, so tariff ${tariff} is sent again`);
          return true;
        }
        events.addRoutine(`${id}: its tariff was changed by other means; tariff ${tariff} is no longer kept`);
        this.forget(meter);
        return false;
      });
      kept.judgesFromMs = platform.clock.monotonicMs();
    } catch (error) {
      // Anything but a refusal is tried again in the next round.
      const isRefusal = error instanceof BusFault && (error.kind === "refused" || error.kind === "unexpected");
      if (!isRefusal || !isCurrent()) return;
      kept.judgesFromMs = platform.clock.monotonicMs() + RETRY_AFTER_REFUSAL_MS;
      const text = `It lost tariff ${tariff} in a power cut, and counts in another. Set the tariff again (${messageOf(error)})`;
      setNotice(meter, TOPIC, { kind: "setup", text });
    } finally {
      this.isSending = false;
    }
  }

  private forget(meter: Meter): void {
    this.kept.delete(meter.serial ?? meter.config.id);
    this.notes.set(meter, TARIFF, undefined);
    setNotice(meter, TOPIC, undefined);
  }
}
