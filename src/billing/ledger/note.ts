import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { readAmount, tidy, writeAmount } from "./amounts.ts";
import type { BitReader, BitWriter } from "./bits.ts";
import { BREAK_LABEL, CLOCK_LABEL, GATEWAY, MONTH_SILENCE_LABEL, SILENCE_LABEL, type Slip } from "./slips.ts";

// A note keeps the readings on either side of something that a bill must know of. It says what was seen, and not
// what that was worth: reports judge it. The order of each list here is part of the stored format.

export const CHANGE_KINDS = constant([
  /** It went on as a counter does. */
  "steady",
  "fell",
  /** It rose by more than the polls could explain. */
  "leapt",
  /** The polls saw it back where it was before it fell or leapt. */
  "returned",
  /** It rose by much more than usual while nobody polled it. */
  "rose",
  "stuck",
  /** Its pulses were not being counted. */
  "uncounted",
  /** Another serial number. */
  "replaced",
  /** Another model or address, and no serial number to say that it is the same meter. */
  "readdressed",
  /** Another scale or ratio. */
  "rescaled",
  /** The same serial number, read by another model or at another address, with another scale. */
  "remodelled",
  /** The counter had gone, and is there again. */
  "reappeared",
] as const);
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** One counter from one reading to the next. Times are Unix seconds. */
export interface Change {
  readonly id: number;
  readonly kind: ChangeKind;
  readonly lastAt: number;
  /** From the last reading to the first. */
  readonly rise: number;
  /** How much higher than that the first reading can have been. */
  readonly above: number;
  /** Only where the kind is not "steady". */
  readonly evidence?: Evidence;
}

export interface Evidence {
  readonly last: number;
  /** How much lower the last reading can have been. */
  readonly below: number;
  /** The counter's total at the last reading, and what the total gained by the first. */
  readonly total: number;
  readonly gain: number;
  /** How long the counter had, which may be more than the times say. */
  readonly seconds: number;
  readonly step: number;
  /** Where it starts again from zero, or 0 if that is not known. */
  readonly wrap: number;
  /** In an hour: what it usually gains, and the most that it can. */
  readonly usual: number;
  readonly most: number;
}

export interface Note {
  /** How many breaks the meter had before it. */
  readonly breaks: number;
  /** If not, it only ends a silence. */
  readonly isBreak: boolean;
  /** The number that the next freeze was to get. */
  readonly nextSequence: number;
  readonly firstAt: number;
  readonly lastSerial: string | undefined;
  readonly firstSerial: string | undefined;
  readonly changes: readonly Change[];
}

/** The wall clock was stepped. A stretch is the time from a start or a step to the next step. */
export interface ClockStep {
  readonly time: number;
  readonly seconds: number;
  /** The first freeze since the gateway's start, which tells the steps of one run from those of another. */
  readonly run: number;
  /** The stretch that ended: its first freeze, its first that was not closed after the event, and the one after its last. */
  readonly from: number;
  readonly measuredFrom: number;
  readonly to: number;
  readonly stretchSeconds: number;
}

const AMOUNTS = constant(["last", "below", "total", "gain", "step", "wrap", "usual", "most"] as const);
const STEP_WHOLES = constant(["time", "run", "from", "measuredFrom", "to", "stretchSeconds"] as const);

export function writeNote(out: BitWriter, note: Note): void {
  out.near(note.breaks, 0);
  out.bits(note.firstAt, 32);
  if (out.flag(note.isBreak)) {
    out.whole(note.nextSequence);
    out.text(note.lastSerial);
    if (out.flag(note.firstSerial !== note.lastSerial)) out.text(note.firstSerial);
  }
  out.near(note.changes.length, 2);
  note.changes.forEach(({ id, kind, lastAt, rise, above, evidence }, at) => {
    out.near(BILLABLE.indexOf(id), 2);
    out.near(CHANGE_KINDS.indexOf(kind), 0);
    if (out.flag(at === 0 || lastAt !== note.changes[at - 1].lastAt)) out.bits(lastAt, 32);
    writeAmount(out, id, rise);
    writeAmount(out, id, above);
    if (!out.flag(evidence !== undefined) || !evidence) return;
    for (const key of AMOUNTS) writeAmount(out, id, tidy(id, evidence[key]));
    out.whole(evidence.seconds);
  });
}

export function readNote(bits: BitReader): Note {
  const breaks = bits.near(0);
  const firstAt = bits.bits(32);
  const isBreak = bits.flag();
  const nextSequence = isBreak ? bits.whole() : 0;
  const lastSerial = isBreak ? bits.text() : undefined;
  const firstSerial = isBreak && bits.flag() ? bits.text() : lastSerial;
  const changes: Change[] = [];
  for (let left = bits.near(2), lastAt = 0; left > 0; left--) {
    const id = BILLABLE[bits.near(2)];
    const kind = CHANGE_KINDS[bits.near(0)];
    if (bits.flag()) lastAt = bits.bits(32);
    const rise = readAmount(bits, id);
    const above = readAmount(bits, id);
    changes.push({ id, kind, lastAt, rise, above, evidence: bits.flag() ? readEvidence(bits, id) : undefined });
  }
  return { breaks, isBreak, nextSequence, firstAt, lastSerial, firstSerial, changes };
}

function readEvidence(bits: BitReader, id: number): Evidence {
  const [last, below, total, gain, step, wrap, usual, most] = AMOUNTS.map(() => readAmount(bits, id));
  return { last, below, total, gain, step, wrap, usual, most, seconds: bits.whole() };
}

/** A silence over a month's end is kept as long as a break. */
export function noteSlip(account: number, note: Note, isOverMonthEnd: boolean): Slip {
  const silence = isOverMonthEnd ? MONTH_SILENCE_LABEL : SILENCE_LABEL;
  return {
    account,
    label: note.isBreak ? BREAK_LABEL + note.breaks : silence,
    write: (out) => writeNote(out, note),
  };
}

export function stepSlip(step: ClockStep): Slip {
  const write = (out: BitWriter): void => {
    for (const key of STEP_WHOLES) out.whole(step[key]);
    out.flag(step.seconds < 0);
    out.whole(Math.abs(step.seconds));
  };
  return { account: GATEWAY, label: CLOCK_LABEL, write };
}

export function readStep(bits: BitReader): ClockStep {
  const [time, run, from, measuredFrom, to, stretchSeconds] = STEP_WHOLES.map(() => bits.whole());
  return { time, run, from, measuredFrom, to, stretchSeconds, seconds: (bits.flag() ? -1 : 1) * bits.whole() };
}
