import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import type { Reading } from "../shared/reading.ts";
import { MEASURED } from "./data-types.ts";

const INVALID = quantityId("flags_phases");
const ALL_PHASES = 0b111;

/** A bit for each phase that a value rests on. The total powers rest on none: they are what the counters count. */
function phasesOf(name: string): number {
  if (name.endsWith("_avg") || name === "current_n") return ALL_PHASES;
  const digits = name.includes("_l") ? name.slice(name.lastIndexOf("_l") + 2) : "";
  return [...digits].reduce((bits, digit) => bits | (1 << (Number(digit) - 1)), 0);
}

const PHASE_VALUES = constant(
  [...MEASURED.flatMap(([, , ...names]) => names), "current_n"]
    .map((name) => ({ id: quantityId(name), phases: phasesOf(name) }))
    .filter(({ phases }) => phases !== 0),
);

/** The meter goes on giving numbers for the phases that register 30101 marks as invalid. */
export function dropInvalidPhases({ values }: Reading): void {
  const invalid = values[INVALID] & ALL_PHASES;
  for (let at = 0; invalid && at < PHASE_VALUES.length; at++) {
    if (PHASE_VALUES[at].phases & invalid) values[PHASE_VALUES[at].id] = Number.NaN;
  }
}
