import { constant } from "../util/constant.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const SWITCHED_ON_MS = Date.UTC(2024, 0, 1);
/** Every load draws reactive power in this proportion. */
export const REACTIVE_SHARE = 0.3;
export const APPARENT_SHARE = Math.hypot(1, REACTIVE_SHARE);
export const PHASE_SHARES = constant([0.3, 0.33, 0.37]);

interface Swing {
  readonly share: number;
  readonly periodMs: number;
  readonly startMs: number;
}

function angleOf({ periodMs, startMs }: Swing, timeMs: number): number {
  return (2 * Math.PI * (timeMs - startMs)) / periodMs;
}

/** A power that swings about its mean. Its energy at any time has a closed form, so tests know the truth. */
export class Load {
  readonly parts: Load[] = [];
  /** By phase, of the mains' voltage. */
  voltageShares: readonly number[] = [1, 1, 1];
  /** Its own short swing, one with the day that peaks at noon UTC, and one with the week. */
  private readonly swings: readonly Swing[];

  constructor(
    private readonly meanW: number,
    periodMs: number,
  ) {
    this.swings = [
      { share: 0.4, periodMs, startMs: SWITCHED_ON_MS },
      { share: 0.3, periodMs: 24 * HOUR_MS, startMs: SWITCHED_ON_MS + 6 * HOUR_MS },
      { share: 0.12, periodMs: 7 * 24 * HOUR_MS, startMs: SWITCHED_ON_MS + 12 * HOUR_MS },
    ];
  }

  powerW(timeMs: number): number {
    let share = 1;
    for (const swing of this.swings) share += swing.share * Math.sin(angleOf(swing, timeMs));
    return this.parts.reduce((sum, part) => sum + part.powerW(timeMs), this.meanW * share);
  }

  energyWh(timeMs: number): number {
    let atMeanMs = timeMs - SWITCHED_ON_MS;
    for (const swing of this.swings) {
      atMeanMs += (swing.share * (1 - Math.cos(angleOf(swing, timeMs))) * swing.periodMs) / (2 * Math.PI);
    }
    return this.parts.reduce((sum, part) => sum + part.energyWh(timeMs), (this.meanW * atMeanMs) / HOUR_MS);
  }

  phasePowersW(timeMs: number): number[] {
    const power = this.powerW(timeMs);
    return PHASE_SHARES.map((share) => share * power);
  }

  exportedWh(timeMs: number): number {
    return Math.max(0, -this.energyWh(timeMs));
  }
}

/** Solar panels, which feed in from 06:00 to 18:00 UTC. Their power and energy are negative. */
export class Solar extends Load {
  constructor(private readonly peakW: number) {
    super(0, 1);
  }

  override powerW(timeMs: number): number {
    return 0 - this.peakW * Math.max(0, Math.sin(2 * Math.PI * daysSinceFirstDawn(timeMs)));
  }

  override energyWh(timeMs: number): number {
    const days = daysSinceFirstDawn(timeMs);
    const today = (1 - Math.cos(2 * Math.PI * Math.min(0.5, days % 1))) / 2;
    return (-this.peakW * 24 * (Math.floor(days) + today)) / Math.PI;
  }
}

function daysSinceFirstDawn(timeMs: number): number {
  return (timeMs - SWITCHED_ON_MS - 6 * HOUR_MS) / DAY_MS;
}

/** What a meter sees at one moment. Lists are by phase; `withTotal` puts the sum first. */
export function measure(load: Load, timeMs: number) {
  const power = load.powerW(timeMs);
  const voltages = load.voltageShares.map(
    (share, phase) => share * (230 + 2 * Math.sin(timeMs / 20_000 + 2 * phase)),
  );
  const powers = load.phasePowersW(timeMs);
  return {
    power,
    powers,
    withTotal: [power, ...powers],
    voltages,
    lineVoltages: voltages.map((own, phase) => {
      const next = voltages[(phase + 1) % 3];
      return own && next ? own * Math.sqrt(3) : own + next;
    }),
    currents: powers.map((phasePower, phase) => (Math.abs(phasePower) * APPARENT_SHARE) / (voltages[phase] || 1)),
    frequency: 50 + 0.03 * Math.sin(timeMs / 9000),
    energy: load.energyWh(timeMs),
    exported: load.exportedWh(timeMs),
  };
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
