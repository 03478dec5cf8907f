import { Dial } from "./dial.ts";
import { Load, PHASE_SHARES } from "./load.ts";

/** A stretch of time in which nothing about the wiring changed, and the counters at its start. */
interface Stretch {
  readonly fromMs: number;
  readonly gain: number;
  readonly loadWh: number;
  readonly importWh: number;
  readonly exportWh: number;
}

/** A load as one meter sees it, through its transformers, which may be set or wired wrongly. Its parent sees the truth. */
export class MeteredLoad extends Load {
  readonly dial = new Dial(
    (timeMs) => this.meteredWh(timeMs),
    () => this.nowMs(),
  );
  private ratioError = 1;
  private directions: readonly number[] = [1, 1, 1];
  private readonly stretches: Stretch[] = [{ fromMs: -Infinity, gain: 1, loadWh: 0, importWh: 0, exportWh: 0 }];

  constructor(
    private readonly real: Load,
    private readonly nowMs: () => number,
  ) {
    super(0, 1);
  }

  /** For each phase: 1 is right, -1 reversed, and 0 a transformer that is open or shorted. */
  wireCurrents(directions: readonly number[]): void {
    this.directions = directions;
    this.beginStretch();
  }

  /** The phase, from 1, loses its voltage and so its load. */
  cutPhase(phase: number): void {
    this.voltageShares = this.voltageShares.map((share, at) => (at === phase - 1 ? 0 : share));
    this.beginStretch();
  }

  /** The ratios that the meter is set to, over those of its transformers. */
  setRatioError(ofCurrent: number, ofVoltage = 1): void {
    if (ofCurrent === this.ratioError && this.voltageShares.includes(ofVoltage)) return;
    this.ratioError = ofCurrent;
    this.voltageShares = this.voltageShares.map((share) => share && ofVoltage);
    this.beginStretch();
  }

  override phasePowersW(timeMs: number): number[] {
    return this.real.phasePowersW(timeMs).map((watts, phase) => watts * this.gainOf(phase));
  }

  override powerW(timeMs: number): number {
    return this.stretchAt(timeMs).gain * this.real.powerW(timeMs);
  }

  /** What the import counter shows. */
  override energyWh(timeMs: number): number {
    return this.dial.shownWh(timeMs);
  }

  /** All that the meter has measured flowing in, whatever its counters were set to. */
  meteredWh(timeMs: number): number {
    const stretch = this.stretchAt(timeMs);
    return stretch.importWh + Math.max(0, stretch.gain * (this.real.energyWh(timeMs) - stretch.loadWh));
  }

  override exportedWh(timeMs: number): number {
    const stretch = this.stretchAt(timeMs);
    return stretch.exportWh + Math.max(0, stretch.gain * (stretch.loadWh - this.real.energyWh(timeMs)));
  }

  private gainOf(phase: number): number {
    return this.ratioError * this.directions[phase] * this.voltageShares[phase];
  }

  private stretchAt(timeMs: number): Stretch {
    let at = this.stretches.length - 1;
    while (this.stretches[at].fromMs > timeMs) at--;
    return this.stretches[at];
  }

  private beginStretch(): void {
    const fromMs = this.nowMs();
    this.stretches.push({
      fromMs,
      gain: PHASE_SHARES.reduce((sum, share, phase) => sum + share * this.gainOf(phase), 0),
      loadWh: this.real.energyWh(fromMs),
      importWh: this.meteredWh(fromMs),
      exportWh: this.exportedWh(fromMs),
    });
  }
}
