import { rtuFrame, wordBytes } from "../modbus/rtu.ts";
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

export abstract class ModbusDevice extends Device {
  /** Undefined for a function that the meter lacks. */
  protected abstract registers(code: number): Registers | undefined;

  /** Function 6. False if the meter lacks it, or the register. */
  protected abstract write(register: number, value: number): boolean;

  answer(frame: Uint8Array): Uint8Array | undefined {
    if (frame[0] !== this.config.address && frame[0] !== 0) return undefined;
    const pdu = this.serve(frame);
    return frame[0] === 0 ? undefined : rtuFrame(frame[0], pdu);
  }

  private serve(frame: Uint8Array): number[] {
    const code = frame[1];
    const [start, count] = [(frame[2] << 8) | frame[3], (frame[4] << 8) | frame[5]];
    if (code === 6 && this.write(start, count)) return [...frame.subarray(1, 6)];
    const registers = this.registers(code);
    if (!registers) return [code | 0x80, 1];
    if (count < 1 || count > 125) return [code | 0x80, 3];
    const addresses = Array.from({ length: count }, (_, index) => start + index);
    if (!addresses.some((address) => registers.has(address))) return [code | 0x80, 2];
    return [code, 2 * count, ...wordBytes(addresses.map((address) => registers.get(address) ?? 0))];
  }
}
