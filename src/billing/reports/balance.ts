import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { tidy } from "../ledger/amounts.ts";
import type { MeterUse } from "./consumption.ts";
import { addFlags, type Estimate } from "./flags.ts";

const IMPORT = quantityId("energy_import");
const EXPORT = quantityId("energy_export");
const TOTAL = quantityId("energy_total");
/** Tariffs and reactive energy do not add up across meters. */
const BALANCED = constant([IMPORT, EXPORT, ...["heat_energy", "cooling_energy", "volume", "mass"].map(quantityId)]);
const NOTHING: Estimate = constant({ value: 0, low: 0, high: 0, flags: [] });
const UNKNOWN: Estimate = constant({ value: undefined, low: 0, high: Infinity, flags: [] });
const UNMETERED: Estimate = constant({ value: 0, low: 0, high: Infinity, flags: ["unmetered-generation"] });
/** Two class A meters may differ by this share of the same energy. */
const METERS_DISAGREE = 0.04;

/** The main meter less its sub-meters. */
export interface Difference extends Estimate {
  readonly id: number;
  readonly name: string;
  readonly main: number | undefined;
  readonly subMeters: number | undefined;
}

function plus(id: number, a: Estimate, b: Estimate): Estimate {
  const value = a.value === undefined || b.value === undefined ? undefined : tidy(id, a.value + b.value);
  const flags = addFlags([...a.flags], b.flags);
  return { value, low: tidy(id, a.low + b.low), high: tidy(id, a.high + b.high), flags };
}

function minus(id: number, a: Estimate, { value, low, high, flags }: Estimate): Estimate {
  return plus(id, a, { value: value === undefined ? undefined : -value, low: -high, high: -low, flags });
}

function difference(id: number, name: string, main: Estimate, subMeters: Estimate): Difference {
  return { id, name, main: main.value, subMeters: subMeters.value, ...minus(id, main, subMeters) };
}

/** A meter that counts its energy without direction stands in the balance with that as its import. */
function estimateOf({ uses }: MeterUse, id: number): Estimate | undefined {
  const use = uses.find((each) => each.id === id) ?? uses.find((each) => id === IMPORT && each.id === TOTAL);
  return use && { value: use.value, low: use.low, high: use.high, flags: use.flags };
}

/** Nothing says when a sub-meter was moved, so any part of its use may belong to either main meter. */
function movedShare(estimate: Estimate, isHere: boolean): Estimate {
  const flags = addFlags(["moved"], estimate.flags);
  return { value: isHere ? estimate.value : 0, low: 0, high: estimate.high, flags };
}

/** Adds up a main meter's sub-meters, one at a time. */
export class Balance {
  readonly id: string;
  readonly subMeters: string[] = [];
  private readonly account: number;
  /** Both by counter id. */
  private readonly main = new Map<number, Estimate>();
  private readonly sums = new Map<number, Estimate>();

  constructor(meter: MeterUse) {
    this.id = meter.row.id;
    this.account = meter.row.account;
    for (const id of BALANCED) {
      const estimate = estimateOf(meter, id);
      if (estimate) this.main.set(id, estimate);
    }
  }

  add(subMeter: MeterUse | undefined): void {
    if (!subMeter) return;
    const { row, opening, uses, flags } = subMeter;
    const isHere = row.parent === this.account;
    const isMoved = opening !== undefined && opening.method !== "removed" && opening.parent !== row.parent;
    if (!isHere && !isMoved) return;
    if (isHere) this.subMeters.push(row.id);
    for (const id of BALANCED) {
      // A sub-meter that was never read may count anything. One that counts something else is left out.
      const estimate = uses.length === 0 && this.main.has(id) ? { ...UNKNOWN, flags } : estimateOf(subMeter, id);
      const share = estimate && isMoved ? movedShare(estimate, isHere) : estimate;
      if (share) this.sums.set(id, plus(id, this.sums.get(id) ?? NOTHING, share));
    }
  }

  /** What one sub-meter exports and another uses never passes the main meter, so only the net energy balances then. */
  differences(): Difference[] {
    const { main, sums } = this;
    const hasExport = [main, sums].some((side) => side.get(EXPORT)?.value);
    const isGenerating = hasExport && main.has(IMPORT) && (sums.has(IMPORT) || sums.has(EXPORT));
    const differences: Difference[] = [];
    for (const [id, own] of main) {
      const sum = sums.get(id);
      if (!sum) continue;
      const line = difference(id, QUANTITIES[id].name, own, sum);
      const isPartial = isGenerating && (id === IMPORT || id === EXPORT);
      differences.push(isPartial ? { ...line, flags: [...line.flags, "generation"] } : line);
    }
    if (!isGenerating) return differences;
    const uncounted: Estimate = { value: 0, low: 0, high: sums.get(EXPORT)?.high ?? 0, flags: ["no-export"] };
    const mainNet = minus(IMPORT, main.get(IMPORT) ?? UNKNOWN, main.get(EXPORT) ?? uncounted);
    const generated = sums.get(EXPORT) ?? NOTHING;
    const isUnmetered = (main.get(EXPORT)?.low ?? 0) > generated.high * (1 + METERS_DISAGREE);
    const subNet = minus(
      IMPORT,
      sums.get(IMPORT) ?? NOTHING,
      isUnmetered ? plus(EXPORT, generated, UNMETERED) : generated,
    );
    return [...differences, difference(IMPORT, "energy_net", mainNet, subNet)];
  }
}
