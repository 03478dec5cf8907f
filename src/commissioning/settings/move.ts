import { changedMeter, type MeterConfig } from "../../config/config.ts";
import type { Codes } from "../../meters/shared/controls.ts";
import { sleep } from "../../platform/clock.ts";
import { describeSettings, endpointOfPort, sameSettings } from "../../platform/serial.ts";
import { BusFault, isUnanswered } from "../../protocols/line/fault.ts";
import { messageOf } from "../../util/errors.ts";
import { ControlRefused } from "./installation.ts";
import { claimedPlace, describePlace, isSamePlace, placeAfter, placesAround, whoIsAt } from "./places.ts";
import { type AnySetting, type Outcome, type Values, valuesOf } from "./requests.ts";
import type { Sent, Session } from "./session.ts";
import { concluded, readBack } from "./writes.ts";

/** The pause before each try at the new place. */
const FIRST_PAUSE_MS = 200;
const LATER_PAUSE_MS = 1500;
const LATER_TRIES = 2;
/** An M-Bus meter that hears nothing at its new baud rate goes back to the old one within 40 s. */
const FALL_BACK_MS = 42_000;

/** A write that changes where a meter answers. The configuration follows the meter to wherever it is found. */
export class Move {
  private readonly origin: MeterConfig;
  private readonly target: MeterConfig;
  private readonly values: Values;

  constructor(
    private readonly session: Session,
    private readonly setting: AnySetting,
    private readonly given: Codes,
    private readonly password: string | undefined,
  ) {
    this.origin = changedMeter(session.meter.config, {});
    this.values = valuesOf(setting.fields, given);
    this.target = placeAfter(this.origin, this.values);
  }

  async run(): Promise<Outcome> {
    const { session, setting, given, password, target } = this;
    this.refuseConfiguredClash();
    if (await this.hasMovedAlready()) {
      await this.follow(target);
      return {
        verified: true,
        message: `The meter was at ${describePlace(target)} already, and the gateway has followed it.`,
      };
    }
    session.before = await session.readSetting(setting);
    await this.refuseOccupiedPlace();

    let isThere = false;
    let sent = await session.send(setting, given, password, async (reader) => {
      await sleep(session.clock, FIRST_PAUSE_MS);
      isThere = (await whoIsAt(reader, target, this.serials)) === "own";
    });
    const place = isThere ? target : await this.search(sent);
    if (!place) return this.giveUp(sent);
    await this.follow(place);
    // A meter that moved at once has missed the rest of the write, such as the order to save.
    if (sent.lost && isSamePlace(place, target)) sent = await session.send(setting, given, password);

    const outcome = concluded(setting, sent, await readBack(session, setting, sent));
    if (!isSamePlace(place, target)) {
      const advice = "it may move at its next restart: then send this setting again, and the gateway follows";
      throw new BusFault(
        "unexpected",
        `the meter has the new values, but answers at ${describePlace(place)}; ${advice}`,
      );
    }
    if (this.isLineFixed && !sameSettings(place.line, this.origin.line)) {
      const message = `The meter has acknowledged it. Set the serial server to ${describeSettings(place.line)} if the meter falls silent.`;
      return { verified: false, message };
    }
    return { ...outcome, message: `${outcome.message} The gateway reads the meter at ${describePlace(place)}.` };
  }

  /** On M-Bus a new secondary address is a new serial number. */
  private get serials(): (string | undefined)[] {
    const { secondary } = this.values;
    return typeof secondary === "string" ? [this.session.serial, secondary] : [this.session.serial];
  }

  /** A serial server keeps its own line settings, so an answer proves nothing about the meter's. */
  private get isLineFixed(): boolean {
    return endpointOfPort(this.origin.bus.port) !== undefined;
  }

  private async isAt(place: MeterConfig): Promise<boolean> {
    return (await this.session.turn((reader) => whoIsAt(reader, place, this.serials))) === "own";
  }

  /** After a write that ended in doubt, or a change at the meter's keys, the same request finds the meter again. */
  private async hasMovedAlready(): Promise<boolean> {
    const { session } = this;
    try {
      await session.identify();
      return false;
    } catch (error) {
      session.serial = session.meter.serial ?? this.origin.serial ?? this.origin.secondary?.slice(0, 8);
      if (isUnanswered(error) && session.serial && (await this.isAt(this.target))) return true;
      throw error;
    }
  }

  private refuseConfiguredClash(): void {
    const { origin } = this;
    const claimed = claimedPlace(this.target, this.values);
    const other = this.session.site.meters.find(({ config, serial }) => {
      if (config.id === origin.id || config.bus !== origin.bus) return false;
      if (!claimed.secondary) return config.address === claimed.address;
      return (
        typeof this.values.secondary === "string" && (config.secondary?.slice(0, 8) ?? serial) === claimed.secondary
      );
    });
    if (other) throw new ControlRefused("conflict", `meter "${other.config.id}" has this address on the same bus`);
  }

  private async refuseOccupiedPlace(): Promise<void> {
    const { session, origin } = this;
    const claimed = claimedPlace(this.target, this.values);
    // New meters all have primary address 0, and are told apart by their secondary ones.
    if (isSamePlace(claimed, origin) || (origin.secondary && claimed.address === 0)) return;
    if ((await session.turn((reader) => whoIsAt(reader, claimed, [session.serial]))) === "other") {
      throw new ControlRefused("conflict", `another device, or noise, answers at ${describePlace(claimed)}`);
    }
  }

  private async search({ atMs }: Sent): Promise<MeterConfig | undefined> {
    const { origin, target } = this;
    const { clock } = this.session;
    for (let attempt = 0; attempt < LATER_TRIES; attempt++) {
      await sleep(clock, LATER_PAUSE_MS);
      if (await this.isAt(target)) return target;
    }
    for (const place of placesAround(origin, target, this.setting)) {
      if ((!this.isLineFixed || sameSettings(place.line, origin.line)) && (await this.isAt(place))) return place;
    }
    if (origin.bus.protocol !== "mbus" || sameSettings(origin.line, target.line)) return undefined;
    await sleep(clock, Math.max(0, atMs + FALL_BACK_MS - clock.monotonicMs()));
    return (await this.isAt(origin)) ? origin : undefined;
  }

  /** A meter that is nowhere to be found is most likely where its last word left it. */
  private async giveUp({ lost }: Sent): Promise<Outcome> {
    const [from, to] = [describePlace(this.origin), describePlace(this.target)];
    if (lost) {
      throw new BusFault(
        "silent",
        `the meter answers neither at ${from} nor at ${to}; send this again once it has power, or scan the bus`,
      );
    }
    await this.follow(this.target);
    return {
      verified: false,
      message: `The meter has acknowledged it, but does not answer now. The gateway looks for it at ${to}; it was at ${from}.`,
    };
  }

  private async follow(place: MeterConfig): Promise<void> {
    const { session, origin } = this;
    const { site } = session;
    const { address, secondary, line, serial } = place;
    if (isSamePlace(place, origin) && serial === origin.serial) return;
    try {
      await site.changeConfig((config) => ({
        ...config,
        meters: config.meters.map((meter) =>
          meter.id === origin.id ? changedMeter(meter, { address, secondary, line, serial }) : meter,
        ),
      }));
    } catch (error) {
      throw new BusFault(
        "unexpected",
        `the meter is now at ${describePlace(place)}, and the gateway cannot follow it: ${messageOf(error)}`,
      );
    }
    session.meter = site.meters.find(({ config }) => config.id === origin.id) ?? session.meter;
  }
}
