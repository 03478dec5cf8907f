import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { tidy } from "../ledger/amounts.ts";
import { addFlags, type Estimate, type Flag, type MeterUse } from "./consumption.ts";

const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
/** Tariffs and reactive energy do not add up across meters. */
const BALANCED = constant([IMPORT, EXPORT, ...["heat_energy", "cooling_energy", "volume", "mass"].map(quantityId)]);
const NOTHING: Estimate = constant({ value: 0, low: 0, high: 0 });
const UNKNOWN: Estimate = constant({ value: undefined, low: 0, high: Infinity });

/** The main meter less its sub-meters. */
export interface Difference extends Estimate {
  readonly id: number;
  readonly name: string;
  readonly main: number | undefined;
  readonly subMeters: number | undefined;
}

function plus(id: number, a: Estimate, b: Estimate): Estimate {
  const value = a.value === undefined || b.value === undefined ? undefined : tidy(id, a.value + b.value);
  return { value, low: tidy(id, a.low + b.low), high: tidy(id, a.high + b.high) };
}

function minus(id: number, a: Estimate, { value, low, high }: Estimate): Estimate {
  return plus(id, a, { value: value === undefined ? undefined : -value, low: -high, high: -low });
}

function difference(id: number, name: string, main: Estimate, subMeters: Estimate): Difference {
  return { id, name, main: main.value, subMeters: subMeters.value, ...minus(id, main, subMeters) };
}

/** Adds up a main meter's sub-meters, one at a time. */
export class Balance {
  readonly id: string;
  readonly subMeters: string[] = [];
  readonly flags: Flag[] = [];
  /** Both by counter id. */
  private readonly main = new Map<number, Estimate>();
  private readonly sums = new Map<number, Estimate>();

  constructor({ row, uses }: MeterUse) {
    this.id = row.id;
    for (const { id, value, low, high, flags } of uses) {
      if (!BALANCED.includes(id)) continue;
      this.main.set(id, { value, low, high });
      addFlags(this.flags, flags);
    }
  }

  add(subMeter: MeterUse | undefined): void {
    if (!subMeter) return;
    const { row, uses, flags } = subMeter;
    this.subMeters.push(row.id);
    // A sub-meter that was never read may count anything. One that counts something else is left out.
    if (uses.length === 0) addFlags(this.flags, flags);
    for (const id of this.main.keys()) {
      const use = uses.find((each) => each.id === id);
      if (use) addFlags(this.flags, use.flags);
      if (use || uses.length === 0) this.sums.set(id, plus(id, this.sums.get(id) ?? NOTHING, use ?? UNKNOWN));
    }
  }

  /** What one sub-meter exports and another uses never passes the main meter, so only the net energy balances then. */
  differences(): Difference[] {
    const { main, sums } = this;
    const differences: Difference[] = [];
    for (const [id, own] of main) {
      const sum = sums.get(id);
      if (sum) differences.push(difference(id, QUANTITIES[id].name, own, sum));
    }
    if (sums.has(IMPORT) && (main.get(EXPORT)?.value || sums.get(EXPORT)?.value)) {
      const net = (side: Map<number, Estimate>): Estimate =>
        minus(IMPORT, side.get(IMPORT) ?? UNKNOWN, side.get(EXPORT) ?? NOTHING);
      differences.push(difference(IMPORT, "energy_net", net(main), net(sums)));
    }
    return differences;
  }
}
