import type { MeterUse, Report, Use } from "../serve/replies/billing.ts";

/** Something that the reader of an amount must know. */
export interface Remark {
  readonly flag: string;
  /** A day or a number in it stands in braces, as in {2026-11-21}, for the reader's locale to replace. */
  readonly text: string;
  /** The amount may be wrong, or may still change. */
  readonly isDoubt: boolean;
}

/** Nothing was lost with these. */
const HARMLESS = ["rolled-over", "glitch", "renamed", "redated", "corrected"];
/** The breaks that a correction can settle, and what is left to say of them then. */
const SETTLED = new Map([
  ["replaced", "The meter was replaced."],
  ["readdressed", "The meter's connection was changed."],
  ["reset", "The counter fell."],
  ["jump", "The counter leapt."],
  ["unusual", "The counter rose by far more than usual."],
  ["added", "The meter was put in."],
  ["removed", "The meter was taken out."],
]);
/** A break counts as settled if the bounds are this near: a share of the use, and two counts of a coarse display. */
const SETTLED_SHARE = 0.01;
const SETTLED_UNITS = 2;

export function doubt(flag: string, text: string): Remark {
  return { flag, text, isDoubt: true };
}

export function note(flag: string, text: string): Remark {
  return { flag, text, isDoubt: false };
}

export function distinct(remarks: readonly Remark[]): Remark[] {
  return [...new Map(remarks.map((remark) => [remark.text, remark])).values()];
}

/** A counter's flags in plain words. A flag that this does not know is a doubt. */
export function remarksOn(report: Report, meter: MeterUse, { flags, error, value, unit }: Use): Remark[] {
  const allowed = SETTLED_SHARE * (value ?? 0) + SETTLED_UNITS * (unit.endsWith("h") ? 1000 : 1);
  const isSettled = flags.includes("corrected") && error !== null && error <= allowed;
  return flags.map((flag) => {
    const settled = isSettled && SETTLED.get(flag);
    if (settled) return note(flag, settled);
    const reasons = flag === "corrected" ? meter.corrections?.map(({ reason }) => reason).join("; ") : "";
    const text = (report.legend[flag] ?? flag) + (reasons ? ` Reason: ${reasons}` : "");
    return { flag, text, isDoubt: !HARMLESS.includes(flag) };
  });
}
