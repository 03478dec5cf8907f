import { BILLED_COUNT, QUANTITIES } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { finerStep } from "../freezing/tallies.ts";
import { tidy } from "../ledger/amounts.ts";
import { INCIDENTS, NO_PAST, type Row, type Tally, tallyOf, totalOf } from "../ledger/row.ts";

export const FLAGS = constant({
  "rolled-over": "The counter passed its highest value and started again from zero. Nothing was lost.",
  reset: "The counter fell. What was used between its last reading and the fall is unknown, and is not included.",
  glitch: "The counter read zero for a while and came back. Nothing was booked for that.",
  jump: "The counter leapt by more than can have been used, or came back from such a leap. Check the readings.",
  replaced:
    "Another meter took this one's place. What was used between the last reading of the old one and the first of the new one is unknown, and is not included.",
  "pulses-lost": "The gateway was off or could not count for a while, so pulses may have been lost.",
  added: "The meter or counter was first read within the period. What was used before that is not included.",
  removed: "The meter was removed within the period. What was used after its last reading is not included.",
  renamed: "The meter had another id at the start of the period.",
  "opening-missed": "There is no reading at the start, so use since an earlier reading is included.",
  "closing-missed": "There is no reading at the end. Use since the last reading falls into a later period.",
  clock: "The clock was set back across an end of the period, so that freeze may have a wrong time.",
  shifted: "No freeze is stored at an end of the period that was asked for, so the nearest one stands in.",
});
export type Flag = keyof typeof FLAGS;

/** An amount, and what the truth can be. An infinite bound is an unknown one. */
export interface Estimate {
  readonly value: number | undefined;
  readonly low: number;
  readonly high: number;
}

export interface Use extends Estimate {
  readonly id: number;
  readonly opening: Pick<Tally, "value" | "readAt">;
  readonly closing: Pick<Tally, "value" | "readAt"> | undefined;
  readonly flags: readonly Flag[];
}

export interface MeterUse {
  /** The later of the two rows. */
  readonly row: Row;
  readonly opening: Row | undefined;
  readonly closing: Row | undefined;
  readonly uses: readonly Use[];
  readonly flags: readonly Flag[];
}

const UNDERSTATING: readonly Flag[] = constant([
  "reset",
  "jump",
  "replaced",
  "pulses-lost",
  "added",
  "removed",
  "closing-missed",
]);

/** The worst case, either way. */
export function errorOf(id: number, { value, low, high }: Estimate): number {
  return value === undefined || high - low === Infinity ? Infinity : tidy(id, Math.max(value - low, high - value));
}

export function addFlags(flags: Flag[], more: readonly Flag[]): void {
  for (const flag of more) if (!flags.includes(flag)) flags.push(flag);
}

export function isInService(row: Row | undefined): boolean {
  return row !== undefined && row.method !== "removed";
}

/** A counter that has only ever read 0 is taken to count like the others of its kind. */
function stepIn(row: Row, { id, step }: Tally): number {
  const isAlike = (other: Tally): boolean => QUANTITIES[other.id].unit.endsWith("h") && other.step > 0;
  return step || (QUANTITIES[id].unit.endsWith("h") ? (row.tallies.find(isAlike)?.step ?? 0) : 0);
}

/** A counter's first reading, as the opening of the period in which it was added. */
function originOf(tally: Tally): Tally {
  const { first, firstMargin, firstAt } = tally;
  return { ...tally, value: first, low: first, high: first + firstMargin, readAt: firstAt, past: NO_PAST };
}

function useOf(closingRow: Row, closing: Tally, openingRow: Row | undefined): Use {
  const { id } = closing;
  const known = tallyOf(openingRow, id);
  const opening = known ?? originOf(closing);
  const flags: Flag[] = INCIDENTS.filter((_, at) => closing.past.incidents[at] !== opening.past.incidents[at]);
  if (!known || !isInService(openingRow)) flags.push("added");
  if (known && known.state !== "read") flags.push("opening-missed");
  if (closing.state !== "read") flags.push(isInService(closingRow) ? "closing-missed" : "removed");
  if (opening.readAt === closing.readAt) {
    return { id, value: undefined, low: 0, high: Infinity, opening, closing, flags };
  }

  // A counter shows whole counts, so the truth is up to one count above each reading.
  const closingStep = stepIn(closingRow, closing);
  const ownStep = openingRow ? stepIn(openingRow, opening) : closingStep;
  const openingStep = flags.includes("replaced") ? ownStep || closingStep : finerStep(ownStep, closingStep);
  const value = tidy(id, totalOf(closing) - totalOf(opening));
  const slack = closing.past.slack - opening.past.slack;
  const over = closing.value - closing.low + (opening.high + openingStep - opening.value) + slack;
  const under = closing.high + closingStep - closing.value + (opening.value - opening.low);
  const mayBeNothing = flags.includes("opening-missed") || flags.includes("jump");
  return {
    id,
    value,
    low: mayBeNothing ? 0 : Math.max(0, tidy(id, value - over)),
    high: flags.some((flag) => UNDERSTATING.includes(flag)) ? Infinity : tidy(id, value + under),
    opening,
    closing,
    flags,
  };
}

/** One account between two freezes. Undefined if it was out of service all along. */
export function meterUse(opening: Row | undefined, closing: Row | undefined): MeterUse | undefined {
  const row = closing ?? opening;
  if (!row) return undefined;
  const uses: Use[] = [];
  for (let id = 0; id < BILLED_COUNT; id++) {
    const first = tallyOf(opening, id);
    const last = tallyOf(closing, id);
    // A counter that the present meter lacks is of no more interest.
    if (first?.state === "detached" && last?.state === "detached") continue;
    if (closing && last) uses.push(useOf(closing, last, opening));
    else if (first) {
      uses.push({
        id,
        value: undefined,
        low: 0,
        high: Infinity,
        opening: first,
        closing: undefined,
        flags: ["removed"],
      });
    }
  }
  if (!isInService(opening) && !isInService(closing) && uses.every(({ value }) => value === undefined))
    return undefined;

  const flags: Flag[] = [];
  if (!isInService(opening)) flags.push("added");
  if (!isInService(closing)) flags.push("removed");
  if (opening && opening.id !== row.id) flags.push("renamed");
  if (opening?.method === "missed") flags.push("opening-missed");
  if (closing?.method === "missed") flags.push("closing-missed");
  for (const use of uses) addFlags(flags, use.flags);
  return { row, opening, closing, uses, flags };
}
