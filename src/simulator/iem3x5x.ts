import { wordBytes } from "../protocols/modbus/rtu.ts";
import { float32LittleEndian, littleEndian } from "./device.ts";
import { IEM_BAUDS, IEM_PARITIES, runCommand } from "./iem-commands.ts";
import { IemState } from "./iem-state.ts";
import { APPARENT_SHARE, mean, measure, PHASE_SHARES, REACTIVE_SHARE } from "./load.ts";
import { ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ModbusDevice, Registers } from "./modbus-device.ts";

const floats = (...values: number[]): number[] => values.flatMap((value) => float32LittleEndian(value).reverse());
const int64s = (...values: number[]): number[] => values.flatMap((value) => littleEndian(value, 8).reverse());

function dateTime(timeMs: number): number[] {
  const date = new Date(timeMs);
  const day = ((date.getUTCDay() + 1) << 5) | date.getUTCDate();
  const upToMinutes = [
    0,
    date.getUTCFullYear() - 2000,
    date.getUTCMonth() + 1,
    day,
    date.getUTCHours(),
    date.getUTCMinutes(),
  ];
  return [...upToMinutes, ...wordBytes([timeMs % 60_000])];
}

/** Schneider iEM3150 and iEM3155, or iEM3250 and iEM3255 with `iem.hasTransformers`, by the manual's address column. */
export class Iem3x5x extends ModbusDevice {
  readonly iem: IemState = new IemState(this, this.nowMs, () => this.clock());
  private lastCommand = [0, 0];

  reboot(): void {}

  get isFull(): boolean {
    return this.config.model.id === "iem3x55";
  }

  private get digits(): string {
    return `${this.iem.range}${this.isFull ? 55 : 50}`;
  }

  protected override identification(): string[] {
    const reference = `A9MEM${this.digits}`;
    return ["Schneider Electric", reference, "001.003.007", "www.se.com", "iEM3000", reference, reference];
  }

  protected override write(code: number, start: number, words: readonly number[]): number | undefined {
    if (code !== 16) return ILLEGAL_FUNCTION;
    if (start !== 0x1481) return ILLEGAL_ADDRESS;
    this.lastCommand = [words[0], runCommand(this, words, (parts) => this.setClock(parts))];
    return undefined;
  }

  private putSettings(map: Registers): void {
    const { settings, hasTransformers, inputLabel, phaseNames, times } = this.iem;
    map.put(0x0734, dateTime(this.clock().getTime()));
    map.put(0x0cb3, dateTime(times.partialResetMs));
    map.put(0x07df, wordBytes([settings.system, settings.frequency]));
    const ratios = wordBytes([settings.vtSecondary, settings.cts, settings.ctPrimary, settings.ctSecondary]);
    if (hasTransformers) map.put(0x07e9, floats(settings.vtPrimary), ratios);
    else map.put(0x07e9, wordBytes([0xffc0, 0, 0xffc0, 0xffc0, 0xffc0, 0xffc0]));
    map.set(0x07f3, hasTransformers ? settings.vtConnection : 0xffc0);
    map.put(0x14fe, wordBytes(this.lastCommand));
    map.put(
      0x1963,
      wordBytes([0, this.address, IEM_BAUDS.indexOf(this.line.baud), IEM_PARITIES.indexOf(this.line.parity)]),
    );
    if (!this.isFull) return;
    map.put(0x0de1, dateTime(times.inputResetMs));
    map.put(0xafce, dateTime(times.alarmMs));
    map.set(0x0850, settings.pulseWidth);
    map.put(0x0852, wordBytes([[3, 6].includes(settings.outputMode) ? 1 : 0]), floats(settings.pulseConstant));
    map.put(0x1b77, inputLabel, floats(settings.inputConstant));
    map.set(0x1b8e, settings.inputMode === 3 ? 1 : 0);
    map.set(0x1c69, settings.inputMode);
    map.set(0x25c8, settings.outputMode);
    map.put(0xafc8, [settings.alarm, 0], floats(settings.pickup), [settings.outputMode === 2 ? 1 : 0, 0]);
    map.put(0xdea7, phaseNames);
  }

  protected registers(code: number): Registers | undefined {
    if (code !== 3) return undefined;
    const { iem, isFull } = this;
    const { currents, voltages, lineVoltages, powers, power, frequency, energy, exported } = measure(
      this.load,
      this.nowMs(),
    );
    const map = new Registers();
    map.putText(0x0031, 20, `iEM${this.digits}`);
    map.putText(0x0045, 20, "Schneider Electric");
    map.put(0x0081, littleEndian(Number(this.serial), 4).reverse());
    this.putSettings(map);
    map.set(0x0664, 13007);
    map.put(0x0bb7, floats(...currents));
    map.put(0x0bc1, floats(mean(currents)));
    map.put(0x0bcb, floats(...lineVoltages, mean(lineVoltages), ...voltages));
    map.put(0x0bdb, floats(mean(voltages)));
    map.put(0x0bed, floats(...[...powers, power].map((watts) => watts / 1000)));
    map.put(0x0c0b, floats(1 / APPARENT_SHARE));
    map.put(0x0c25, floats(frequency));
    map.put(0x0c83, int64s(energy));
    map.put(0x0cb7, int64s(iem.partialWh));
    map.put(0x0dbd, int64s(...PHASE_SHARES.map((share) => share * iem.phasesWh)));
    if (!isFull) return map;
    map.put(0x0bfb, floats((power * REACTIVE_SHARE) / 1000));
    map.put(0x0c03, floats((Math.abs(power) * APPARENT_SHARE) / 1000));
    map.put(0x0c87, int64s(exported));
    map.put(0x0c93, int64s(energy * REACTIVE_SHARE, exported * REACTIVE_SHARE));
    map.put(0x0cc7, int64s(iem.partialWh * REACTIVE_SHARE));
    map.put(0x0de5, int64s(iem.inputCount));
    map.set(0x105e, iem.tariffs.active);
    map.put(0x1063, int64s(...iem.tariffs.energiesWh()));
    map.put(0x22c8, [0, 0, 0, 0]);
    map.put(0xafcc, [0, 0, iem.isUnacknowledged ? 1 : 0, 0]);
    map.put(0xafd2, floats(Number.NaN));
    map.put(0xb047, floats(...PHASE_SHARES.map((share) => (share * iem.phasesWh * REACTIVE_SHARE) / 1000)));
    map.put(0x07d3, [0, 1, 0, 0]);
    return map;
  }
}
