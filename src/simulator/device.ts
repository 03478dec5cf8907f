import type { MeterConfig } from "../config/config.ts";
import type { Load } from "./load.ts";

/** A simulated meter. All times are true Unix times, whatever the gateway's clock shows. */
export abstract class Device {
  dead = false;
  replyDelayMs = 20;
  serial: string;

  constructor(
    readonly config: MeterConfig,
    protected readonly load: Load,
    protected readonly nowMs: () => number,
  ) {
    this.serial = config.secondary?.slice(0, 8) ?? config.serial ?? String(26_000_000 + config.unit);
  }

  /** The reply to a valid frame that has just ended on the wire, if it is due one. */
  abstract answer(frame: Uint8Array): Uint8Array | undefined;

  abstract reboot(): void;

  energyImportWh(timeMs: number): number {
    return this.load.energyWh(timeMs);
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
