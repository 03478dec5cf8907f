import { isCounter, QUANTITIES } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";

export type MetricType = "gauge" | "counter";

/** The quantities that make one metric. They differ by a label, such as their phase. */
export interface Family {
  readonly name: string;
  readonly type: MetricType;
  readonly help: string;
  /** From the quantity's unit to the metric's. */
  readonly factor: number;
  readonly ids: number[];
  /** For each of `ids`: empty, or a label after its comma. */
  readonly labels: string[];
}

/** Prometheus counts in base units, so a Wh is 3600 joules. */
const UNITS: Readonly<Record<string, readonly [suffix: string, factor: number] | undefined>> = constant({
  V: ["_volts", 1],
  A: ["_amperes", 1],
  W: ["_watts", 1],
  var: ["_vars", 1],
  VA: ["_voltamperes", 1],
  Wh: ["_joules", 3600],
  varh: ["_var_seconds", 3600],
  VAh: ["_voltampere_seconds", 3600],
  Hz: ["_hertz", 1],
  s: ["_seconds", 1],
  m3: ["_cubic_meters", 1],
  "m3/h": ["_cubic_meters_per_second", 1 / 3600],
  kg: ["_grams", 1000],
  bar: ["_pascals", 100_000],
  "%": ["_ratio", 0.01],
  "°": ["_degrees", 1],
  "°C": ["_celsius", 1],
  K: ["_celsius", 1],
});

/** A part has a metric of its own, apart from its total, so that sum() counts nothing twice. */
function stemAndLabel(name: string): [stem: string, label: string] {
  const cut = name.lastIndexOf("_");
  const [stem, tail] = [name.slice(0, cut), name.slice(cut + 1)];
  // Prometheus keeps the word "counter" for the type.
  if (stem === "counter") return ["register", `,register="${tail}"`];
  if (stem === "io") return ["io", `,channel="${tail}"`];
  if (["l1", "l2", "l3"].includes(tail)) return [`phase_${stem}`, `,phase="${tail}"`];
  if (["l12", "l23", "l31"].includes(tail)) return [`line_${stem}`, `,phases="${tail}"`];
  if (["t1", "t2", "t3", "t4", "t5", "t6"].includes(tail)) return [`tariff_${stem}`, `,tariff="${tail.slice(1)}"`];
  return [name, ""];
}

function gatherFamilies(): Family[] {
  const families: Family[] = [];
  QUANTITIES.forEach((quantity, id) => {
    if (quantity.kind === "flags") return;
    const [stem, label] = stemAndLabel(quantity.name);
    const [suffix, factor] = UNITS[quantity.unit] ?? ["", 1];
    const type = isCounter(id) ? "counter" : "gauge";
    const name = `${stem}${suffix}${type === "counter" ? "_total" : ""}`;
    let family = families.find((known) => known.name === name);
    if (!family) {
      family = { name, type, help: `The meter's ${stem.replaceAll("_", " ")}.`, factor, ids: [], labels: [] };
      families.push(family);
    }
    family.ids.push(id);
    family.labels.push(label);
  });
  return families;
}

export const FAMILIES: readonly Family[] = constant(gatherFamilies());
