import { float32LittleEndian, littleEndian } from "./device.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { ModbusDevice, Registers } from "./modbus-device.ts";

const floats = (...values: number[]): number[] => values.flatMap((value) => float32LittleEndian(value).reverse());
const int64s = (...values: number[]): number[] => values.flatMap((value) => littleEndian(value, 8).reverse());

/** Schneider iEM3150 and iEM3155, by the manual's address column. */
export class Iem3x5x extends ModbusDevice {
  reboot(): void {}

  protected write(): boolean {
    return false;
  }

  protected registers(code: number): Registers | undefined {
    if (code !== 3) return undefined;
    const isFull = this.config.model.id === "iem3x55";
    const { currents, voltages, lineVoltages, powers, power, frequency, energy } = measure(this.load, this.nowMs());
    const map = new Registers();
    map.putText(0x0031, 20, isFull ? "iEM3155" : "iEM3150");
    map.putText(0x0045, 20, "Schneider Electric");
    map.put(0x0081, littleEndian(Number(this.serial), 4).reverse());
    map.set(0x0664, 13007);
    map.put(0x0bb7, floats(...currents));
    map.put(0x0bc1, floats(mean(currents)));
    map.put(0x0bcb, floats(...lineVoltages, mean(lineVoltages), ...voltages));
    map.put(0x0bdb, floats(mean(voltages)));
    map.put(0x0bed, floats(...[...powers, power].map((watts) => watts / 1000)));
    map.put(0x0c0b, floats(1 / APPARENT_SHARE));
    map.put(0x0c25, floats(frequency));
    map.put(0x0c83, int64s(energy));
    map.put(0x0cb7, int64s(energy - 100_000));
    map.put(0x0dbd, int64s(...powers.map((watts) => energy * Number((watts / power).toFixed(2)))));
    if (!isFull) return map;
    map.put(0x0bfb, floats((power * REACTIVE_SHARE) / 1000));
    map.put(0x0c03, floats((power * APPARENT_SHARE) / 1000));
    map.put(0x0c87, int64s(0));
    map.put(0x0c93, int64s(energy * REACTIVE_SHARE, 0));
    map.put(0x0cc7, int64s((energy - 100_000) * REACTIVE_SHARE));
    map.put(0x0de5, int64s(0));
    map.set(0x105e, 1);
    map.put(0x1063, int64s(energy, 0, 0, 0));
    map.put(0x22c8, [0, 0, 0, 0]);
    map.put(0xafcc, [0, 0, 0, 0]);
    map.put(0xafd2, floats(Number.NaN));
    map.put(0xb047, floats(...[0.3, 0.33, 0.37].map((share) => (share * energy * REACTIVE_SHARE) / 1000)));
    map.put(0x07d3, [0, 1, 0, 0]);
    return map;
  }
}
