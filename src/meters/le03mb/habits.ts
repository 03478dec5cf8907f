import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import type { Reading } from "../shared/reading.ts";
import type { Habit, HabitRule, RecordPattern } from "../shared/record-rules.ts";

// The LE-03MB CT and Eastron's meters repeat the same DIF and VIF, so only their position tells the records apart.

/** Records of one VIF. Where that has no scale, the manual gives one, and another quantity's VIF confirms it. */
type Run = readonly [
  quantity: string,
  stem: string,
  suffixes: string,
  exponent?: number,
  whileScale?: RecordPattern["whileScale"],
];

const COUNTERS = "_total _import _export _total_partial _import_partial _export_partial";
const TOTAL_AND_PHASES = " _l1 _l2 _l3";
const NO_SCALE = "its scale is unknown, since the active values have another than the manual's";
/** The total, the import and the export. */
const TOTALS = constant(
  ["energy_#", "energy_#_partial", "reactive_energy_#", "reactive_energy_#_partial"].flatMap((name) =>
    ["total", "import", "export"].map((way) => quantityId(name.replace("#", way))),
  ),
);
/** Two counts: each of the three counters drops its own fraction. */
const TOTAL_SLACK = 20;

function positional(title: string, runs: readonly Run[]): Habit {
  const layout: string[] = [];
  const rules: HabitRule[] = [];
  for (const [quantity, stem, suffixes, exponent, whileScale] of runs) {
    for (const suffix of suffixes.split(" ")) {
      const position = layout.push(quantity);
      rules.push([
        { position, whileScale },
        { name: stem + suffix, exponent },
      ]);
      if (whileScale) rules.push([{ position }, { doubted: NO_SCALE }]);
    }
  }
  return { title, layout, rules };
}

/** The measurement mode makes the meter's total its import, or import less export. Ours is always their sum. */
function addUpTotals({ values, tiers }: Reading): void {
  for (let at = 0; at < TOTALS.length; at += 3) {
    const total = TOTALS[at];
    const sum = values[TOTALS[at + 1]] + values[TOTALS[at + 2]];
    if (tiers[total] && !(Math.abs(values[total] - sum) <= TOTAL_SLACK)) values[total] = sum;
  }
}

const ENERGY_TELEGRAM: Habit = constant({
  ...positional("F&F and Eastron, energy", [
    ["energy", "energy", COUNTERS],
    ["dimensionless", "reactive_energy", COUNTERS, 1, ["energy", 1]],
  ]),
  finish: addUpTotals,
});

const INSTANTANEOUS_TELEGRAM = constant(
  positional("F&F and Eastron, instantaneous", [
    ["voltage", "voltage", "_l1 _l2 _l3 _l12 _l23 _l31"],
    ["current", "current", "_l1 _l2 _l3 _n"],
    ["power", "power", TOTAL_AND_PHASES],
    ["dimensionless", "reactive_power", TOTAL_AND_PHASES, -1, ["power", -1]],
    ["dimensionless", "power_factor", TOTAL_AND_PHASES, -3],
    ["dimensionless", "frequency", "", -2],
  ]),
);

export const EASTRON_HABITS = constant([ENERGY_TELEGRAM, INSTANTANEOUS_TELEGRAM]);
