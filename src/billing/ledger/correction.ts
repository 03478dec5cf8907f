import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { readAmount, writeAmount } from "./amounts.ts";
import type { BitReader, BitWriter } from "./bits.ts";
import { type Note, readNote, writeNote } from "./note.ts";
import { CORRECTION_LABEL, type Shelf, type Slip } from "./slips.ts";

// What a person has said of the stored readings. The order of each list here is part of the stored format.

export const CORRECTION_KINDS = constant(["readings", "event", "set-aside", "clock-step", "withdrawal"] as const);
/** What a flagged event really was. */
export const TRUTHS = constant(["use", "no-use", "roll-over", "reset"] as const);
/** The number of the event in which a counter was first read. A meter's breaks count from 1. */
export const ADDED = 0;

/** Freezes whose readings do not count. The ends are sequence numbers, and both are included. */
export interface Aside {
  readonly from: number;
  readonly to: number;
  /** Their times, in Unix seconds. */
  readonly fromTime: number;
  readonly toTime: number;
  /** For one meter: its readings on either side, and how many breaks it had at the later one. */
  readonly around?: Note;
  readonly breaksAfter: number;
}

export interface Correction {
  readonly id: number;
  readonly kind: (typeof CORRECTION_KINDS)[number];
  readonly time: number;
  readonly reason: string;
  /** GATEWAY where it is of no one meter. */
  readonly account: number;
  /** The id that the meter had then. */
  readonly meter?: string;
  /** Undefined: all of the meter's. */
  readonly counter?: number;
  /** What it is about: an event's number, a clock step's time, or the id of the correction that it withdraws. */
  readonly subject: number;
  readonly was?: (typeof TRUTHS)[number];
  /** What the old meter showed last, and what the new one showed first. */
  readonly final?: number;
  readonly first?: number;
  readonly aside?: Aside;
}

const ASIDE_WHOLES = constant(["from", "to", "fromTime", "toTime", "breaksAfter"] as const);

export function correctionSlip(correction: Correction): Slip {
  const { id, account, counter, was, aside } = correction;
  const write = (out: BitWriter): void => {
    out.near(CORRECTION_KINDS.indexOf(correction.kind), 1);
    for (const whole of [correction.time, account, correction.subject]) out.whole(whole);
    out.text(correction.reason);
    out.text(correction.meter);
    out.near(counter === undefined ? 0 : BILLABLE.indexOf(counter) + 1, 2);
    out.near(was ? TRUTHS.indexOf(was) + 1 : 0, 1);
    for (const reading of [correction.final, correction.first]) {
      if (out.flag(reading !== undefined)) writeAmount(out, counter ?? 0, reading ?? 0);
    }
    if (!out.flag(aside !== undefined) || !aside) return;
    for (const key of ASIDE_WHOLES) out.whole(aside[key]);
    if (out.flag(aside.around !== undefined) && aside.around) writeNote(out, aside.around);
  };
  return { account, label: CORRECTION_LABEL + id, write };
}

function readAside(bits: BitReader): Aside {
  const [from, to, fromTime, toTime, breaksAfter] = ASIDE_WHOLES.map(() => bits.whole());
  return { from, to, fromTime, toTime, breaksAfter, around: bits.flag() ? readNote(bits) : undefined };
}

/** Undefined if it is another kind of slip, torn or damaged. */
export function correctionAt(shelf: Shelf, position: number): Correction | undefined {
  const id = shelf.labels[position] - CORRECTION_LABEL;
  const bits = id > 0 ? shelf.bitsAt(position) : undefined;
  if (!bits) return undefined;
  const kind = CORRECTION_KINDS[bits.near(1)];
  const [time, account, subject] = [bits.whole(), bits.whole(), bits.whole()];
  const [reason = "", meter] = [bits.text(), bits.text()];
  const counter = BILLABLE.find(isAt(bits.near(2) - 1));
  const was = TRUTHS.find(isAt(bits.near(1) - 1));
  const [final, first] = [0, 1].map(() => (bits.flag() ? readAmount(bits, counter ?? 0) : undefined));
  const aside = bits.flag() ? readAside(bits) : undefined;
  return { id, kind, time, reason, account, meter, counter, subject, was, final, first, aside };
}

/** For `find`: an index of -1 would become a property name, which XS never frees. */
function isAt(index: number): (item: unknown, at: number) => boolean {
  return (_, at) => at === index;
}

/** An account's corrections that have not been withdrawn, oldest first. */
export function correctionsInForce(shelf: Shelf, account: number): Correction[] {
  let corrections: Correction[] = [];
  for (const position of shelf.positionsOf(account, CORRECTION_LABEL)) {
    const correction = correctionAt(shelf, position);
    if (correction?.account !== account) continue;
    if (correction.kind === "withdrawal") corrections = corrections.filter(({ id }) => id !== correction.subject);
    else corrections.push(correction);
  }
  return corrections;
}
