import { type Correction, correctionsInForce } from "../ledger/correction.ts";
import { CORRECTIONS, NOTES, SILENCES } from "../ledger/layout.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { type ClockStep, MAX_BREAK_LABEL, type Note, readNote, SILENCE_LABEL } from "../ledger/note.ts";
import { GATEWAY, Shelf } from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import { clockSteps, Timeline } from "../ledger/timeline.ts";

/** The ledger as it is at the start of a request: its freezes with their true times, its notes and its corrections. */
export class Books {
  readonly timeline: Timeline;
  /** Those that belong to no one meter. */
  readonly general: readonly Correction[];

  private constructor(
    readonly ledger: Ledger,
    private readonly notes: Shelf,
    private readonly silences: Shelf,
    readonly corrections: Shelf,
    readonly steps: readonly ClockStep[],
  ) {
    this.general = correctionsInForce(corrections, GATEWAY);
    this.timeline = new Timeline(ledger, steps, this.general);
  }

  static *open(ledger: Ledger): Steps<Books> {
    const [notes, silences, corrections] = [NOTES, SILENCES, CORRECTIONS].map(
      (tier) => new Shelf(ledger.pool, tier),
    );
    for (const shelf of [notes, silences, corrections]) yield* shelf.load();
    return new Books(ledger, notes, silences, corrections, yield* clockSteps(notes));
  }

  /** Ids count the entries, so that a damaged one's is not given again. */
  get nextCorrection(): number {
    return this.corrections.count + 1;
  }

  /** An account's breaks, oldest first. A note whose row was lost to a power cut gives way to a later one of its number. */
  *eachBreak(account: number, visit: (note: Note) => void): Steps {
    const { notes } = this;
    const positions: number[] = [];
    let limit = MAX_BREAK_LABEL + 1;
    for (const position of notes.positionsOf(account).reverse()) {
      const label = notes.placeAt(position)?.sequence ?? limit;
      if (label < limit) positions.push(position);
      limit = Math.min(limit, label);
      yield "";
    }
    for (const position of positions.reverse()) {
      visitAt(notes, position, visit);
      yield "";
    }
  }

  /** An account's silences, for as long as `wantsMore` says so. */
  *eachSilence(account: number, visit: (note: Note) => void, wantsMore: () => boolean): Steps {
    for (const shelf of [this.notes, this.silences]) {
      for (const position of wantsMore() ? shelf.positionsOf(account) : []) {
        if (shelf.placeAt(position)?.sequence === SILENCE_LABEL) visitAt(shelf, position, visit);
        if (!wantsMore()) return;
        yield "";
      }
    }
  }
}

function visitAt(shelf: Shelf, position: number, visit: (note: Note) => void): void {
  const place = shelf.placeAt(position);
  const bits = place && shelf.bitsOf(place);
  if (bits) visit(readNote(bits));
}
