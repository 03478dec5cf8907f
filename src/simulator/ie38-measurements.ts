import { wordBytes } from "../protocols/modbus/rtu.ts";
import { littleEndian } from "./device.ts";
import { APPARENT_SHARE, type Load, mean, measure, REACTIVE_SHARE } from "./load.ts";
import type { Registers } from "./modbus-device.ts";

export const int32s = (...values: number[]): number[] =>
  values.flatMap((value) => littleEndian(value, 4).reverse());
/** T5 and T6: a decimal exponent and 24 bits. */
const measured = (decimals: number, ...values: number[]): number[] =>
  values.flatMap((value) => [-decimals & 0xff, ...littleEndian(Math.round(value * 10 ** decimals), 3).reverse()]);

type Measurements = Pick<
  ReturnType<typeof measure>,
  "frequency" | "voltages" | "lineVoltages" | "currents" | "withTotal"
>;

const MINUTE_MS = 60_000;
const LOGGED_VALUES = 128;
const NOMINAL_W = 3 * 230 * 80;

/** The block that has the frequency at `base` + 5: the present values are at 100. */
export function putMeasurements(map: Registers, base: number, values: Measurements): void {
  const { frequency, voltages, lineVoltages, currents, withTotal } = values;
  map.put(
    base + 5,
    measured(3, frequency),
    measured(2, ...voltages, mean(voltages)),
    wordBytes([12000, 12000, 12000]),
  );
  map.put(
    base + 18,
    measured(2, ...lineVoltages, mean(lineVoltages)),
    measured(3, ...currents, currents[2] - currents[0]),
  );
  map.put(base + 36, measured(3, mean(currents), 3 * mean(currents)));
  map.put(
    base + 40,
    ...[1, REACTIVE_SHARE, APPARENT_SHARE].map((share) =>
      measured(1, ...withTotal.map((watts) => share * (share > 1 ? Math.abs(watts) : watts))),
    ),
  );
  map.put(base + 64, ...withTotal.map(() => int32s(10_000 / APPARENT_SHARE)), wordBytes([1670, 1670, 1670, 1670]));
  map.put(base + 81, wordBytes([3150, 180, 190, 170, 0, 0, 0, 620, 650, 590]));
}

/** The last whole minute's average, maximum and minimum, taken from samples. */
export function putIntervals(map: Registers, load: Load, nowMs: number): void {
  const endMs = nowMs - (nowMs % MINUTE_MS);
  const samples = Array.from({ length: 13 }, (_, step) => measure(load, endMs - 5000 * step));
  const summary = (pick: (values: number[]) => number): Measurements => {
    const each = (key: Exclude<keyof Measurements, "frequency">): number[] =>
      samples[0][key].map((_, at) => pick(samples.map((sample) => sample[key][at])));
    return {
      frequency: pick(samples.map(({ frequency }) => frequency)),
      voltages: each("voltages"),
      lineVoltages: each("lineVoltages"),
      currents: each("currents"),
      withTotal: each("withTotal"),
    };
  };
  map.put(5500, wordBytes([600, Math.floor((nowMs - endMs) / 100), endMs / MINUTE_MS]), int32s(endMs / 1000));
  putMeasurements(map, 5500, summary(mean));
  putMeasurements(
    map,
    5600,
    summary((values) => Math.max(...values)),
  );
  putMeasurements(
    map,
    5700,
    summary((values) => Math.min(...values)),
  );
}

/** The power every 15 minutes, in hundredths of a percent of the nominal power. `clockMs` is the meter's own time. */
export function putLogger(map: Registers, load: Load, nowMs: number, clockMs: number): void {
  const ageMs = clockMs % (15 * MINUTE_MS);
  const values = Array.from({ length: LOGGED_VALUES }, (_, index) =>
    Math.round((10_000 * load.powerW(nowMs - ageMs - 15 * MINUTE_MS * index)) / NOMINAL_W),
  );
  map.put(6000, wordBytes([16, 15, LOGGED_VALUES, Math.round((clockMs - ageMs) / MINUTE_MS) % 1440, ...values]));
}
