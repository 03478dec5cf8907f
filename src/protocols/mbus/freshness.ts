import { FCB, MAX_PRIMARY_ADDRESS } from "./frame.ts";
import type { MbusMaster, MbusSlave } from "./master.ts";

// A meter may answer with a telegram that it has sent before. This is what a bus has learnt of how each of its
// meters must be asked for a new one.

/** The ways to begin a read-out, from the cheapest: by the frame count bit alone, or after one of the two resets. */
export const TOGGLE = 1;
export const LINK_RESET = 2;
export const APPLICATION_RESET = 4;
const ALL_WAYS = TOGGLE | LINK_RESET | APPLICATION_RESET;

/** A way that had to step in is kept for so many polls, before a cheaper one is tried again. */
const POLLS_TO_HOLD = 32;
/** A counter that stands still for this many counts of the flow that the meter reports is not being updated. */
const OVERDUE_COUNTS = 4;
/** However high the flow, a meter may take this long for a count to show. */
const MIN_MS_PER_COUNT = 30_000;

/** So long a time with no change is no cause for an alarm on any meter. */
const USUAL_STANDSTILL_MS = 120_000;

export type Verdict =
  | "fresh"
  /** Ask in another way. */
  | "again"
  /** Nothing shows that it is new, and nothing that it is old: an idle meter whose access number never moves. */
  | "unproven"
  /** A new telegram with old values, though it reports a flow. */
  | "standing"
  | "stuck";

/** What a read-out shows. The first four are of the telegram with the main counter. */
export interface Evidence {
  readonly identity: number;
  readonly accessNumber: number;
  /** Stands for its values. */
  readonly fingerprint: number;
  /** A byte that stands for its clocks and the like. They show that a telegram is new, but not that its values are. */
  readonly noise: number;
  /** How many other telegrams came, and a byte that stands for their values. */
  readonly otherTelegrams: number;
  readonly otherSum: number;
  /** How fast the meter says that its counter runs. */
  readonly countsPerMs: number;
}

// Places in a meter's row of numbers.
const IDENTITY = 0;
const FINGERPRINT = 1;
const SEEN_AT = 2;
const OWED_COUNTS = 3;
const CHANGED_AT = 4;
const NUMBERS = 5;

// Places in its row of bytes.
const NEXT_FCB = 0;
const ACCESS_NUMBER = 1;
const PREFERRED_WAY = 2;
/** The ways that have brought new values. */
const PROVEN_WAYS = 3;
const HOLD = 4;
/** 1 once its access number has moved. */
const COUNTS = 5;
/** 1 while every way has been tried on its present values. */
const IS_EXHAUSTED = 6;
/** The bus's era in which it was left at the end of its telegrams, or 0. */
const ERA = 7;
const OTHER_TELEGRAMS = 8;
const OTHER_SUM = 9;
const NOISE = 10;
/** 1 once its noise has changed. */
const TICKS = 11;
/** 1 from the start of a poll until its read-out is judged. */
const IS_UNJUDGED = 12;
const BYTES = 13;

/** One poll at a time: `begin`, then `open` and `judge` for each attempt, and `end`. */
export class Freshness {
  /** The way of the present attempt. */
  way = LINK_RESET;
  /** The present meter's row, for those who keep more about it. */
  row = 0;
  private readonly addresses: (number | string)[] = [];
  private numbers = new Float64Array(0);
  private bytes = new Uint8Array(0);
  private tried = 0;
  private hasAccessMoved = false;
  /** The poll before failed, so the meter may hold a telegram that never arrived, and that would pass for new. */
  private mayHoldUnseen = false;
  private showsFlowApart = false;
  /** Moves on when another has used the line, and so may have moved any meter's place in its telegrams. */
  private era = 1;
  private lineRequests = 0;

  constructor(private readonly master: MbusMaster) {}

  /** `showsFlowApart`: the meter gives its power in another telegram, which would soon show up an old counter. */
  begin(slave: MbusSlave, showsFlowApart: boolean): void {
    this.showsFlowApart = showsFlowApart;
    this.row = this.addresses.indexOf(slave.secondary ?? slave.address);
    if (this.row < 0) this.addRow(slave);
    if (this.master.line.counts.requests !== this.lineRequests) this.nextEra();
    const { bytes } = this;
    const at = this.row * BYTES;
    const preferred = bytes[at + PREFERRED_WAY];
    this.way = preferred === TOGGLE && bytes[at + ERA] !== this.era ? LINK_RESET : preferred;
    this.tried = this.way;
    this.hasAccessMoved = false;
    this.mayHoldUnseen = bytes[at + IS_UNJUDGED] === 1;
    bytes[at + IS_UNJUDGED] = 1;
    bytes[at + ERA] = 0;
  }

