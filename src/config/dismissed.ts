import { constant } from "../util/constant.ts";
import { nearest } from "../util/nearest.ts";
import type { Section } from "./section.ts";

/** The wiring checks, and then the two kinds of load that stand for several of them. */
export const DISMISSABLE = constant([
  "no-voltage",
  "no-current",
  "reversed",
  "all-reversed",
  "wrong-phase",
  "ratio",
  "counter",
  "generator",
  "single-phase",
] as const);
export type Dismissable = (typeof DISMISSABLE)[number];

/** A meter's `dismissed` has a bit for each. */
export function dismissalBit(name: Dismissable): number {
  return 1 << DISMISSABLE.indexOf(name);
}

export function dismissedNames(bits = 0): Dismissable[] {
  return DISMISSABLE.filter((name) => bits & dismissalBit(name));
}

/** The bit of a name as a user typed it, or why there is none. */
export function parseDismissal(typed: string): number | string {
  const name = DISMISSABLE.find((known) => known === typed.toLowerCase().replaceAll("_", "-"));
  if (name) return dismissalBit(name);
  return `"${typed}" is no wiring check; the nearest of ${DISMISSABLE.join(", ")} is "${nearest(typed, DISMISSABLE)}"`;
}

export function readDismissed(section: Section): number {
  let bits = 0;
  for (const typed of section.text("dismiss")?.replaceAll(";", ",").replaceAll(" ", ",").split(",") ?? []) {
    const bit = typed === "" ? 0 : parseDismissal(typed);
    bits |= typeof bit === "number" ? bit : section.fail("dismiss", bit);
  }
  return bits;
}
