import type { MeterConfig } from "../config/config.ts";
import type { LineSettings } from "../platform/serial.ts";
import type { Load } from "./load.ts";
import { MeteredLoad } from "./metered-load.ts";

/** A simulated meter. All times are true Unix times, whatever the gateway's clock shows. */
export abstract class Device {
  dead = false;
  replyDelayMs = 20;
  serial: string;
  /** The present address; on M-Bus, the primary one. */
  address: number;
  /** How far the meter's clock is ahead of UTC. */
  clockOffsetMs = 0;
  readonly load: MeteredLoad;
  private presentLine: LineSettings;

  constructor(
    readonly config: MeterConfig,
    load: Load,
    protected readonly nowMs: () => number,
  ) {
    this.load = new MeteredLoad(load, nowMs);
    this.serial = config.secondary?.slice(0, 8) ?? config.serial ?? String(26_000_000 + config.unit);
    this.address = config.secondary ? 0 : config.address;
    this.presentLine = config.line;
  }

  /** The settings at which it hears. The reply to a change of them still goes out at the old ones. */
  get line(): LineSettings {
    return this.presentLine;
  }

  set line(line: LineSettings) {
    this.presentLine = line;
  }

  /** The reply to a valid frame that has just ended on the wire, if it is due one. */
  abstract answer(frame: Uint8Array): Uint8Array | undefined;

  abstract reboot(): void;

  energyImportWh(timeMs: number): number {
    return this.load.dial.trueWh(timeMs);
  }

  /** What the meter's clock shows, in the date's UTC fields. */
  protected clock(): Date {
    return new Date(this.nowMs() + this.clockOffsetMs);
  }

  /** False for a time that no calendar has. */
  protected setClock([year, month, day, hour, minute, second]: readonly number[]): boolean {
    const date = new Date(Date.UTC(year, month - 1, day, hour, minute, second));
    const exists = date.getUTCMonth() === month - 1 && hour < 24 && minute < 60 && second < 60;
    if (!exists || year < 2000 || year > 2099) return false;
    this.clockOffsetMs = date.getTime() - this.nowMs();
    return true;
  }
}

export function littleEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, index) => Math.floor(value / 256 ** index) & 0xff);
}

export function float32LittleEndian(value: number): number[] {
  const view = new DataView(new ArrayBuffer(4));
  view.setFloat32(0, value, true);
  return [...new Uint8Array(view.buffer)];
}

export function ascii(text: string): number[] {
  return Array.from(text, (character) => character.charCodeAt(0));
}

export function bcd(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, index) => {
    const pair = Math.floor(value / 100 ** index) % 100;
    return (Math.floor(pair / 10) << 4) | (pair % 10);
  });
}

export function fromBcd(byte: number): number {
  return 10 * (byte >> 4) + (byte & 0x0f);
}
