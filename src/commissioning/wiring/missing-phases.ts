import { FINE, NO_CURRENT, NO_VOLTAGE, UNSURE } from "./findings.ts";
import { highest, lowest, type Sample } from "./sample.ts";

/** The loads on a phase that has lost its supply can feed it more than half of its voltage from the others. */
const LOW_BESIDE_ANOTHER = 0.75;
/** Two low phases must be lower than the two ordinary legs of a high-leg delta, which have 0.58 of the third. */
const LOW_IN_A_PAIR = 0.45;
/** Of the least current that counts as a load. */
const NO_CURRENT_SHARE = 0.05;

function lowInStar(volts: readonly number[]): number {
  const highestV = highest(volts);
  let phases = 0;
  for (let phase = 0; phase < 3; phase++) {
    const othersV = Math.min(volts[(phase + 1) % 3], volts[(phase + 2) % 3]);
    if (volts[phase] < LOW_IN_A_PAIR * highestV || volts[phase] < LOW_BESIDE_ANOTHER * othersV)
      phases |= 1 << phase;
  }
  return phases;
}

/** The lost phase is the one opposite the highest line voltage. */
function lowInDelta(lineVolts: readonly number[]): number {
  const highestV = highest(lineVolts);
  return lowest(lineVolts) < LOW_BESIDE_ANOTHER * highestV ? 1 << ((lineVolts.indexOf(highestV) + 2) % 3) : 0;
}

/** A phase that the meter gives no value for is not missing: the meter is set to a system without it. */
export function judgeVoltages({ volts, lineVolts, isThreeWire }: Sample): number {
  const phases = isThreeWire ? lowInDelta(lineVolts) : lowInStar(volts);
  if (phases) return NO_VOLTAGE | phases;
  return isThreeWire || highest(volts) > 0 ? FINE : UNSURE;
}

export function phasesWithCurrent({ amps, leastA }: Sample): number {
  const noneA = NO_CURRENT_SHARE * leastA;
  return (amps[0] > noneA ? 1 : 0) | (amps[1] > noneA ? 2 : 0) | (amps[2] > noneA ? 4 : 0);
}

/** `suspects` are the phases that had no current before. A meter on three wires may measure only two currents. */
export function judgeCurrents(sample: Sample, suspects: number): number {
  const { amps, volts, leastA, isThreeWire } = sample;
  const carrying = phasesWithCurrent(sample);
  if (suspects & carrying || carrying === 0b111) return FINE;
  if (isThreeWire || carrying === 0) return UNSURE;
  let phases = 0;
  for (let phase = 0; phase < 3; phase++) {
    if (carrying & (1 << phase)) {
      if (amps[phase] < 2 * leastA) return UNSURE;
    } else if (amps[phase] >= 0 && volts[phase] > LOW_BESIDE_ANOTHER * highest(volts)) phases |= 1 << phase;
  }
  return phases ? NO_CURRENT | phases : UNSURE;
}
