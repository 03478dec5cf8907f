import { longFrame } from "../protocols/mbus/frame.ts";
import { toHex } from "../util/bytes.ts";
import { padded } from "../util/numbers.ts";
import { bcd, Device, fromBcd } from "./device.ts";

export { bcd };

export function hex(text: string): number[] {
  return text.split(" ").map((pair) => Number.parseInt(pair, 16));
}

/** The ways in which meters are known to give old data for new. */
export type Staleness =
  /** A reset does not clear the frame count bit that it remembers. */
  | "until toggled"
  | "until link reset"
  /** Its access number moves on, but it takes new values only at a reset. */
  | "values until link reset"
  | "until application reset"
  | "for ever"
  /** It does not begin its telegrams again, but for an application reset. */
  | "stays on its last";

/** The link layer of an M-Bus meter: addressing, selection, the frame count bit, and changes of address and rate. */
export abstract class MbusDevice extends Device {
  override replyDelayMs = 40;
  staleness: Staleness | undefined;
  countsAccess = true;
  /** Whether being selected by its secondary address resets its link too, as it should. */
  isResetBySelection = true;
  private isSelected = false;
  private lastFcb: number | undefined;
  private turn = 0;
  private accessNumber = 0;
  /** Its latest answer to a REQ_UD2, and the telegrams of which that was one, until a reset drops them. */
  private held: { readonly reply: Uint8Array; readonly telegrams: number[][] } | undefined;

  /** Manufacturer, version and medium. */
  protected abstract maker: string;
  /** Whether it takes a new secondary address. */
  protected readonly takesIdentification: boolean = false;

  /** The records of each telegram of a read-out. */
  protected abstract telegrams(): number[][];

  /** Takes a SND_UD that is the model's own. Gives the records that answer it, if any do. */
  protected special?(ci: number, data: Uint8Array): number[] | undefined;

  /** Takes a long frame with a C field that the standard lacks. Gives the reply, unless that is E5. */
  protected makersFrame?(control: number, ci: number, data: Uint8Array): Uint8Array | undefined;

  /** Takes the standard's changes of baud rate and addresses. */
  protected relink(ci: number, data: Uint8Array): void {
    const record = ci === 0x51 ? (data[0] << 8) | data[1] : 0;
    if (ci >= 0xb8 && ci <= 0xbd) this.line = { ...this.line, baud: 300 << (ci - 0xb8) };
    else if (record === 0x017a && data.length === 3 && data[2] <= 250) this.address = data[2];
    else if (record === 0x0779 && data.length === 10 && this.takesIdentification) {
      this.serial = [5, 4, 3, 2].map((at) => padded(fromBcd(data[at]), 2)).join("");
      this.maker = toHex(data.subarray(6));
    }
  }

  reboot(): void {
    this.isSelected = false;
    this.lastFcb = this.held = undefined;
  }

  answer(frame: Uint8Array): Uint8Array | undefined {
    const ack = Uint8Array.of(0xe5);
    const [control, address, ci] = frame.subarray(frame[0] === 0x10 ? 1 : 4);
    const isSend = frame[0] === 0x68 && (control & 0x4f) === 0x43;
    if (isSend && address === 0xfd && ci === 0x52) {
      const fits = (own: number, at: number): boolean =>
        [0x0f, 0xf0].every((mask) => (frame[7 + at] & mask) === mask || (frame[7 + at] & mask) === (own & mask));
      this.isSelected = this.secondary().every(fits);
      if (this.isSelected && this.isResetBySelection) this.reset(false);
      return this.isSelected ? ack : undefined;
    }
    if (address === 0xfd ? !this.isSelected : address !== this.address && address < 0xfe) return undefined;
    if (control === 0x40 || (isSend && ci === 0x50)) this.reset(isSend);
    if (control === 0x40 && address === 0xfd) this.isSelected = false;
    if (address === 0xff) return undefined;
    if ((control & 0x4f) !== 0x4b) {
      const data = frame.subarray(7, -2);
      if (!isSend) return (frame[0] === 0x68 && this.makersFrame?.(control, ci, data)) || ack;
      this.relink(ci, data);
      const records = this.special?.(ci, data);
      return records ? this.response(records) : ack;
    }
    return this.nextTelegram(control & 0x20);
  }

  private reset(isOfApplication: boolean): void {
    const { staleness } = this;
    if (staleness === "for ever" || staleness === "until toggled") return;
    if (!isOfApplication && (staleness === "until application reset" || staleness === "stays on its last")) return;
    this.lastFcb = this.held = undefined;
  }

  /** The same frame count bit again asks for the same answer again. */
  private nextTelegram(fcb: number): Uint8Array {
    const { held, staleness } = this;
    const isRetry = fcb === this.lastFcb;
    const isAtEnd = held !== undefined && this.turn === held.telegrams.length - 1;
    const staysPut = staleness === "until link reset" || staleness === "until application reset";
    this.lastFcb = fcb;
    if (held && (staleness === "for ever" || (isAtEnd && staysPut))) return held.reply;
    if (held && isRetry && staleness !== "stays on its last") return held.reply;

    const telegrams = held && staleness === "values until link reset" ? held.telegrams : this.telegrams();
    if (!held) this.turn = 0;
    else if (!isRetry && !(isAtEnd && staleness === "stays on its last"))
      this.turn = (this.turn + 1) % telegrams.length;
    this.held = { reply: this.response(telegrams[this.turn]), telegrams };
    return this.held.reply;
  }

  private secondary(): number[] {
    return [...bcd(Number(this.serial), 4), ...hex(this.maker)];
  }

  private response(records: readonly number[]): Uint8Array {
    return longFrame(0x08, this.address, 0x72, [
      ...this.secondary(),
      (this.countsAccess ? this.accessNumber++ : this.accessNumber) & 0xff,
      0,
      0,
      0,
      ...records,
    ]);
  }
}
