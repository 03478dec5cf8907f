import { sorted } from "../../util/sorted.ts";
import { CORRECTIONS } from "../ledger/layout.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { joined, lossSlip } from "../ledger/loss.ts";
import { nameSlip } from "../ledger/names.ts";
import { stepSlip } from "../ledger/note.ts";
import {
  BREAK_LABEL,
  CORRECTION_LABEL,
  freeShare,
  GATEWAY,
  kindOfLabel,
  LOSS_LABEL,
  MONTH_SILENCE_LABEL,
  NAME_LABEL,
  notesSegment,
  type Shelf,
  SILENCE_LABEL,
  type Slip,
  SlipWriter,
  slipBytes,
} from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import { Books } from "./books.ts";
import { chooseNames } from "./kept-names.ts";
import { lossWithout } from "./losing.ts";

// All slips share one segment, so that trouble costs the freezes little. When it is full, what matters most is copied
// to another. That takes a report's judgement, as no flag may be lost with a note.

// Shares of the segment.
/** Further corrections get segments of their own. */
const CORRECTIONS_SHARE = 0.25;
/** What all but the silences may keep. */
const LASTING_SHARE = 0.7;
/** Silences fill it up to this, and keep the least share in any case. */
const USUAL_SHARE = 0.55;
const LEAST_SILENCES_SHARE = 0.05;
/** For losses with several blurs. */
const DETAIL_SHARE = 0.05;
const CROWDED_SHARE = 0.1;
/** What a loss with one blur takes at most. */
const LOSS_BYTES = 75;
const SLIPS_PER_TURN = 32;

/** Chooses what is kept. Meters with the most notes lose their oldest, so that none can push out another's few. */
class Weeding {
  /** What is to be written. */
  count = 0;
  bytes = 0;
  private readonly shelf: Shelf;
  /** By position: the bytes of a slip that is copied, or 0. */
  private readonly sizes: Uint16Array;
  /** By account that needs a loss: how many of its first breaks lose their notes. */
  private readonly losers = new Map<number, number>();

  /** `added` comes last. */
  constructor(
    private readonly books: Books,
    private readonly added: Slip | undefined,
  ) {
    this.shelf = books.shelf;
    this.sizes = new Uint16Array(this.shelf.sharedCount);
  }

  *plan(): Steps {
    const { books, shelf, sizes } = this;
    const { segmentBytes } = books.ledger.pool;
    for (const slip of this.ownSlips()) {
      this.reserve(this.bytesOf(slip));
      yield "";
    }
    for (let position = 0; position < sizes.length; yield "") {
      const kind = kindOfLabel(shelf.labels[position]);
      if (kind === LOSS_LABEL && shelf.accounts[position] !== GATEWAY) this.losers.set(shelf.accounts[position], 0);
      sizes[position] = isCopied(kind) ? sizeAt(shelf, position) : 0;
      if (kind === CORRECTION_LABEL) this.reserve(sizes[position]);
      position++;
    }
    yield* chooseNames(books, sizes);
    yield* this.eachNewestFirst((position, kind) => {
      if (kind === NAME_LABEL) this.reserve(sizes[position]);
    });
    yield* this.planMeters(LASTING_SHARE * segmentBytes - this.bytes);

    let room = Math.max(LEAST_SILENCES_SHARE * segmentBytes, USUAL_SHARE * segmentBytes - this.bytes);
    yield* this.eachNewestFirst((position, kind) => {
      if (kind !== SILENCE_LABEL) return;
      room -= sizes[position];
      if (room < 0) sizes[position] = 0;
      this.reserve(sizes[position]);
    });
    if (this.losers.size > 0) this.bytes += Math.ceil(DETAIL_SHARE * segmentBytes);
  }

  *slips(): Generator<Slip | ""> {
    const { books, shelf, sizes } = this;
    let spare = DETAIL_SHARE * books.ledger.pool.segmentBytes;
    for (const [account, breaks] of this.losers) {
      const loss = yield* lossWithout(books, account, breaks);
      for (const position of shelf.positionsOf(account, BREAK_LABEL)) {
        if (shelf.labels[position] - BREAK_LABEL < loss.breaks) sizes[position] = 0;
      }
      const more = this.bytesOf(lossSlip(account, loss)) - LOSS_BYTES;
      const blurs = more <= spare ? loss.blurs : joined(loss.blurs, 1);
      if (more <= spare) spare -= more;
      yield lossSlip(account, { breaks: loss.breaks, nextSequence: loss.nextSequence, blurs });
    }
    for (let position = 0; position < sizes.length; position++) {
      yield (sizes[position] > 0 && (shelf.copyOf(position) ?? blankFor(shelf, position))) || "";
    }
    yield* this.ownSlips();
  }

  /** Those that are no copies. The steps are as reports have folded them. */
  private *ownSlips(): Generator<Slip> {
    const { steps, timeline } = this.books;
    for (const step of steps) yield stepSlip(step);
    if (timeline.blurs.length > 0) yield lossSlip(GATEWAY, { breaks: 0, nextSequence: 0, blurs: timeline.blurs });
    if (this.added) yield this.added;
  }

