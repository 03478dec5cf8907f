import { rtuFrame, wordBytes } from "../protocols/modbus/rtu.ts";
import { ascii, Device } from "./device.ts";

/** Registers by their wire address. */
export class Registers extends Map<number, number> {
  /** Big-endian bytes, from `address` on. */
  put(address: number, ...parts: readonly number[][]): void {
    const bytes = parts.flat();
    for (let at = 0; at < bytes.length; at += 2) this.set(address + at / 2, (bytes[at] << 8) | bytes[at + 1]);
  }

  putText(address: number, registers: number, text: string): void {
    this.put(address, ascii(text.padEnd(2 * registers, "\0")));
  }
}

export const ILLEGAL_FUNCTION = 1;
export const ILLEGAL_ADDRESS = 2;
export const ILLEGAL_VALUE = 3;

export abstract class ModbusDevice extends Device {
  /** What a read gets that takes in a register which the meter lacks: zeros there, an exception, or nothing. */
  acrossGap: "zeros" | "silence" | number = "zeros";
  /** It misses a request that begins so soon after another meter's frame, or after its own. */
  readonly deafMs = { afterOther: 0, afterOwn: 0 };

  /** Undefined for a function that the meter lacks. */
  protected abstract registers(code: number, start: number): Registers | undefined;

  /** Function 6 or 16. Gives the exception, if it is refused. */
  protected write?(code: number, start: number, words: readonly number[]): number | undefined;

  /** The objects of function 43/14, from number 0 on. */
  protected identification?(): string[];

  answer(frame: Uint8Array): Uint8Array | undefined {
    if (frame[0] !== this.address && frame[0] !== 0) return undefined;
    const pdu = this.serve(frame);
    return frame[0] === 0 || !pdu ? undefined : rtuFrame(frame[0], pdu);
  }

  private serve(frame: Uint8Array): number[] | undefined {
    const code = frame[1];
    const wordAt = (at: number): number => (frame[at] << 8) | frame[at + 1];
    const [start, count] = [wordAt(2), wordAt(4)];
    if (code === 43 && this.identification) return identify(this.identification(), frame[3], frame[4]);
    if ((code === 6 || code === 16) && this.write) {
      if (code === 16 && frame[6] !== 2 * count) return [code | 0x80, ILLEGAL_VALUE];
      const words = code === 6 ? [count] : Array.from({ length: count }, (_, index) => wordAt(7 + 2 * index));
      const exception = this.write(code, start, words);
      return exception ? [code | 0x80, exception] : [...frame.subarray(1, 6)];
    }
    const registers = this.registers(code, start);
    if (!registers) return [code | 0x80, ILLEGAL_FUNCTION];
    if (count < 1 || count > 125) return [code | 0x80, ILLEGAL_VALUE];
    const addresses = Array.from({ length: count }, (_, index) => start + index);
    if (!addresses.some((address) => registers.has(address))) return [code | 0x80, ILLEGAL_ADDRESS];
    if (this.acrossGap !== "zeros" && !addresses.every((address) => registers.has(address)))
      return this.acrossGap === "silence" ? undefined : [code | 0x80, this.acrossGap];
    return [code, 2 * count, ...wordBytes(addresses.map((address) => registers.get(address) ?? 0))];
  }
}

/** Level 1 is the three basic objects, 2 adds the regular ones, and 4 is a single one. */
function identify(objects: readonly string[], level: number, first: number): number[] {
  if (![1, 2, 4].includes(level)) return [43 | 0x80, ILLEGAL_VALUE];
  const sent = objects.slice(first, level === 4 ? first + 1 : level === 1 ? 3 : undefined);
  if (sent.length === 0) return [43 | 0x80, ILLEGAL_ADDRESS];
  const listed = sent.flatMap((text, index) => [first + index, text.length, ...ascii(text)]);
  return [43, 0x0e, level, 0x82, 0, 0, sent.length, ...listed];
}
