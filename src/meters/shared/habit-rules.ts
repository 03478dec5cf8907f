import { constant } from "../../util/constant.ts";
import type { HabitRule } from "./record-rules.ts";

// Short forms for the rules that many makers have.

export const THREE_PHASES = constant({ "01": "l1", "02": "l2", "03": "l3" });

/** The maker's code gives the end of the name; "" is the total. */
export function byCode(suffixes: Readonly<Record<string, string>>): HabitRule[] {
  return Object.entries(suffixes).map(([code, suffix]) => [{ code }, { suffix }]);
}

/** Subunits 1 to 3 are the phases. */
export function bySubunit(quantity: string): HabitRule[] {
  return [1, 2, 3].map((subunit) => [{ quantity, subunit }, { suffix: `l${subunit}` }]);
}
