import { QUANTITIES, quantityId } from "../quantities.ts";

export const UNREAD = 0;
export const LIVE = 1;
export const SLOW = 2;

const POWER = quantityId("power");
const POWER_FACTOR = quantityId("power_factor");

/** Ends the `scaling` of a meter that is set to a reversed flow, which may swap what its import and export count. */
export const REVERSED_FLOW = ", reversed flow";

export function isReversed({ scaling }: Reading): boolean {
  return scaling?.endsWith(REVERSED_FLOW) === true;
}

/** @twin */
export function clearValues(values: Float64Array, tiers: Uint8Array): void {
  values.fill(Number.NaN);
  tiers.fill(UNREAD);
}

/** @twin */
export function setValue(values: Float64Array, tiers: Uint8Array, tier: number, id: number, value: number): void {
  values[id] = Number.isFinite(value) ? value + 0 : Number.NaN;
  tiers[id] = tier;
}

/** For the total and the three phases, whose ids follow each other. @twin */
export function signFactors(values: Float64Array, powerId: number, factorId: number): void {
  for (let phase = 0; phase < 4; phase++) {
    const power = values[powerId + phase];
    const size = Math.abs(values[factorId + phase]);
    if (size > 1) values[factorId + phase] = Number.NaN;
    else if (!Number.isNaN(power)) values[factorId + phase] = power < 0 ? 0 - size : size;
  }
}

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
  /** The meter's own settings that say what a count means, such as "CT 100/5". Undefined: not read this time. */
  scaling: string | undefined;
  /** What its volume is of, if the meter says that it is not water. */
  medium: "gas" | "other" | undefined;
  /** In pairs: a counter's id and the amount at which it starts again from zero, or the id inverted and its step. */
  private facts: number[] | undefined;

  constructor() {
    this.clear();
  }

  clear(): void {
    clearValues(this.values, this.tiers);
    this.tier = LIVE;
    this.countedAtMs =
      this.serial =
      this.product =
      this.firmware =
      this.scaling =
      this.medium =
      this.facts =
        undefined;
  }

  set(id: number, value: number): void {
    setValue(this.values, this.tiers, this.tier, id, value);
  }

  noteWrap(id: number, amount: number): void {
    this.facts ??= [];
    this.facts.push(id, amount);
  }

  /** One count of a counter, where the meter says it; 0 for a float32, whose step grows with it. */
  noteStep(id: number, amount: number): void {
    this.noteWrap(~id, amount);
  }

  /** 0 where the driver has not said. */
  wrapOf(id: number): number {
    return this.factOf(id) ?? 0;
  }

  stepOf(id: number): number | undefined {
    return this.factOf(~id);
  }

  /** Makers sign the power factor by lead and lag, or not at all. Ours has the sign of the power. */
  signPowerFactors(): void {
    signFactors(this.values, POWER, POWER_FACTOR);
  }

  private factOf(key: number): number | undefined {
    const { facts = [] } = this;
    for (let at = 0; at < facts.length; at += 2) if (facts[at] === key) return facts[at + 1];
    return undefined;
  }
}
