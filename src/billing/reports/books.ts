import { type Correction, correctionsInForce } from "../ledger/correction.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { Blur } from "../ledger/loss.ts";
import { type ClockStep, type Note, readNote } from "../ledger/note.ts";
import {
  BREAK_LABEL,
  CORRECTION_LABEL,
  GATEWAY,
  MONTH_SILENCE_LABEL,
  Shelf,
  SILENCE_LABEL,
} from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import { clockSteps, Timeline } from "../ledger/timeline.ts";

/** The ledger as it is at the start of a request: its freezes with their true times, its notes and its corrections. */
export class Books {
  readonly timeline: Timeline;
  /** Those that belong to no one meter. */
  readonly general: readonly Correction[];

  private constructor(
    readonly ledger: Ledger,
    readonly shelf: Shelf,
    readonly steps: readonly ClockStep[],
    blurs: readonly Blur[],
  ) {
    this.general = correctionsInForce(shelf, GATEWAY);
    this.timeline = new Timeline(ledger, steps, this.general, blurs);
  }

  static *open(ledger: Ledger): Steps<Books> {
    const shelf = new Shelf(ledger.pool);
    yield* shelf.load();
    const { steps, blurs } = yield* clockSteps(ledger, shelf);
    return new Books(ledger, shelf, steps, blurs);
  }

  /** Damaged entries count too, so that their ids are not given again. */
  *nextCorrection(): Steps<number> {
    const { shelf } = this;
    let next = 1;
    for (let position = shelf.labels.length - 1; position >= 0; position--) {
      const id = shelf.labels[position] - CORRECTION_LABEL;
      if (id > 0 && shelf.placeAt(position)) return id + next;
      if (id > 0) next++;
      yield "";
    }
    return next;
  }

  /** An account's breaks, oldest first. A note whose row was lost to a power cut gives way to a later one of its number. */
  *eachBreak(account: number, visit: (note: Note) => void): Steps {
    const { shelf } = this;
    const positions: number[] = [];
    let limit = Infinity;
    for (const position of shelf.positionsOf(account, BREAK_LABEL).reverse()) {
      const label = shelf.placeAt(position)?.sequence ?? limit;
      if (label < limit) positions.push(position);
      limit = Math.min(limit, label);
      yield "";
    }
    for (const position of positions.reverse()) {
      visitAt(shelf, position, visit);
      yield "";
    }
  }

  /** An account's silences, for as long as `wantsMore` says so. */
  *eachSilence(account: number, visit: (note: Note) => void, wantsMore: () => boolean): Steps {
    for (const kind of [MONTH_SILENCE_LABEL, SILENCE_LABEL]) {
      for (const position of wantsMore() ? this.shelf.positionsOf(account, kind) : []) {
        visitAt(this.shelf, position, visit);
        if (!wantsMore()) return;
        yield "";
      }
    }
  }
}

function visitAt(shelf: Shelf, position: number, visit: (note: Note) => void): void {
  const bits = shelf.bitsAt(position);
  if (bits) visit(readNote(bits));
}
