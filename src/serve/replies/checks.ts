import type { Meter } from "./meters.ts";

/** A wiring check, or a kind of load that stands for several. */
export type Dismissable =
  | "no-voltage"
  | "no-current"
  | "reversed"
  | "all-reversed"
  | "wrong-phase"
  | "ratio"
  | "counter"
  | "generator"
  | "single-phase";

export interface WiringHint {
  check: Dismissable;
  /** As in L2. Empty for what concerns the whole meter. */
  phases: readonly string[];
  /** What is wrong, and what to look at. */
  text: string;
  /** True once it has been seen for long enough to be among the meter's alarms. */
  confirmed: boolean;
  /** The kind of load for which this is no fault. */
  usualFor?: Dismissable;
}

export interface Checks {
  /** What the latest reading allows. "too-little-load": at least one phase carries too little to judge its direction. */
  state: "checked" | "too-little-load" | "no-phase-values" | "no-reading";
  hints: readonly WiringHint[];
  dismissed: readonly Dismissable[];
  /** This meter or one below it is a generator, so the directions are not checked. */
  generator: boolean;
  /** The MID seal differs from the one that was first seen or last accepted. */
  sealChanged: boolean;
}

export interface CheckRoutes {
  /** Polls a meter at once, and gives the new reading */
  "POST /api/meters/:id/read": { 200: Meter };
  /** What the checks of a meter's wiring and seal have found */
  "GET /api/meters/:id/checks": { 200: Checks };
  /** Dismisses a wiring check, or says that the load is a generator or has a single phase */
  "PUT /api/meters/:id/dismissed/:check": { 200: Checks };
  /** Takes a dismissal back */
  "DELETE /api/meters/:id/dismissed/:check": { 200: Checks };
  /** Accepts a change of the meter's MID seal, which ends its alarm */
  "POST /api/meters/:id/seal/accept": { 200: Checks };
}
