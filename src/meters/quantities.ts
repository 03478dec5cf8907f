import { constant } from "../util/constant.ts";

export interface Quantity {
  readonly name: string;
  readonly unit: string;
  /**
   * Gauges and flags (24 bits at most) are kept as float32, all else exactly. A counter only rises; a billed one is frozen too.
   * Flags feed the alarms and are not served as values.
   */
  readonly kind: "gauge" | "exact" | "counter" | "billed" | "flags";
}

const PHASES = "_l1 _l2 _l3";
const TARIFFS = "_t1 _t2 _t3 _t4";

/** `stem` with each of the suffixes, where "-" stands for none. */
function family(kind: Quantity["kind"], unit: string, stem: string, suffixes = "-"): Quantity[] {
  return suffixes.split(" ").map((suffix) => ({ name: suffix === "-" ? stem : stem + suffix, unit, kind }));
}

/** A quantity's id is its index. The billed counters come first. */
export const QUANTITIES: readonly Quantity[] = constant([
  ...family("billed", "Wh", "energy", "_import _export"),
  ...family("billed", "varh", "reactive_energy", "_import _export"),
  ...family("billed", "Wh", "energy_import", TARIFFS),
  ...family("billed", "Wh", "energy_export", TARIFFS),
  ...family("billed", "Wh", "heat_energy"),
  ...family("billed", "Wh", "cooling_energy"),
  ...family("billed", "m3", "volume"),
  ...family("billed", "kg", "mass"),
  ...family("counter", "Wh", "energy_import", `${PHASES} _partial _t5 _t6`),
  ...family("counter", "Wh", "energy_export", `${PHASES} _partial _t5 _t6`),
  ...family("counter", "varh", "reactive_energy_import", `_partial ${TARIFFS} ${PHASES}`),
  ...family("counter", "varh", "reactive_energy_export", `_partial ${TARIFFS}`),
  ...family("counter", "VAh", "apparent_energy", "- _partial _t1 _t2"),
  ...family("counter", "m3", "volume", "_backward _1 _2"),
  ...family("counter", "1", "input_count"),
  ...family("counter", "1", "pulse_gaps"),
  ...family("exact", "Wh", "energy_total", "- _partial _t1 _t2"),
  ...family("exact", "varh", "reactive_energy_total", "- _partial"),
  ...family("exact", "", "counter_", "n1 n2 n3 n4 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16"),
  ...family("exact", "s", "operating_time"),
  ...family("gauge", "V", "voltage", `${PHASES} _l12 _l23 _l31 _ln_avg _ll_avg -`),
  ...family("gauge", "A", "current", `${PHASES} _n _avg _sum -`),
  ...family("gauge", "W", "power", `- ${PHASES}`),
  ...family("gauge", "var", "reactive_power", `- ${PHASES}`),
  ...family("gauge", "VA", "apparent_power", `- ${PHASES}`),
  ...family("gauge", "1", "power_factor", `- ${PHASES}`),
  ...family("gauge", "Hz", "frequency"),
  ...family("gauge", "1", "tariff"),
  ...family("gauge", "°", "power_angle", `- ${PHASES}`),
  ...family("gauge", "°", "voltage_angle", "_l12 _l23 _l31"),
  ...family("gauge", "%", "thd_voltage", PHASES),
  ...family("gauge", "%", "thd_current", PHASES),
  ...family("gauge", "1", "digital_input"),
  ...family("gauge", "1", "relay"),
  ...family("gauge", "1", "io_", "1 2 3 4"),
  ...family("gauge", "A", "ct", "_primary _secondary"),
  ...family("gauge", "V", "vt", "_primary _secondary"),
  ...family("gauge", "1", "mid", "_locked _unlocks"),
  ...family("gauge", "1", "firmware_upgrades"),
  ...family("gauge", "W", "last_overload"),
  ...family("gauge", "W", "heat_power"),
  ...family("gauge", "m3/h", "volume_flow"),
  ...family("gauge", "°C", "temperature", "_flow _return _external _internal"),
  ...family("gauge", "K", "temperature_difference"),
  ...family("gauge", "bar", "pressure"),
  ...family("gauge", "%", "humidity"),
  ...family("gauge", "1", "heat_cost_allocation"),
  ...family(
    "flags",
    "",
    "flags",
    "_status _errors _phases _limits _limits2 _limits3 _unacknowledged _vts _ambiguous",
  ),
]);

export const BILLED_COUNT = QUANTITIES.filter(({ kind }) => kind === "billed").length;

const IDS: Readonly<Record<string, number | undefined>> = constant(
  Object.fromEntries(QUANTITIES.map(({ name }, id) => [name, id])),
);

/** For names that a driver puts together. */
export function findQuantity(name: string): number | undefined {
  return IDS[name];
}

export function quantityId(name: string): number {
  const id = findQuantity(name);
  if (id === undefined) throw new RangeError(`there is no quantity ${name}`);
  return id;
}

export function isCounter(id: number): boolean {
  return QUANTITIES[id].kind === "billed" || QUANTITIES[id].kind === "counter";
}

export function phases(stem: string): string[] {
  return [`${stem}_l1`, `${stem}_l2`, `${stem}_l3`];
}
