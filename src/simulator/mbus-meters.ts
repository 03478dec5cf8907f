import { ascii, float32LittleEndian, littleEndian } from "./device.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { bcd, hex, MbusDevice } from "./mbus-device.ts";

/** A record for each value. A "#" in the code stands for the value's number, counted from `first`. */
function records(
  code: string,
  encode: (value: number) => number[],
  values: readonly number[],
  first = 1,
): number[] {
  return values.flatMap((value, index) => [...hex(code.replace("#", String(first + index))), ...encode(value)]);
}

const decimal = (bytes: number, scale: number) => (value: number) => bcd(value * scale, bytes);
const integer = (bytes: number, scale: number) => (value: number) => littleEndian(value * scale, bytes);
const real = (scale: number) => (value: number) => float32LittleEndian(value * scale);
const text = (code: string, value: string): number[] => [...hex(code), value.length, ...ascii(value).reverse()];

export class Le03mbCt extends MbusDevice {
  protected readonly maker = "24 40 01 02";

  protected telegrams(): number[][] {
    const energy = this.load.energyWh(this.nowMs());
    const counters = [energy, energy, 0, energy - 100_000, energy - 100_000, 0];
    return [
      [
        ...records("0C 04", decimal(4, 0.1), counters),
        ...records("0C FD 3A", decimal(4, 0.1 * REACTIVE_SHARE), counters),
      ],
    ];
  }

  protected override special(ci: number): number[] | undefined {
    if (ci !== 0xb1) return undefined;
    const { voltages, lineVoltages, currents, withTotal, frequency } = measure(this.load, this.nowMs());
    return [
      records("0B FD 47", decimal(3, 100), [...voltages, ...lineVoltages]),
      records("0B FD 59", decimal(3, 1000), [...currents, currents[2] - currents[0]]),
      records("0B 2A", decimal(3, 10), withTotal),
      records("0B FD 3A", decimal(3, 10 * REACTIVE_SHARE), withTotal),
      records("0A FD 3A", decimal(2, 1000 / APPARENT_SHARE), [1, 1, 1, 1]),
      records("0A FD 3A", decimal(2, 100), [frequency]),
    ].flat();
  }
}

export class Iem3x35 extends MbusDevice {
  protected readonly maker = "A3 4C 15 02";

  protected telegrams(): number[][] {
    const { currents, voltages, lineVoltages, powers, power, frequency, energy } = measure(this.load, this.nowMs());
    const counter = (code: string, value: number): number[] => records(code, integer(8, 1), [value]);
    const first = [
      text("0D FD 0A", "Schneider Electric"),
      text("0D FD 0C", "iEM3135 "),
      text("0D FD 0E", "1.3.007"),
      hex("03 FD 17 00 00 00"),
      records("05 FD DC FF 0#", real(1), currents),
      records("05 FD DC FF 00", real(1), [mean(currents)]),
      records("05 FD C9 FF 0#", real(1), [...lineVoltages, mean(lineVoltages)], 5),
      records("05 FD C9 FF 0#", real(1), [...voltages, mean(voltages)]),
      records("05 AE FF 0#", real(0.001), powers),
      records("05 2E", real(0.001), [power]),
      records("85 40 2E", real(0.001 * REACTIVE_SHARE), [power]),
      records("85 80 40 2E", real(0.001 * APPARENT_SHARE), [power]),
      records("05 FF 0A", real(1), [1 / APPARENT_SHARE]),
      records("05 FF 0B", real(1), [frequency]),
      counter("07 03", energy),
    ];
    const second = [
      counter("07 83 FF 09", 0),
      counter("87 40 03", energy * REACTIVE_SHARE),
      counter("87 40 83 FF 09", 0),
      counter("07 83 FF 0D", energy - 100_000),
      records("07 83 FF 0#", integer(8, energy), [0.3, 0.33, 0.37]),
      hex("03 FF 10 01 00 00"),
      records("87 #0 03", integer(8, 1), [energy, 0, 0]),
      counter("87 80 10 03", 0),
    ];
    const third = [hex("02 FF 34 00 00 02 FF 37 00 00 02 FF 38 00 00"), records("05 03", real(0.001), [energy])];
    return [first, second, third].map((parts, index) => [...parts.flat(), index < 2 ? 0x1f : 0x0f]);
  }
}

export class Ie38mm extends MbusDevice {
  protected readonly maker = "73 26 01 02";

  protected telegrams(): number[][] {
    const { currents, voltages, lineVoltages, powers, power, frequency, energy } = measure(this.load, this.nowMs());
    const one = (code: string, value: number): number[] => records(code, integer(4, 1), [value]);
    const parts = [
      one("04 05", energy / 100),
      one("04 85 3C", 0),
      one("04 FB 82 75", (energy * REACTIVE_SHARE) / 100),
      one("04 FB 82 F5 3C", 0),
      hex("01 FF 01 01"),
      one("04 2A", 10 * power),
      one("04 FB 97 72", 10 * power * REACTIVE_SHARE),
      one("04 FB B4 75", 10 * power * APPARENT_SHARE),
      one("04 A8 B4 35", 1000 / APPARENT_SHARE),
      one("04 FD 59", 3000 * mean(currents)),
      one("04 FB 2C", 1000 * frequency),
      records("04 AA FC 0#", integer(4, 10), powers),
      records("04 FD D9 FC 0#", integer(4, 1000), currents),
      records("04 FD C7 FC 0#", integer(4, 100), voltages),
      records("04 FD C7 FC 0#", integer(4, 100), lineVoltages, 5),
    ];
    return [parts.flat()];
  }
}

/** Stands in for "any M-Bus meter". Its water cools by 20 K. */
export class HeatMeter extends MbusDevice {
  protected readonly maker = "F4 34 01 04";

  protected telegrams(): number[][] {
    const { power, energy } = measure(this.load, this.nowMs());
    const litresPerWh = 1 / (1.163 * 20);
    const parts = [
      records("04 04", integer(4, 0.1), [energy]),
      records("04 13", integer(4, litresPerWh), [energy]),
      records("04 2B", integer(4, 1), [power]),
      records("04 3B", integer(4, litresPerWh), [power]),
      records("02 5A", integer(2, 10), [65]),
      records("02 5E", integer(2, 10), [45]),
    ];
    return [parts.flat()];
  }
}
