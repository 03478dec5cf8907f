import type { Reading } from "./reading.ts";

// The two forms in which an M-Bus record gets a name that the standard alone does not give it.

/** The records that a maker's rule is about. It explains the subunit, tariff and code that it names. */
export interface RecordPattern {
  /** As the VIF tables call it. */
  readonly quantity?: string;
  readonly unit?: string;
  readonly subunit?: number;
  readonly tariff?: number;
  /** The bytes after the VIF or VIFE "manufacturer specific", the last one without its extension bit. */
  readonly code?: string;
  readonly phase?: "none";
  readonly isReal?: true;
  /** From 1. */
  readonly position?: number;
  /** Only while all records of that quantity in the telegram count in this power of ten. */
  readonly whileScale?: readonly [quantity: string, exponent: number];
}

/** What a maker means by them. The standard's rules make the name from it, unless `name` gives it outright. */
export interface RecordMeaning {
  readonly kind?: "reactive" | "apparent";
  readonly direction?: "forward" | "backward";
  /** The end of the name: a phase, or such as "partial" and "avg". */
  readonly suffix?: string;
  readonly name?: string;
  /** The name holds only if no other record has it. */
  readonly isWeak?: true;
  /** For a VIF that has no scale. */
  readonly exponent?: number;
  readonly convert?: (value: number) => number;
  /** Why it needs no name, and no alarm. */
  readonly ignored?: string;
  /** Why a counter cannot be trusted with a name. */
  readonly doubted?: string;
}

export type HabitRule = readonly [RecordPattern, RecordMeaning];

/** How a maker's meters depart from the standard. All of the conditions that it has must hold. */
export interface Habit {
  readonly title: string;
  readonly makers?: readonly string[];
  readonly media?: readonly number[];
  readonly versions?: readonly number[];
  /** The quantities of all its records, in order. */
  readonly layout?: readonly string[];
  /** A record of the telegram has this maker's code. */
  readonly hasCode?: string;
  /** The last VIFE is the standard's status of the record, also after a maker's code. */
  readonly endsWithStatus?: true;
  /** Its tariffs may count different things, and must not be added up. */
  readonly hasNoTotal?: true;
  readonly rules: readonly HabitRule[];
  /** Works on the values once all have been read. */
  finish?(reading: Reading): void;
}

/** A row of a user's M-Bus profile. Optional fields are left out, not undefined: slots are dear. */
export interface ProfileRule {
  /** The DIF and the VIF, each with its extensions, as in "84 10". */
  readonly dif?: string;
  readonly vif?: string;
  readonly storage?: number;
  readonly tariff?: number;
  readonly subunit?: number;
  /** Both from 1. */
  readonly telegram?: number;
  readonly position?: number;
  /** A quantity's name, or NO_NAME. */
  readonly value: string;
  readonly scale?: number;
  readonly unsigned?: boolean;
}

export const NO_NAME = "none";

export interface RecordProfile {
  /** The id of the model that names the other records. */
  readonly basedOn: string;
  /** It has nothing to bill, and that is no cause for an alarm. */
  readonly isSensor: boolean;
  readonly rules: readonly ProfileRule[];
}
