import { constant } from "../util/constant.ts";
import { ascii } from "./device.ts";
import type { MeteredLoad } from "./metered-load.ts";
import { Tariffs } from "./tariffs.ts";

const AS_DELIVERED = constant({
  system: 11,
  frequency: 50,
  vtPrimary: 100,
  vtSecondary: 100,
  cts: 3,
  ctPrimary: 5,
  ctSecondary: 5,
  vtConnection: 0,
  tariffMode: 1,
  tariff: 1,
  inputMode: 0,
  inputConstant: 500,
  outputMode: 0xffff,
  pulseConstant: 100,
  pulseWidth: 100,
  ledMode: 0,
  alarm: 0,
  pickup: 1,
});

export type IemSetting = keyof typeof AS_DELIVERED;

const ALLOWED: Readonly<Record<IemSetting, readonly number[] | { from: number; to: number }>> = constant({
  system: [0, 1, 2, 3, 11, 13],
  frequency: [50, 60],
  vtPrimary: { from: 100, to: 1e6 },
  vtSecondary: [100, 110, 115, 120],
  cts: [1, 2, 3],
  ctPrimary: { from: 1, to: 32_767 },
  ctSecondary: [1, 5],
  vtConnection: [0, 1, 2],
  tariffMode: [0, 1, 2, 4],
  tariff: [1, 2, 3, 4],
  inputMode: [0, 2, 3, 5],
  inputConstant: { from: 1, to: 10_000 },
  outputMode: [2, 3, 6, 0xffff],
  pulseConstant: [1, 10, 20, 100, 200, 1000],
  pulseWidth: [50, 100, 200, 300],
  ledMode: [0, 1],
  alarm: [0, 1],
  pickup: { from: 0, to: 1e10 },
});
const TRANSFORMER_PULSES = constant([0.01, 0.1, 1, 10, 100, 500].map(Math.fround));
const PROTECTED = constant(["system", "frequency", "vt", "ct", "tariffMode"]);

/** The iEM33xx measures up to this without transformers. */
const MAX_DIRECT_A = 125;
/** What a real meter shows for something that has never happened. */
const NEVER_MS = Date.UTC(2000, 0, 1);

interface Host {
  readonly config: { readonly maxCurrent?: number };
  readonly load: MeteredLoad;
}

export const DONE = 0;
export const INVALID_PARAMETER = 3001;
export const NOT_PERFORMED = 3007;

/** What an iEM3000 keeps, whichever bus it has. Its methods give the command interface's result codes. */
export class IemState {
  /** Com. Protection. It is on in a new meter, and off here so that settings can be tried. */
  isProtected = false;
  hasTransformers = false;
  isUnacknowledged = false;
  inputCount = 0;
  inputLabel = ascii("Input".padEnd(40, "\0"));
  phaseNames = ascii("PH1 Eng ImPH2 Eng ImPH3 Eng Im");
  readonly settings: Record<IemSetting, number> = { ...AS_DELIVERED };
  readonly tariffs: Tariffs;
  /** By the meter's own clock. */
  readonly times = { partialResetMs: NEVER_MS, inputResetMs: NEVER_MS, alarmMs: NEVER_MS };
  private resetAtWh: number | undefined;
  private fittedRatio = 1;

  /** A meter whose `maxCurrent` is too much for a direct connection is an iEM32xx, with transformers of that size. */
  constructor(
    private readonly host: Host,
    private readonly nowMs: () => number,
    private readonly clock: () => Date,
  ) {
    this.tariffs = new Tariffs(4, () => this.totalWh());
    const { maxCurrent = 0 } = host.config;
    if (maxCurrent > MAX_DIRECT_A) this.fitTransformers(Math.round(maxCurrent));
  }

  /** Fits current transformers of `primaryA`/5 A, and sets the meter to them. Another setting makes it miscount. */
  fitTransformers(primaryA: number): void {
    this.hasTransformers = true;
    Object.assign(this.settings, { ctPrimary: primaryA, ctSecondary: 5, vtConnection: 0 });
    this.fittedRatio = primaryA / 5;
    this.applyRatio();
  }

  /** The first digits of the model's name. */
  get range(): string {
    return this.hasTransformers ? "32" : "31";
  }

  get partialWh(): number {
    return this.totalWh() - (this.resetAtWh ?? 100_000);
  }

  get phasesWh(): number {
    return this.totalWh() - (this.resetAtWh ?? 0);
  }

  /** Takes all of the values, or none. */
  change(values: Partial<Record<IemSetting, number>>): number {
    const entries = Object.entries(values) as [IemSetting, number][];
    if (!entries.every(([name, value]) => this.allows(name, value))) return INVALID_PARAMETER;
    const isLocked = entries.some(([name]) => PROTECTED.some((start) => name.startsWith(start)));
    if ((this.isProtected && isLocked) || (values.tariff && this.settings.tariffMode !== 1)) return NOT_PERFORMED;
    Object.assign(this.settings, values);
    this.applyRatio();
    const { tariffMode, tariff } = this.settings;
    if (values.tariff || values.tariffMode !== undefined) this.tariffs.active = tariffMode === 0 ? 0 : tariff;
    return DONE;
  }

  resetPartial(): number {
    if (this.isProtected || this.settings.system === 13) return NOT_PERFORMED;
    this.resetAtWh = this.totalWh();
    this.tariffs.reset();
    this.times.partialResetMs = this.clock().getTime();
    return DONE;
  }

  resetInput(): number {
    this.inputCount = 0;
    this.times.inputResetMs = this.clock().getTime();
    return DONE;
  }

  private totalWh(): number {
    return this.host.load.energyWh(this.nowMs());
  }

  private applyRatio(): void {
    if (!this.hasTransformers) return;
    const { ctPrimary, ctSecondary, vtPrimary, vtSecondary, vtConnection } = this.settings;
    const { load } = this.host;
    load.setRatioError(ctPrimary / ctSecondary / this.fittedRatio, vtConnection ? vtPrimary / vtSecondary : 1);
  }

  private allows(name: IemSetting, value: number): boolean {
    const allowed = name === "pulseConstant" && this.hasTransformers ? TRANSFORMER_PULSES : ALLOWED[name];
    return "from" in allowed ? value >= allowed.from && value <= allowed.to : allowed.includes(value);
  }
}
