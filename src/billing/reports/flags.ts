import { constant } from "../../util/constant.ts";
import { tidy } from "../ledger/amounts.ts";

export const FLAGS = constant({
  "rolled-over": "The counter passed its highest value and started again from zero. Nothing was lost.",
  reset: "The counter fell. What was used between its last reading and the fall is unknown, and is not included.",
  glitch: "The counter gave wrong readings for a while and came back. They are not billed; the true use is.",
  jump: "The counter rose by more than the meter can measure in that time. The leap is not billed. Check the readings.",
  unusual:
    "The counter rose by far more than usual between two readings. The rise is billed. Check that it is the same meter, and read its display.",
  stuck: "The counter stood still while power flowed, so it may have counted too little.",
  replaced:
    "Another meter took this one's place. What was used between the last reading of the old one and the first of the new one is unknown, and is not included.",
  readdressed:
    "The meter's model, port or address was changed, and no serial number shows that it is the same meter. What was used during the change is not included.",
  rescaled:
    "The meter's scale or transformer ratio was changed, or it sends the counter in another M-Bus record. Use on each side of the change is billed as it was read, so one side may be wrong.",
  "pulses-lost": "The gateway was off or could not count for a while, so pulses may have been lost.",
  added: "The meter or counter was first read within the period. What was used before that is not included.",
  removed:
    "The meter or counter was removed within the period. What was used after its last reading is not included.",
  renamed: "The meter had another id at the start of the period.",
  estimated:
    "An end of the period has no reading of its own, and is estimated from the readings before and after it.",
  "opening-missed": "There is no reading at the start, so use since an earlier reading is included.",
  "closing-missed": "There is no reading at the end. Use since the last reading falls into a later period.",
  corrected: "A person has corrected a reading or an event in the period.",
  unrecorded: "The meter's counters had more breaks than the ledger can keep, so the use is not known.",
  clock:
    "The clock was wrong at one of two freezes, and nobody knows at which. An end of the period may have a wrong time.",
  redated:
    "The clock was wrong at an end of the period, and was set later. The freeze has been given its true time.",
  shifted: "No freeze is stored at an end of the period that was asked for, so the nearest one stands in.",
  moved:
    "A sub-meter was given another main meter within the period. It counts under the one that it had at the end, so the balance may be off by its use.",
  "unmetered-generation":
    "The main meter exported more than its sub-meters did, so some generation has no meter. The balance is too low by what that produced.",
  generation:
    "Energy is generated behind the main meter, so import and export do not balance. Only import less export (energy_net) does.",
  "no-export":
    "Energy is generated behind the main meter, which counts no export. The balance is too high by what left the site.",
});
export type Flag = keyof typeof FLAGS;

/** An amount, and what the truth can be. An infinite bound is an unknown one, and a flag says why. */
export interface Estimate {
  readonly value: number | undefined;
  readonly low: number;
  readonly high: number;
  readonly flags: readonly Flag[];
}

/** The worst case, either way. */
export function errorOf(id: number, { value, low, high }: Estimate): number {
  return value === undefined || high - low === Infinity ? Infinity : tidy(id, Math.max(value - low, high - value));
}

export function addFlags(flags: Flag[], more: readonly Flag[]): Flag[] {
  for (const flag of more) if (!flags.includes(flag)) flags.push(flag);
  return flags;
}
