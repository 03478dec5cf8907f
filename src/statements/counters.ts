import type { Holding } from "../serve/replies/tenancies.ts";

const TARIFFS = ["t1", "t2", "t3", "t4", "t5", "t6"];
const PHASES = ["l1", "l2", "l3"];

/** What a tenant calls each counter, its unit on a statement, and the suffixes of its parts. */
const KINDS = new Map<string, readonly [label: string, unit: string, parts?: readonly string[]]>([
  ["energy_import", ["Electricity", "kWh", [...TARIFFS, ...PHASES]]],
  ["energy_export", ["Electricity fed in", "kWh", [...TARIFFS, ...PHASES]]],
  ["energy_total", ["Electricity, both directions", "kWh", TARIFFS.slice(0, 2)]],
  ["reactive_energy_import", ["Reactive energy", "kvarh"]],
  ["reactive_energy_export", ["Reactive energy fed in", "kvarh"]],
  ["heat_energy", ["Heat", "kWh"]],
  ["cooling_energy", ["Cooling", "kWh"]],
  ["heat_cost_allocation", ["Heat cost units", "units"]],
  ["volume", ["Volume", "m³"]],
  ["volume_1", ["Volume, input 1", "m³"]],
  ["volume_2", ["Volume, input 2", "m³"]],
  ["volume_backward", ["Volume, backward", "m³"]],
  ["mass", ["Mass", "kg"]],
  ["input_count", ["Pulses", "pulses"]],
]);

export const STANDING = "standing";

export const COUNTERS: readonly string[] = [...KINDS].flatMap(([name, [, , parts = []]]) => [
  name,
  ...parts.map((part) => `${name}_${part}`),
]);

/** The counter that a tariff or a phase is a part of; otherwise itself. */
export function wholeOf(counter: string): string {
  return counter.replace(/_[tl]\d$/, "");
}

export function isTariff(counter: string): boolean {
  return /_t\d$/.test(counter);
}

export function counterLabel(counter: string): string {
  if (counter === STANDING) return "Standing charge";
  const whole = wholeOf(counter);
  const part = whole === counter ? "" : `, ${isTariff(counter) ? "tariff " : "phase L"}${counter.slice(-1)}`;
  return (KINDS.get(whole)?.[0] ?? whole) + part;
}

export function unitOf(counter: string): string {
  return counter === STANDING ? "month" : (KINDS.get(wholeOf(counter))?.[1] ?? "");
}

/** A report's figure, which has energy in Wh, as millionths of the statement's unit. */
export function quantityOf(counter: string, value: number): bigint {
  return BigInt(Math.round(value * (unitOf(counter).endsWith("h") ? 1e3 : 1e6)));
}

/** Whether some of the same use would be billed through both. Only two tariffs or two phases are apart. */
export function overlap(a: Holding, b: Holding): boolean {
  if (a.meter !== b.meter) return false;
  if (!a.counter || !b.counter || a.counter === b.counter) return true;
  return wholeOf(a.counter) === wholeOf(b.counter) && a.counter.slice(0, -1) !== b.counter.slice(0, -1);
}

export function holdingText({ meter, counter }: Holding): string {
  return counter ? `${meter}:${counter}` : meter;
}
