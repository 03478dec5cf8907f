import { quantityId } from "../../meters/quantities.ts";
import { clamp } from "../../util/numbers.ts";
import { explainAngles, hiddenCrossing } from "./angles.ts";
import { ALL_PHASES, ALL_REVERSED, FINE, REVERSED, UNSURE, WRONG_PHASE } from "./findings.ts";
import { highest, leastVa, lowest, type Measured, phasesFrom, type Sample } from "./sample.ts";

// Whether each current flows the way that a consumer's can. A "factor" is a phase's power over its voltage times current.

const REACTIVE_POWER = quantityId("reactive_power");
const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
/** Nearer to zero than this are idling motors, capacitors and filters, whose sign a small phase error can turn. */
const CLEAR_FACTOR = 0.2;
/** A load between two phases turns one of their currents by 30° more, so a pure coil or capacitor gives it -0.5. */
const LEAST_PASSIVE_FACTOR = -0.55;
/** A site whose smaller counter has this share of the larger both draws and feeds in. */
const TWO_WAY_SHARE = 0.1;

/** NaN for a phase with too little load to tell. */
function factorsOf({ volts, amps, watts, leastA }: Sample): number[] {
  const leastV = highest(volts) / 2;
  const factors: number[] = [];
  for (let phase = 0; phase < 3; phase++) {
    const isLoaded = amps[phase] >= leastA && volts[phase] > leastV;
    factors.push(isLoaded ? clamp(watts[phase] / (volts[phase] * amps[phase]), -1, 1) : Number.NaN);
  }
  return factors;
}

function areEven(amps: readonly number[]): boolean {
  return lowest(amps) > 0.85 * highest(amps);
}

/** Whether a load between this phase and another could explain its mildly negative factor. */
function mayBeBetweenPhases({ amps }: Sample, factors: readonly number[], phase: number): boolean {
  if (factors[phase] < LEAST_PASSIVE_FACTOR) return false;
  const sizes = factors.map(Math.abs);
  const isOneEvenLoad = areEven(amps) && highest(sizes) - lowest(sizes) < 0.06;
  return !isOneEvenLoad && highest([amps[(phase + 1) % 3], amps[(phase + 2) % 3]]) > 0.4 * amps[phase];
}

/** By phase: 1 where the current lags, -1 where it leads, and 0 where the meter does not say. */
function lagsOf(meter: Measured, { volts, amps, totalVa }: Sample, factors: readonly number[]): number[] {
  const totalVar = meter.value(REACTIVE_POWER);
  // The total speaks for each phase only if they are alike, and it is too large for one to go against the others.
  const sine = Math.sqrt(1 - lowest(factors) ** 2);
  const areAlike =
    Math.max(...factors) - lowest(factors) < 0.2 && Math.abs(totalVar) > Math.max(0.2, 0.6 * sine) * totalVa;
  return phasesFrom(meter, REACTIVE_POWER + 1).map((ownVar, phase) => {
    if (Math.abs(ownVar) > 0.2 * volts[phase] * amps[phase]) return Math.sign(ownVar);
    return areAlike ? Math.sign(totalVar) : 0;
  });
}

function isTwoWay(meter: Measured): boolean {
  const [drawnWh, fedWh] = [meter.value(IMPORT), meter.value(EXPORT)];
  return Math.min(drawnWh, fedWh) > TWO_WAY_SHARE * Math.max(drawnWh, fedWh);
}

/** For a meter on three wires, on one phase, or with no power by phase. */
function judgeTotal(meter: Measured, sample: Sample): number {
  const { totalW, totalVa } = sample;
  if (!(totalVa >= leastVa(sample))) return UNSURE;
  if (totalW > CLEAR_FACTOR * totalVa) return FINE;
  return totalW < -CLEAR_FACTOR * totalVa && !isTwoWay(meter) ? ALL_REVERSED : UNSURE;
}

/** `suspects` are the phases that looked wrong before. They are cleared only when each is seen to draw power. */
export function judgeDirections(meter: Measured, sample: Sample, suspects: number): number {
  const { watts, amps } = sample;
  const hasPhases = !Number.isNaN(watts[0] + amps[0]) || !Number.isNaN(watts[2] + amps[2]);
  if (sample.isThreeWire || !hasPhases) return judgeTotal(meter, sample);
  const factors = factorsOf(sample);
  if (areEven(amps) && highest(factors) - lowest(factors) > 0.3) {
    const crossed = hiddenCrossing(watts, phasesFrom(meter, REACTIVE_POWER + 1));
    if (crossed) return WRONG_PHASE | crossed;
  }
  let [drawing, feeding, present] = [0, 0, 0];
  for (let phase = 0; phase < 3; phase++) {
    if (factors[phase] > CLEAR_FACTOR) drawing |= 1 << phase;
    else if (factors[phase] < -CLEAR_FACTOR) feeding |= 1 << phase;
    if (sample.volts[phase] > 0) present |= 1 << phase;
  }
  if (!feeding) return drawing && (suspects & present & ~drawing) === 0 ? FINE : UNSURE;
  const isOnePhase = (feeding & (feeding - 1)) === 0;
  if (isOnePhase && mayBeBetweenPhases(sample, factors, feeding >> 1)) return UNSURE;
  if (!drawing && isTwoWay(meter)) return UNSURE;
  const finding = explainAngles(factors, lagsOf(meter, sample, factors));
  return finding === (REVERSED | present) ? ALL_REVERSED | (finding & ALL_PHASES) : finding;
}
