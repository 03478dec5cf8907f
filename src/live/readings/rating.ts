import type { MeterConfig } from "../../config/config.ts";
import { isCounter, QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { BILLABLE, counterStep } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { HOUR_MS } from "../../util/time/zone.ts";

// How fast a counter can go. Every load is put in watts, so that one number serves all counters of a meter: a cubic
// metre an hour stands for 10 kW, and a pulse a second for 10 kW too.

/** The highest current of directly connected meters, by the start of the name that they give or of their model. */
const RATINGS_A = constant([
  ["iem31", 63],
  ["iem33", 125],
  ["ie38", 80],
] as const);
/** Meters refresh their registers late, and a read takes time. */
export const LAG_MS = 3000;
/** The load may have been this much higher between two readings than at them. */
export const HEADROOM = 2;
/** 230 V and a tenth. */
export const DEFAULT_RATING_V = 253;
/** Meters go on counting well above their rating. */
const OVERLOAD = 1.5;
/** For a meter whose size nothing tells. */
const UNRATED_W = 1e6;
const COARSEST_STEP_WH = 1000;
const GIGAJOULE_WH = 1e9 / 3600;
const WATTS_PER_FLOW = 10_000;

const HEAT = quantityId("heat_energy");
const COOLING = quantityId("cooling_energy");
const POWER = quantityId("power");
const HEAT_POWER = quantityId("heat_power");
const FLOW = quantityId("volume_flow");

function unitsPerWh(unit: string): number {
  if (unit === "m3") return 1 / WATTS_PER_FLOW;
  if (unit === "kg") return 1000 / WATTS_PER_FLOW;
  if (unit === "1") return 3600 / WATTS_PER_FLOW;
  return unit === "s" ? Infinity : 1;
}

/** The ids below this are those of counters, net ones included. Heat cost units stand among the gauges. */
export const COUNTERS_END = QUANTITIES.findIndex(({ kind }) => kind === "gauge");

/** By quantity id: what the counter gains from a watt for an hour. 0 for what is no counter. */
export const UNITS_PER_WH = constant(
  QUANTITIES.map(({ kind, unit }, id) =>
    isCounter(id) || BILLABLE.includes(id) || kind === "exact" ? unitsPerWh(unit) : 0,
  ),
);
const JUDGED = constant(UNITS_PER_WH.map((units) => units > 0 && units < Infinity));

/** The ids of the counters that follow a load. */
export const JUDGED_IDS = constant(QUANTITIES.map((_, id) => id).filter((id) => JUDGED[id]));

export function isJudged(id: number): boolean {
  return JUDGED[id];
}

/** A net counter may run backwards, but not most of the way to zero at once. */
export function hasFallen(id: number, from: number, to: number): boolean {
  if (QUANTITIES[id].kind !== "exact") return to < from;
  return Math.abs(to) < Math.abs(from) / 2 && Math.abs(from) > COARSEST_STEP_WH;
}

/** The most that the meter measures on a phase, if the configuration or its name says so. */
export function ratedCurrentA({ maxCurrent, model }: MeterConfig, identity = ""): number | undefined {
  const product = identity.toLowerCase();
  return maxCurrent ?? RATINGS_A.find(([name]) => product.startsWith(name) || model.id.startsWith(name))?.[1];
}

export function ratedW(config: MeterConfig, identity?: string): number | undefined {
  const currentA = ratedCurrentA(config, identity);
  return currentA && OVERLOAD * 3 * currentA * (config.maxVoltage ?? DEFAULT_RATING_V);
}

/** The highest load that a counter can follow. The electrical rating says nothing of water, or of a pulse input. */
export function ceilingW(config: MeterConfig, id: number, identity?: string): number {
  return (UNITS_PER_WH[id] === 1 && ratedW(config, identity)) || UNRATED_W;
}

/** The most that a counter can gain in this time, by the meter's rating alone. */
export function mostGain(config: MeterConfig, id: number, elapsedMs: number, identity?: string): number {
  return gainAt(ceilingW(config, id, identity), id, elapsedMs);
}

export function gainAt(loadW: number, id: number, elapsedMs: number): number {
  return (UNITS_PER_WH[id] * loadW * elapsedMs) / HOUR_MS;
}

/** The load that a reading shows. NaN if it has neither a power nor a flow. */
export function loadW(values: Float64Array): number {
  const power = values[POWER];
  if (!Number.isNaN(power)) return Math.abs(power);
  const heatW = Math.abs(values[HEAT_POWER]);
  const flowW = WATTS_PER_FLOW * Math.abs(values[FLOW]);
  return Number.isNaN(heatW) || flowW > heatW ? flowW : heatW;
}

/** The coarsest that one count can be, given two readings of a counter: each is a multiple of it. */
export function coarsestStep(config: MeterConfig, id: number, one: number, other: number, setup?: string): number {
  const isMultiple = (value: number, step: number): boolean =>
    Math.abs(value - step * Math.round(value / step)) <= UNITS_PER_WH[id] / 1000;
  // Heat may be counted in joules, and then comes in fractions of a Wh.
  const isInJoules = (id === HEAT || id === COOLING) && !(Number.isInteger(one) && Number.isInteger(other));
  let step = isInJoules ? GIGAJOULE_WH : UNITS_PER_WH[id] === 1 ? COARSEST_STEP_WH : 1;
  while (step > UNITS_PER_WH[id] / 50 && !(isMultiple(one, step) && isMultiple(other, step))) step /= 10;
  return Math.max(step, counterStep(config, id, Math.max(one, other), setup));
}
