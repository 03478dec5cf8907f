import { constant } from "../../util/constant.ts";
import { BILLED_COUNT, phases, QUANTITIES, quantityId } from "../quantities.ts";
import type { CountingMeter, Model } from "./model.ts";

// Which of a meter's counters are billed, and what is known of how they count.

/** The ids of all that can be billed. A counter's index here is its code in the ledger, so new ones go last. */
export const BILLABLE: readonly number[] = constant([
  ...QUANTITIES.slice(0, BILLED_COUNT).map((_, id) => id),
  ...[
    "energy_total",
    "heat_cost_allocation",
    ...phases("energy_import"),
    ...phases("energy_export"),
    "input_count",
    "energy_import_t5",
    "energy_import_t6",
    "energy_export_t5",
    "energy_export_t6",
    "energy_total_t1",
    "energy_total_t2",
    "volume_1",
    "volume_2",
    "volume_backward",
  ].map(quantityId),
]);

const IMPORT = quantityId("energy_import");
const TOTAL = quantityId("energy_total");
/** The last two are the water meters on a heat meter's pulse inputs, which only a user's profile names. */
const ALWAYS_BILLED = constant(["heat_cost_allocation", "volume_1", "volume_2"].map(quantityId));

type Counted = CountingMeter & { readonly model: Model };

/** The counters that a meter has and that are billed, in the order of BILLABLE. `read` gives NaN for one that it lacks. */
export function billedIds({ bill }: CountingMeter, read: (id: number) => number): number[] {
  const chosen = bill?.split(",");
  const ids: number[] = [];
  for (let code = 0; code < BILLABLE.length; code++) {
    const id = BILLABLE[code];
    const isWanted =
      code < BILLED_COUNT ||
      ALWAYS_BILLED.includes(id) ||
      (id === TOTAL && ids[0] !== IMPORT) ||
      chosen?.includes(QUANTITIES[id].name);
    if (isWanted && !Number.isNaN(read(id))) ids.push(id);
  }
  return ids;
}

/** One count of a counter at this reading, or 0 where only its readings can show it. */
export function counterStep(meter: Counted, id: number, value: number, setup?: string): number {
  const { model } = meter;
  return Math.max(model.counterStep?.(id, value, meter) ?? 0, model.counterFacts?.(id, meter, setup)?.step ?? 0);
}
