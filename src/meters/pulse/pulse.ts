import { constant } from "../../util/constant.ts";
import { roundTo } from "../../util/numbers.ts";
import { quantityId } from "../quantities.ts";
import type { PulseModel } from "../shared/model.ts";

interface Medium {
  /** The counter's units in one of the register's. */
  readonly scale: number;
  readonly decimals: number;
  /** The quantity that the pulse rate gives, its sign, and below what it is called 0. */
  readonly rate: string;
  readonly sign: 1 | -1;
  readonly negligible: number;
}

const ENERGY = constant({ scale: 1000, decimals: 0, sign: 1, negligible: 2 } as const);

/** By the name of the counter that the pulses advance. */
export const PULSE_MEDIA: Readonly<Record<string, Medium>> = constant({
  energy_import: { ...ENERGY, rate: "power" },
  energy_export: { ...ENERGY, rate: "power", sign: -1 },
  heat_energy: { ...ENERGY, rate: "heat_power" },
  volume: { scale: 1, decimals: 6, rate: "volume_flow", sign: 1, negligible: 0.002 },
});

const GAPS = quantityId("pulse_gaps");

export const PULSE: PulseModel = constant({
  id: "pulse",
  title: "S0 pulse meter",
  labels: ["iEM3110", "iEM3210", "iEM3310", "iEM3x10", "IE38MS", "S0"],
  protocol: "pulse",
  everySeconds: 5,
  alarms: [],

  counterStep(_id, _value, { pulse }) {
    if (!pulse) return 0;
    const { scale, decimals } = PULSE_MEDIA[pulse.counts];
    // A pulse that is no whole number of the counter's units is rounded too.
    const step = scale / pulse.pulses;
    return roundTo(step, decimals) === step ? step : roundTo(step + 10 ** -decimals, decimals);
  },

  read({ setup, tally, reading, nowMs }) {
    const { scale, decimals, rate, sign, negligible } = PULSE_MEDIA[setup.counts];
    const step = scale / setup.pulses;
    reading.serial = `${setup.input}#${tally.generation}`;
    reading.countedAtMs = nowMs;
    reading.set(quantityId(setup.counts), roundTo(scale * setup.start + step * tally.count, decimals));
    reading.set(quantityId(rate), sign * step * tally.rate(nowMs, negligible / step));
    reading.set(GAPS, tally.gaps);
  },
});
