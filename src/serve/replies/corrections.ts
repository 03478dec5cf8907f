import type { Time } from "./common.ts";

/** Amounts are in the counter's own unit, such as Wh. */
export interface NewCorrection {
  /** Why, in up to 200 characters. It is shown on the report. */
  reason: string;
  meter?: string;
  /** Left out: all that the event or the freeze has. A typed reading needs it. */
  counter?: string;
  /** A number from a report's `events`. */
  event?: number | "added" | "removed";
  /** What the event really was. */
  was?: "use" | "no-use" | "roll-over" | "reset";
  /** What the old meter showed last, and the new one first. */
  final?: number;
  first?: number;
  /** For an added or removed meter: the most days between that reading and the stored one; 7 if left out. */
  days?: number;
  /** A freeze's time or sequence number. With no `meter`, the whole freeze stops counting. */
  setAside?: string | number;
  /** The last freeze that is set aside, if there are several. */
  until?: string | number;
  /** The time of a step of the clock that made it wrong. */
  wrongStep?: Time;
  /** The id of a correction that shall no longer count. */
  withdraw?: number;
}

export interface Correction extends Omit<NewCorrection, "days"> {
  id: number;
  time: Time;
  kind: "readings" | "event" | "set-aside" | "clock-step" | "withdrawal";
}

export interface CorrectionList {
  /** Oldest first, the withdrawn ones too. */
  corrections: Correction[];
  /** The time after each step of the clock, and its size. */
  clockSteps: { time: Time; seconds: number }[];
}

export interface CorrectionRoutes {
  /** Every correction, and the steps of the clock */
  "GET /api/corrections": { 200: CorrectionList };
  /** Corrects a reading or an event, or withdraws a correction */
  "POST /api/corrections": { body: NewCorrection; 201: Correction };
}
