// A three-phase circuit worked out with complex numbers. It shares nothing with the wiring check or the simulator.

const polar = (size, degrees) => [
  size * Math.cos((degrees * Math.PI) / 180),
  size * Math.sin((degrees * Math.PI) / 180),
];
const plus = ([a, b], [c, d]) => [a + c, b + d];
const scaled = ([a, b], factor) => [a * factor, b * factor];
const minus = (first, second) => plus(first, scaled(second, -1));
const size = ([a, b]) => Math.hypot(a, b);
const degreesOf = ([a, b]) => (Math.atan2(b, a) * 180) / Math.PI;
const sum = (list) => list.reduce((total, value) => total + value, 0);
const PHASES = [0, 1, 2];

/** The angle by which the current of this power factor lags. */
export const lagOf = (factor) => (Math.acos(factor) * 180) / Math.PI;

/** One load on every phase. */
export const threePhase = (amps, lag, harmonics = 0) => PHASES.map((on) => ({ on, amps, lag, harmonics }));

/**
 * All that a meter could measure. A load has `amps`, `lag` in degrees (180 is a generator) and `harmonics` as a share of
 * its current. It hangs `on` a phase, and goes `to` another or to neutral. The meter's input `k` has the transformer of
 * phase `from[k]`, times `signs[k]`.
 */
export function circuit(
  loads,
  { from = PHASES, signs = [1, 1, 1], volts = [230, 230, 230], rotation = 1, errors = [0, 0, 0] } = {},
) {
  const voltages = PHASES.map((phase) => polar(volts[phase], -120 * rotation * phase));
  const currents = PHASES.map(() => [0, 0]);
  const distortions = [0, 0, 0];
  for (const { on, to, amps, lag, harmonics = 0 } of loads) {
    const across = to === undefined ? voltages[on] : minus(voltages[on], voltages[to]);
    const current = polar(amps, degreesOf(across) - lag);
    currents[on] = plus(currents[on], current);
    distortions[on] += harmonics * amps;
    if (to === undefined) continue;
    currents[to] = minus(currents[to], current);
    distortions[to] += harmonics * amps;
  }
  const values = {};
  for (const phase of PHASES) {
    const real = scaled(currents[from[phase]], signs[phase]);
    const [watts, vars] = polar(
      volts[phase] * size(real),
      degreesOf(voltages[phase]) - degreesOf(real) + errors[phase],
    );
    const [own, next] = [phase + 1, ((phase + 1) % 3) + 1];
    values[`voltage_l${own}`] = volts[phase];
    values[`voltage_l${own}${next}`] = size(minus(voltages[phase], voltages[next - 1]));
    values[`current_l${own}`] = Math.hypot(size(real), signs[phase] * distortions[from[phase]]);
    values[`power_l${own}`] = watts;
    values[`reactive_power_l${own}`] = vars;
  }
  for (const name of ["power", "reactive_power"])
    values[name] = sum([1, 2, 3].map((own) => values[`${name}_l${own}`]));
  return values;
}

/** By kind of meter, the values that it does not give. */
export const LACKS = {
  "reactive power by phase": /^$/,
  "total reactive power": /^reactive_power_/,
  "no reactive power": /^reactive_power/,
  "total power only": /power_l|^reactive/,
  "three wires": /power_l|^voltage_l\d$/,
};

export const without = (values, lacks) =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !lacks.test(name)));
