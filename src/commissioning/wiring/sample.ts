import { quantityId } from "../../meters/quantities.ts";

/** A meter's latest values, by quantity id: NaN for one that it lacks. */
export interface Measured {
  readonly config: { readonly maxCurrent?: number; readonly maxVoltage?: number };
  value(id: number): number;
}

/** What the checks use of one reading. Lists are by phase, and have NaN for what the meter does not give. */
export interface Sample {
  readonly volts: readonly number[];
  /** L1 to L2, L2 to L3 and L3 to L1. */
  readonly lineVolts: readonly number[];
  readonly amps: readonly number[];
  readonly watts: readonly number[];
  readonly totalW: number;
  /** Voltage times current, of all phases. */
  readonly totalVa: number;
  /** The most that the meter measures, if that is known. */
  readonly ratedA: number;
  /** A phase with less current than this says nothing about its wiring. */
  readonly leastA: number;
  /** The voltages to neutral are missing, or are not those of a star, so a phase's own power means little. */
  readonly isThreeWire: boolean;
}

export const CT_PRIMARY = quantityId("ct_primary");
export const POWER = quantityId("power");
const VOLTAGE_L1 = quantityId("voltage_l1");
const VOLTAGE_L12 = quantityId("voltage_l12");
const VOLTAGE = quantityId("voltage");
const CURRENT_L1 = quantityId("current_l1");
const CURRENT = quantityId("current");
const LEAST_A = 1;
const LEAST_SHARE_OF_RATING = 0.02;

export function phasesFrom(meter: Measured, firstId: number): number[] {
  return [meter.value(firstId), meter.value(firstId + 1), meter.value(firstId + 2)];
}

/** 0 if none is known. */
export function highest(values: readonly number[]): number {
  return Math.max(values[0] || 0, values[1] || 0, values[2] || 0);
}

/** NaN unless all are known. */
export function lowest(values: readonly number[]): number {
  return Math.min(values[0], values[1], values[2]);
}

/** A delta shows no voltage to neutral at all, a line's voltage where a corner is earthed, or one high leg. */
function isDelta(volts: readonly number[], lineVolts: readonly number[]): boolean {
  const lineV = highest(lineVolts);
  if (lineV === 0) return false;
  return highest(volts) < 0.1 * lineV || (lowest(lineVolts) > 0.85 * lineV && highest(volts) > 0.8 * lineV);
}

export function sampleOf(meter: Measured): Sample {
  const volts = phasesFrom(meter, VOLTAGE_L1);
  const lineVolts = phasesFrom(meter, VOLTAGE_L12);
  const amps = phasesFrom(meter, CURRENT_L1);
  const isThreeWire = isDelta(volts, lineVolts);
  const starV = isThreeWire ? highest(lineVolts) / Math.sqrt(3) : 0;
  let totalVa = 0;
  for (let phase = 0; phase < 3; phase++) {
    // Some makers give the current the sign of the power.
    amps[phase] = Math.abs(amps[phase]);
    if (!Number.isNaN(amps[phase])) totalVa += amps[phase] * (starV || volts[phase]);
  }
  if (Number.isNaN(amps[0]) && totalVa === 0) totalVa = Math.abs(meter.value(VOLTAGE) * meter.value(CURRENT));
  const primaryA = meter.value(CT_PRIMARY);
  const ratedA = primaryA || meter.config.maxCurrent || Number.NaN;
  const leastA = Math.max(primaryA ? 0 : LEAST_A, LEAST_SHARE_OF_RATING * ratedA || 0);
  const watts = phasesFrom(meter, POWER + 1);
  return { volts, lineVolts, amps, watts, totalW: meter.value(POWER), totalVa, ratedA, leastA, isThreeWire };
}

/** The least that a whole meter must carry before its total says anything. */
export function leastVa({ leastA, volts }: Sample): number {
  return leastA * Math.max(230, highest(volts));
}
