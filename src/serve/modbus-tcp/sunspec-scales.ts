import type { Meter } from "../../live/readings/meter.ts";
import { DEFAULT_RATING_V, ratedCurrentA } from "../../live/readings/rating.ts";

export type Scale = "current" | "voltage" | "power" | "energy" | "hundredths";

/** For a meter behind current transformers, whose size only the configuration can give. */
const DEFAULT_RATING_A = 400;
const FULL_LOAD_HOURS = 5 * 8760;

function exponentFor(highest: number, highestCount: number): number {
  return Math.ceil(Math.log10(highest / highestCount));
}

/** The finest powers of ten that hold the meter's full load. They never depend on a reading. */
export function scaleFactors({ config, identity }: Meter): Readonly<Record<Scale, number>> {
  const totalA = 3 * (ratedCurrentA(config, identity) ?? DEFAULT_RATING_A);
  const phaseV = config.maxVoltage ?? DEFAULT_RATING_V;
  return {
    current: exponentFor(totalA, 0x7fff),
    voltage: exponentFor(Math.sqrt(3) * phaseV, 0x7fff),
    power: exponentFor(totalA * phaseV, 0x7fff),
    energy: Math.max(0, exponentFor(totalA * phaseV * FULL_LOAD_HOURS, 0xffffffff)),
    hundredths: -2,
  };
}
