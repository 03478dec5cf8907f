import { wordBytes } from "../modbus/rtu.ts";
import { littleEndian } from "./device.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { ModbusDevice, Registers } from "./modbus-device.ts";

const int32s = (...values: number[]): number[] => values.flatMap((value) => littleEndian(value, 4).reverse());
/** T5 and T6: a decimal exponent and 24 bits. */
const measured = (decimals: number, ...values: number[]): number[] =>
  values.flatMap((value) => [-decimals & 0xff, ...littleEndian(Math.round(value * 10 ** decimals), 3).reverse()]);

/** Iskra IE38MD. Its fixed counters are A+, A-, R+ and R- in Wh, and counters 1..4 are their twins, reset since. */
export class Ie38md extends ModbusDevice {
  private latch = { atMs: this.nowMs(), cause: 0 };
  private countdownEndMs: number | undefined;

  reboot(): void {
    this.latch = { atMs: this.nowMs(), cause: 0 };
    this.countdownEndMs = undefined;
  }

  protected write(register: number, seconds: number): boolean {
    this.latchIfDue();
    if (register === 1902) this.countdownEndMs = this.nowMs() + 1000 * seconds;
    return register === 1902;
  }

  protected registers(code: number): Registers | undefined {
    this.latchIfDue();
    return code === 3 ? this.holding() : code === 4 ? this.input() : undefined;
  }

  private latchIfDue(): void {
    if (this.countdownEndMs === undefined || this.countdownEndMs > this.nowMs()) return;
    this.latch = { atMs: this.countdownEndMs, cause: 0xffff };
    this.countdownEndMs = undefined;
  }

  private counts(timeMs: number, sinceWh: number): number[] {
    const energy = this.load.energyWh(timeMs) - sinceWh;
    return int32s(energy, 0, energy * REACTIVE_SHARE, 0);
  }

  private twins(timeMs: number): number[] {
    return this.counts(timeMs, 123_456.7);
  }

  private holding(): Registers {
    const map = new Registers();
    const settings = wordBytes([1, 0b1001, 0, 63, 1, 0b0110, 0, 63, 2, 0b0011, 0, 63, 2, 0b1100, 0, 63]);
    map.set(151, 0);
    map.put(421, settings, settings);
    map.put(1903, int32s((this.nowMs() - this.latch.atMs) / 1000), wordBytes([this.latch.cause, 1]));
    map.put(1907, this.twins(this.latch.atMs));
    return map;
  }

  private input(): Registers {
    const nowMs = this.nowMs();
    const { frequency, voltages, lineVoltages, currents, withTotal } = measure(this.load, nowMs);
    const map = new Registers();
    map.putText(1, 8, "IE38MD");
    map.putText(9, 4, this.serial);
    map.set(13, 112);
    map.set(44, 0);
    map.set(99, 125);
    map.put(
      105,
      measured(3, frequency),
      measured(2, ...voltages, mean(voltages)),
      wordBytes([12000, 12000, 12000]),
    );
    map.put(
      118,
      measured(2, ...lineVoltages, mean(lineVoltages)),
      measured(3, ...currents, currents[2] - currents[0]),
    );
    map.put(136, measured(3, mean(currents), 3 * mean(currents)));
    map.put(
      140,
      ...[1, REACTIVE_SHARE, APPARENT_SHARE].map((share) =>
        measured(1, ...withTotal.map((watts) => watts * share)),
      ),
    );
    map.put(164, ...withTotal.map(() => int32s(10_000 / APPARENT_SHARE)), wordBytes([1670, 1670, 1670, 1670]));
    map.put(181, wordBytes([3150, 180, 190, 170, 0, 0, 0, 620, 650, 590]));
    map.set(197, 255);
    map.put(405, wordBytes([1]), this.counts(nowMs, 0), this.twins(nowMs));
    return map;
  }
}