  /** What must be awaited before the first request, if anything. */
  open(slave: MbusSlave): Promise<unknown> | undefined {
    const { master, way } = this;
    if (this.mayHoldUnseen && slave.secondary && way === LINK_RESET) return master.reselect(slave);
    if (way !== TOGGLE) return way === LINK_RESET ? master.open(slave) : master.restart(slave);
    const fcb = this.bytes[this.row * BYTES + NEXT_FCB];
    master.fcb = fcb;
    if (!slave.secondary) return undefined;
    return master.open(slave).then(() => {
      master.fcb = fcb;
    });
  }

  /** After a read-out that lacks telegrams, or a fault: goes on to a reset, if one up to `strongest` is left to try. */
  askHarder(strongest = APPLICATION_RESET): boolean {
    const left = ALL_WAYS & ~this.tried & ~TOGGLE & (2 * strongest - 1);
    if (left) this.goOn(left);
    return left !== 0;
  }

  judge(evidence: Evidence): Verdict {
    const { identity, accessNumber, fingerprint, noise, otherTelegrams, otherSum } = evidence;
    const { numbers, bytes, master } = this;
    const from = this.row * NUMBERS;
    const at = this.row * BYTES;
    const isKnown = numbers[from + IDENTITY] === identity;
    let hasMoved = accessNumber !== bytes[at + ACCESS_NUMBER];
    const sinceMs = master.requestedAtMs - numbers[from + SEEN_AT];
    const haveOthersChanged = otherTelegrams === bytes[at + OTHER_TELEGRAMS] && otherSum !== bytes[at + OTHER_SUM];
    bytes[at + IS_UNJUDGED] = 0;
    bytes[at + ACCESS_NUMBER] = accessNumber;
    bytes[at + OTHER_TELEGRAMS] = otherTelegrams;
    bytes[at + OTHER_SUM] = otherSum;
    numbers[from + SEEN_AT] = master.requestedAtMs;
    if (isKnown && hasMoved) bytes[at + COUNTS] = 1;
    if (noise !== bytes[at + NOISE]) {
      bytes[at + NOISE] = noise;
      bytes[at + TICKS] = 1;
      hasMoved = true;
    }
    if (isKnown && numbers[from + FINGERPRINT] === fingerprint) {
      numbers[from + OWED_COUNTS] += Math.min(1, sinceMs * evidence.countsPerMs || 0, sinceMs / MIN_MS_PER_COUNT);
      const isOverdue = numbers[from + OWED_COUNTS] >= OVERDUE_COUNTS;
      if (!hasMoved || !haveOthersChanged || isOverdue) return this.judgeRepeat(hasMoved, isOverdue);
      // A slow counter in a new telegram, from a meter whose other values show that it is taking new ones.
      this.noteChange();
      return "fresh";
    }
    numbers[from + FINGERPRINT] = fingerprint;
    numbers[from + CHANGED_AT] = master.requestedAtMs;
    numbers[from + OWED_COUNTS] = bytes[at + IS_EXHAUSTED] = 0;
    if (isKnown) this.noteChange();
    else {
      numbers[from + IDENTITY] = identity;
      bytes.fill(0, at + PROVEN_WAYS, at + COUNTS + 1);
      bytes[at + TICKS] = 0;
      bytes[at + PREFERRED_WAY] = LINK_RESET;
    }
    return "fresh";
  }

  /** `isAtEnd`: the poll took the meter's last telegram, so that its next one is its first. */
  end(slave: MbusSlave, isAtEnd: boolean): void {
    const at = this.row * BYTES;
    this.lineRequests = this.master.line.counts.requests;
    this.bytes[at + NEXT_FCB] = this.master.requestedFcb ^ FCB;
    if (isAtEnd) this.bytes[at + ERA] = this.era;
    // A selection is needed anyway, and resets the link.
    if (slave.secondary && this.bytes[at + PREFERRED_WAY] === TOGGLE && !(this.bytes[at + PROVEN_WAYS] & TOGGLE)) {
      this.bytes[at + PREFERRED_WAY] = LINK_RESET;
    }
  }