  /** Each account keeps its newest so many notes, the same number for all. */
  private *planMeters(room: number): Steps {
    const { shelf, sizes, losers } = this;
    const ranks = new Uint16Array(sizes.length);
    const counts = new Map<number, number>();
    // By rank: what it takes to keep those notes too. An account that keeps all its notes needs no new loss.
    const costs = new Int32Array(sizes.length);
    yield* this.eachNewestFirst((position, kind) => {
      if (!isOfMeter(kind)) return;
      ranks[position] = counts.get(shelf.accounts[position]) ?? 0;
      counts.set(shelf.accounts[position], ranks[position] + 1);
      costs[ranks[position]] += sizes[position];
    });
    let needed = LOSS_BYTES * losers.size;
    for (const [account, count] of counts) {
      if (losers.has(account)) continue;
      needed += LOSS_BYTES;
      costs[count - 1] -= LOSS_BYTES;
    }
    let keptRanks = 0;
    for (let rank = 0; rank < costs.length; rank++) {
      needed += costs[rank];
      if (needed <= room) keptRanks = rank + 1;
      if (rank % SLIPS_PER_TURN === 0) yield "";
    }

    yield* this.eachNewestFirst((position, kind) => {
      if (!isOfMeter(kind)) return;
      const account = shelf.accounts[position];
      if (ranks[position] >= keptRanks) sizes[position] = 0;
      if (sizes[position] === 0 && kind === BREAK_LABEL && !losers.get(account)) {
        losers.set(account, shelf.labels[position] - BREAK_LABEL + 1);
      }
      this.reserve(sizes[position]);
    });
    // Where even the losses have no room, the oldest accounts go without. Reports then doubt all between their breaks.
    const accounts = sorted(Float64Array.from(losers.keys()));
    const excess = accounts.length - Math.max(0, Math.floor(room / LOSS_BYTES));
    accounts.forEach((account, at) => {
      if (at < excess) losers.delete(account);
      else this.reserve(LOSS_BYTES);
    });
  }

  private *eachNewestFirst(visit: (position: number, kind: number) => void): Steps {
    for (let position = this.sizes.length - 1; position >= 0; position--) {
      if (this.sizes[position] > 0) visit(position, kindOfLabel(this.shelf.labels[position]));
      if (position % SLIPS_PER_TURN === 0) yield "";
    }
  }

  private bytesOf(slip: Slip): number {
    return new SlipWriter(this.books.ledger.pool, slip).bytes;
  }

  private reserve(bytes: number): void {
    this.bytes += bytes;
    if (bytes > 0) this.count++;
  }
}

function isOfMeter(kind: number): boolean {
  return kind === BREAK_LABEL || kind === MONTH_SILENCE_LABEL;
}

function isCopied(kind: number): boolean {
  return isOfMeter(kind) || kind === SILENCE_LABEL || kind === CORRECTION_LABEL;
}

/** Without one in place of a damaged name, the name before it would hold on. */
function blankFor({ accounts, labels }: Shelf, position: number): Slip | undefined {
  const isName = kindOfLabel(labels[position]) === NAME_LABEL;
  return isName ? nameSlip(accounts[position], labels[position] - NAME_LABEL, undefined) : undefined;
}

function sizeAt(shelf: Shelf, position: number): number {
  const place = shelf.placeAt(position);
  return place ? slipBytes(place.length) : 0;
}

function* weed(ledger: Ledger, added?: Slip): Steps {
  const weeding = new Weeding(yield* Books.open(ledger), added);
  yield* weeding.plan();
  yield* ledger.rewriteNotes(weeding.count, weeding.bytes, () => weeding.slips());
}

export function* fileNote(ledger: Ledger, slip: Slip): Steps {
  if (!(yield* ledger.appendNote(slip))) yield* weed(ledger, slip);
}

export function* fileCorrection({ ledger, shelf }: Books, slip: Slip): Steps {
  const { pool } = ledger;
  let { bytes } = new SlipWriter(pool, slip);
  for (let position = 0; position < shelf.sharedCount; position++) {
    const isCorrection = shelf.labels[position] >= CORRECTION_LABEL;
    if (isCorrection) bytes += sizeAt(shelf, position);
    if (isCorrection || position % SLIPS_PER_TURN === 0) yield "";
  }
  const isShared = bytes <= CORRECTIONS_SHARE * pool.segmentBytes && pool.inUse(CORRECTIONS).length === 0;
  yield* isShared ? fileNote(ledger, slip) : ledger.appendCorrection(slip);
}

/** While no checkpoint counts, their segment can take the copy, and no freeze has to go for it. */
export function* weedEarly(ledger: Ledger): Steps {
  const segment = notesSegment(ledger.pool);
  if (segment === undefined || ledger.head !== ledger.latest) return;
  if (freeShare(ledger.pool, segment) < CROWDED_SHARE) yield* weed(ledger);
}
