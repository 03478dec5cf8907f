import { portionOf, tidy } from "../ledger/amounts.ts";
import type { Change, Note } from "../ledger/note.ts";
import { type Tally, totalOf } from "../ledger/row.ts";
import type { Break } from "./verdicts.ts";

/** A counter at an end of a period. Times are Unix seconds, by the clock of then. */
export interface End {
  readonly tally: Tally;
  readonly sequence: number;
  readonly time: number;
  /** How many breaks its meter had by then. */
  readonly breaks: number;
  readonly step: number;
  readonly isRemoved: boolean;
}

export interface Reading {
  readonly value: number;
  readonly readAt: number;
}

/** Where an end stands on the counter's total, as far as the notes have shown. */
export class Position {
  total: number;
  below: number;
  above: number;
  breaks: number;
  reading: Reading;
  /** It has no reading of its own, and nothing has been found to stand in for one. */
  isOpen: boolean;
  /** Its reading lies between two others that are relied on instead. */
  isCovered = false;
  /** The first of the breaks that it has been found to lie among. */
  among?: Break;
  /** The reading after its silence. */
  resumed?: readonly [Note, Change];

  constructor(readonly end: End) {
    const { tally } = end;
    this.total = totalOf(tally);
    this.below = tally.value - tally.low;
    this.above = tally.high - tally.value;
    this.breaks = end.breaks;
    this.reading = tally;
    this.isOpen = tally.state !== "read";
  }

  /** Whether it lies in the silence that this change ends. */
  awaits({ breaks }: Pick<Note, "breaks">, { lastAt }: Pick<Change, "lastAt">): boolean {
    return this.isOpen && !this.end.isRemoved && this.breaks === breaks && this.end.tally.readAt === lastAt;
  }

  /** -1 before the breaks from one to the other, 0 among them, and 1 after them. */
  sideOf(from: Break, to: Break): number {
    const { tally, time } = this.end;
    if (this.breaks > to.number) return 1;
    if (this.among === from || this.breaks > from.number || this.awaits({ breaks: from.number }, from)) return 0;
    const isStuck = from.kind === "stuck" && tally.value >= from.last && time > from.lastAt;
    return isStuck && this.breaks >= from.number - 1 ? 0 : -1;
  }

  /** Its share of what was used in this time. */
  portion(amount: number, fromTime: number, toTime: number): number {
    const { tally, time } = this.end;
    return portionOf(tally.id, amount, toTime > fromTime ? (time - fromTime) / (toTime - fromTime) : 0);
  }

  /** Puts it between a reading with this total and the next one. */
  estimate(total: number, value: number, below: number, { firstAt }: Note, { lastAt, rise, above }: Change): void {
    const { id } = this.end.tally;
    const portion = this.portion(rise, lastAt, firstAt);
    this.total = total + portion;
    this.below = below + portion;
    this.above = rise - portion + above;
    this.reading = { value: tidy(id, value + portion), readAt: this.end.time };
    this.isOpen = false;
  }
}