  /** For a read-out that is no poll: whether the meter's polls need an application reset. */
  needsApplicationReset(slave: MbusSlave): boolean {
    const row = this.addresses.indexOf(slave.secondary ?? slave.address);
    return row >= 0 && (this.bytes[row * BYTES + PROVEN_WAYS] & APPLICATION_RESET) !== 0;
  }

  private noteChange(): void {
    const { bytes, way, tried } = this;
    const at = this.row * BYTES;
    bytes[at + PROVEN_WAYS] = (bytes[at + PROVEN_WAYS] & ~tried) | way;
    if (tried !== way) {
      bytes[at + PREFERRED_WAY] = way;
      bytes[at + HOLD] = POLLS_TO_HOLD;
    } else if (bytes[at + HOLD] > 0) bytes[at + HOLD]--;
    else if (way !== TOGGLE) bytes[at + PREFERRED_WAY] = way >> 1;
  }

  /** The values are the same as before: those of an idle meter, or an old telegram's. */
  private judgeRepeat(hasMoved: boolean, isOverdue: boolean): Verdict {
    const { bytes, way } = this;
    const at = this.row * BYTES;
    const proven = bytes[at + PROVEN_WAYS];
    const counts = bytes[at + COUNTS] === 1;
    this.hasAccessMoved ||= hasMoved;
    // A meter that may count every answer and take new values only at a reset gets that reset, until it shows otherwise.
    const cheapestProven = proven & -proven || LINK_RESET;
    const isTrusted = bytes[at + TICKS] ? way >= LINK_RESET : this.showsFlowApart && way === LINK_RESET;
    const isProven = proven ? (proven & way) !== 0 : isTrusted;
    if ((hasMoved ? way >= cheapestProven : !counts && isProven) && !isOverdue) {
      bytes[at + IS_EXHAUSTED] = 0;
      if (this.tried !== way) bytes[at + PREFERRED_WAY] = way;
      return "fresh";
    }
    // Once all have failed, a poll does with the fewest read-outs that cover them, to spare a battery.
    const worthTrying = !bytes[at + IS_EXHAUSTED] ? ALL_WAYS : hasMoved ? 0 : TOGGLE | APPLICATION_RESET;
    const left = worthTrying & ~this.tried;
    if (left) {
      this.goOn(left & proven || left);
      return "again";
    }
    bytes[at + IS_EXHAUSTED] = 1;
    bytes[at + PREFERRED_WAY] = APPLICATION_RESET;
    if (this.hasAccessMoved) return isOverdue ? "standing" : "fresh";
    if (counts || isOverdue) return "stuck";
    const standsForMs = this.master.requestedAtMs - this.numbers[this.row * NUMBERS + CHANGED_AT];
    return standsForMs < USUAL_STANDSTILL_MS ? "fresh" : "unproven";
  }

  /** To the cheapest of `ways`. */
  private goOn(ways: number): void {
    this.bytes[this.row * BYTES + NEXT_FCB] = this.master.requestedFcb ^ FCB;
    this.way = ways & -ways;
    this.tried |= this.way;
  }

  private nextEra(): void {
    this.era = (this.era % 255) + 1;
    if (this.era === 1) for (let at = ERA; at < this.bytes.length; at += BYTES) this.bytes[at] = 0;
  }

  private addRow({ secondary, address }: MbusSlave): void {
    // Only a search for a meter that has moved visits more addresses than a bus has meters.
    if (this.addresses.length > MAX_PRIMARY_ADDRESS) this.addresses.length = 0;
    this.row = this.addresses.push(secondary ?? address) - 1;
    if (this.row * BYTES === this.bytes.length) {
      const [numbers, bytes] = [new Float64Array((this.row + 1) * NUMBERS), new Uint8Array((this.row + 1) * BYTES)];
      numbers.set(this.numbers);
      bytes.set(this.bytes);
      [this.numbers, this.bytes] = [numbers, bytes];
    }
    this.numbers[this.row * NUMBERS + IDENTITY] = Number.NaN;
    this.bytes[this.row * BYTES + PREFERRED_WAY] = LINK_RESET;
  }
}
