const HOUR_MS = 3_600_000;
const SWITCHED_ON_MS = Date.UTC(2024, 0, 1);
/** Every load draws reactive power in this proportion. */
export const REACTIVE_SHARE = 0.3;
export const APPARENT_SHARE = Math.hypot(1, REACTIVE_SHARE);

/** A power that swings about its mean. Its energy at any time has a closed form, so tests know the truth. */
export class Load {
  readonly parts: Load[] = [];

  constructor(
    private readonly meanW: number,
    private readonly periodMs: number,
  ) {}

  powerW(timeMs: number): number {
    const own = this.meanW * (1 + 0.4 * Math.sin(this.angle(timeMs)));
    return this.parts.reduce((sum, part) => sum + part.powerW(timeMs), own);
  }

  energyWh(timeMs: number): number {
    const swingMs = (0.4 * (1 - Math.cos(this.angle(timeMs))) * this.periodMs) / (2 * Math.PI);
    const own = (this.meanW * (timeMs - SWITCHED_ON_MS + swingMs)) / HOUR_MS;
    return this.parts.reduce((sum, part) => sum + part.energyWh(timeMs), own);
  }

  private angle(timeMs: number): number {
    return (2 * Math.PI * (timeMs - SWITCHED_ON_MS)) / this.periodMs;
  }
}

/** What a meter sees at one moment. Lists are by phase; `withTotal` puts the sum first. */
export function measure(load: Load, timeMs: number) {
  const power = load.powerW(timeMs);
  const voltages = [0, 1, 2].map((phase) => 230 + 2 * Math.sin(timeMs / 20_000 + 2 * phase));
  const powers = [0.3, 0.33, 0.37].map((share) => share * power);
  return {
    power,
    powers,
    withTotal: [power, ...powers],
    voltages,
    lineVoltages: voltages.map((voltage) => voltage * Math.sqrt(3)),
    currents: powers.map((phasePower, phase) => (phasePower * APPARENT_SHARE) / voltages[phase]),
    frequency: 50 + 0.03 * Math.sin(timeMs / 9000),
    energy: load.energyWh(timeMs),
  };
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
