import { longFrame } from "../mbus/frame.ts";
import { Device } from "./device.ts";

export function hex(text: string): number[] {
  return text.split(" ").map((pair) => Number.parseInt(pair, 16));
}

export function bcd(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, index) => {
    const pair = Math.floor(value / 100 ** index) % 100;
    return (Math.floor(pair / 10) << 4) | (pair % 10);
  });
}

/** The link layer of an M-Bus meter: addressing, selection and the frame count bit. */
export abstract class MbusDevice extends Device {
  override replyDelayMs = 40;
  private isSelected = false;
  private lastFcb: number | undefined;
  private turn = 0;
  private accessNumber = 0;

  /** Manufacturer, version and medium. */
  protected abstract readonly maker: string;

  /** The records of each telegram of a read-out. */
  protected abstract telegrams(): number[][];

  /** The records that answer a SND_UD with this CI, if any do. */
  protected special?(ci: number): number[] | undefined;

  reboot(): void {
    this.isSelected = false;
    this.lastFcb = undefined;
  }

  answer(frame: Uint8Array): Uint8Array | undefined {
    const ack = Uint8Array.of(0xe5);
    const [control, address, ci] = frame.subarray(frame[0] === 0x10 ? 1 : 4);
    const isSend = frame[0] === 0x68 && (control & 0x4f) === 0x43;
    if (isSend && address === 0xfd && ci === 0x52) {
      this.reboot();
      const fits = (own: number, at: number): boolean =>
        [0x0f, 0xf0].every((mask) => (frame[7 + at] & mask) === mask || (frame[7 + at] & mask) === (own & mask));
      this.isSelected = this.secondary().every(fits);
      return this.isSelected ? ack : undefined;
    }
    if (address === 0xfd ? !this.isSelected : address !== this.primary && address < 0xfe) return undefined;
    if (control === 0x40 || (isSend && ci === 0x50)) this.lastFcb = undefined;
    if (control === 0x40 && address === 0xfd) this.isSelected = false;
    if (address === 0xff) return undefined;
    if ((control & 0x4f) !== 0x4b) {
      const records = isSend ? this.special?.(ci) : undefined;
      return records ? this.response(records) : ack;
    }

    const telegrams = this.telegrams();
    const fcb = control & 0x20;
    this.turn = this.lastFcb === undefined ? 0 : (this.turn + (fcb === this.lastFcb ? 0 : 1)) % telegrams.length;
    this.lastFcb = fcb;
    return this.response(telegrams[this.turn]);
  }

  private get primary(): number {
    return this.config.secondary ? 0 : this.config.address;
  }

  private secondary(): number[] {
    return [...bcd(Number(this.serial), 4), ...hex(this.maker)];
  }

  private response(records: readonly number[]): Uint8Array {
    return longFrame(0x08, this.primary, 0x72, [
      ...this.secondary(),
      this.accessNumber++ & 0xff,
      0,
      0,
      0,
      ...records,
    ]);
  }
}
