import type { Bus } from "../../live/polling/bus.ts";
import { estimateMs } from "../../live/polling/load.ts";
import type { Reader } from "../../live/polling/reader.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Change, Codes } from "../../meters/shared/controls.ts";
import { NOW } from "../../meters/shared/field-values.ts";
import { wrongMeter } from "../../meters/shared/wrong-meter.ts";
import { type Clock, sleep } from "../../platform/clock.ts";
import { BusFault, isUnanswered } from "../../protocols/line/fault.ts";
import { InputError } from "../../util/errors.ts";
import { offsetAt } from "../../util/time/zone.ts";
import { ControlRefused, type Installation } from "./installation.ts";
import type { AnyCommand, AnySetting } from "./requests.ts";

/** Beyond the write itself: time to read it back, or to follow the meter, before a freeze reads it. */
const QUIET_MARGIN_MS = 3000;
const QUIET_CHECK_MS = 500;
const MAX_QUIET_WAIT_MS = 60_000;

/** What became of a write that the meter did not refuse. */
export interface Sent {
  /** With the gateway's time in the place of "now". */
  readonly given: Codes;
  readonly atMs: number;
  /** Why no acknowledgement came. The meter may have taken the write all the same. */
  readonly lost?: BusFault;
}

export function withHint(message: string, { ifRefused }: AnySetting | AnyCommand): BusFault {
  return new BusFault("refused", ifRefused ? `${message}; ${ifRefused}` : message);
}

/** One request's dealings with one meter. Each step is a turn of its own, so polls and freezes go on between them. */
export class Session {
  readonly clock: Clock;
  serial: string | undefined;
  /** Whether a write may have reached the meter. */
  hasSent = false;
  /** What a setting held before the write. */
  before: Codes = {};
  private product: string | undefined;

  constructor(
    readonly site: Installation,
    public meter: Meter,
  ) {
    this.clock = site.platform.clock;
  }

  /** The site's local time, as a time field's code. */
  localMs(): number {
    const wallMs = this.clock.wallMs();
    if (wallMs === undefined) throw new ControlRefused("conflict", "the gateway's own clock is not set");
    return wallMs + offsetAt(this.site.config.timezone, wallMs);
  }

  async turn<T>(work: (reader: Reader, bus: Bus) => Promise<T>): Promise<T> {
    for (;;) {
      const { site, meter } = this;
      const bus = site.buses.find(({ config }) => config === meter.config.bus);
      if (!bus || !site.meters.includes(meter)) {
        throw new BusFault("port", `the configuration of ${meter.config.id} was changed meanwhile`);
      }
      let hasBegun = false;
      try {
        return await bus.command(this.turnMs, (reader) => {
          hasBegun = true;
          return work(reader, bus);
        });
      } catch (error) {
        // A change to another meter replaces the bus, and with it the commands that were waiting.
        if (hasBegun || site.buses.includes(bus)) throw error;
      }
    }
  }

  visit<T>(work: (visit: unknown) => Promise<T>): Promise<T> {
    return this.turn((reader) => work(reader.visit(this.meter)));
  }

  /** Nothing, for a setting that cannot be read. */
  async readSetting({ read }: AnySetting): Promise<Codes> {
    return read ? this.visit(read) : {};
  }

  /** Makes sure that the device at the address is the model, and the meter, that the user has been looking at. */
  identify(): Promise<void> {
    const { meter } = this;
    return this.turn(async (reader) => {
      await reader.read(meter, "billed", false);
      if (meter.isAnother(reader.reading))
        throw wrongMeter(`serial ${reader.reading.serial}`, String(meter.serial));
      this.serial = reader.reading.serial;
      this.product = reader.reading.product;
    });
  }

  /** Sends a write once, clear of any freeze. `then` runs in the same turn. */
  async send(
    control: AnySetting | AnyCommand,
    given: Codes,
    password: string | undefined,
    then?: (reader: Reader) => Promise<void>,
  ): Promise<Sent> {
    const { site, clock } = this;
    const giveUpAtMs = clock.monotonicMs() + MAX_QUIET_WAIT_MS;
    const isQuiet = (): boolean => site.freezer.quietForMs >= this.turnMs + QUIET_MARGIN_MS;
    const work = async (reader: Reader, bus: Bus): Promise<Sent | undefined> => {
      if (!isQuiet()) return undefined;
      // What a driver remembers of the meter's set-up may no longer hold.
      if (bus.meters.includes(this.meter)) bus.poller.requireFullRead(bus.meters.indexOf(this.meter));
      const sent = await this.write(reader, control, this.changeOf(control, given, password));
      await then?.(reader);
      return sent;
    };
    while (clock.monotonicMs() < giveUpAtMs) {
      const sent = isQuiet() && (await this.turn(work));
      if (sent) return sent;
      await sleep(clock, QUIET_CHECK_MS);
    }
    throw new ControlRefused("busy", "a freeze is running or about to start; try again when it has ended");
  }

  /** Counters that fell by our own doing need not be doubted. */
  acceptReset(): Promise<void> {
    return this.turn(async (_reader, { meters, poller }) => {
      if (meters.includes(this.meter)) await poller.pollAfterReset(meters.indexOf(this.meter));
    });
  }

  private get turnMs(): number {
    return 2 * estimateMs(this.meter.config, "all");
  }

  private changeOf({ fields }: AnySetting | AnyCommand, typed: Codes, password: string | undefined): Change {
    const given = { ...typed };
    for (const field of fields) {
      if (field.type !== "time" || given[field.name] !== NOW) continue;
      given[field.name] = field.resolutionMs * Math.round(this.localMs() / field.resolutionMs);
    }
    return { given, all: { ...this.before, ...given }, password, product: this.product };
  }

  private async write(reader: Reader, control: AnySetting | AnyCommand, change: Change): Promise<Sent> {
    const sent = { given: change.given, atMs: this.clock.monotonicMs() };
    const hadSent = this.hasSent;
    this.hasSent = true;
    try {
      await control.write(reader.visit(this.meter), change);
      return sent;
    } catch (error) {
      if (error instanceof InputError) this.hasSent = hadSent;
      if (error instanceof BusFault && isUnanswered(error)) return { ...sent, lost: error };
      if (error instanceof BusFault && error.kind === "refused") throw withHint(error.message, control);
      throw error;
    }
  }
}
