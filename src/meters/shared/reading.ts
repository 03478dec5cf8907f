import { QUANTITIES, quantityId } from "../quantities.ts";

export const UNREAD = 0;
export const LIVE = 1;
export const SLOW = 2;

const POWER = quantityId("power");
const POWER_FACTOR = quantityId("power_factor");

/** What one visit to a meter found. Each bus reuses one, and nothing in it is served before the visit succeeds. */
export class Reading {
  /** By quantity id; NaN where there is no value. */
  readonly values = new Float64Array(QUANTITIES.length);
  /** By quantity id: UNREAD, LIVE or SLOW. */
  readonly tiers = new Uint8Array(QUANTITIES.length);
  /** The tier of the values that are set from now on. */
  tier: typeof LIVE | typeof SLOW = LIVE;
  /** When the main counter was asked for, if the driver knows it better than the visit's start. */
  countedAtMs: number | undefined;
  serial: string | undefined;
  product: string | undefined;
  firmware: string | undefined;

  constructor() {
    this.clear();
  }

  clear(): void {
    this.values.fill(Number.NaN);
    this.tiers.fill(UNREAD);
    this.tier = LIVE;
    this.countedAtMs = this.serial = this.product = this.firmware = undefined;
  }

  set(id: number, value: number): void {
    this.values[id] = Number.isFinite(value) ? value + 0 : Number.NaN;
    this.tiers[id] = this.tier;
  }

  /** Makers sign the power factor by lead and lag, or not at all. Ours has the sign of the power. */
  signPowerFactors(): void {
    for (let phase = 0; phase < 4; phase++) {
      const power = this.values[POWER + phase];
      const size = Math.abs(this.values[POWER_FACTOR + phase]);
      if (size > 1) this.values[POWER_FACTOR + phase] = Number.NaN;
      else if (!Number.isNaN(power)) this.values[POWER_FACTOR + phase] = power < 0 ? 0 - size : size;
    }
  }
}
