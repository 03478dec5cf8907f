import { correctionsInForce } from "../ledger/correction.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { type Blur, isOfKeptFreeze, joined, type Loss, lossOf } from "../ledger/loss.ts";
import type { Note } from "../ledger/note.ts";
import type { Steps } from "../ledger/steps.ts";
import type { Books } from "./books.ts";
import { type Fall, type Findings, type NotedBreak, Pairing } from "./pairing.ts";
import { DAY_SECONDS, earliestHiddenUse, type Verdict } from "./verdicts.ts";

/** Gathers the freezes that an account's oldest notes bear on. */
class GrowingLoss implements Findings {
  breaks: number;
  nextSequence: number;
  blurs: Blur[];

  constructor(
    private readonly ledger: Ledger,
    earlier: Loss,
    breaks: number,
  ) {
    this.breaks = Math.max(breaks, earlier.breaks);
    this.nextSequence = earlier.nextSequence;
    this.blurs = earlier.blurs.filter((blur) => isOfKeptFreeze(ledger, blur));
  }

  /** A counter was stuck before that was noticed, and one that falls may have been too high for a day. */
  settle(from: NotedBreak, to: NotedBreak, { flags }: Verdict): void {
    if (from.number >= this.breaks) return;
    this.undo(from, to);
    if (from.kind !== "stuck" && flags[0] !== "reset") return;
    const since = from.lastAt - (flags[0] === "reset" ? DAY_SECONDS : 0);
    const [first] = this.ledger.between(1000 * since, Infinity);
    if (first) this.blur(first.sequence, from.nextSequence);
  }

  /** Both go, or neither: the later one alone would be judged otherwise. */
  undo(away: NotedBreak, back: NotedBreak): void {
    if (away.number >= this.breaks) return;
    this.breaks = Math.max(this.breaks, back.number + 1);
    this.nextSequence = Math.max(this.nextSequence, back.nextSequence);
    this.blur(away.nextSequence, back.nextSequence);
  }

  leaveZero(fall: Fall | undefined, from: NotedBreak, to: NotedBreak): void {
    if (from.number >= this.breaks) return;
    const [first] = this.ledger.between(1000 * earliestHiddenUse(fall?.own, from, to), Infinity);
    if (first) this.blur(Math.max(first.sequence, fall?.own.nextSequence ?? 0), from.nextSequence);
  }

  blur(from: number, to: number): void {
    const blur = { from, to, seconds: 0 };
    if (isOfKeptFreeze(this.ledger, blur)) this.blurs = joined([...this.blurs, blur]);
  }
}

/** An account's loss, if the notes of its first so many `breaks` go too. It may take some more with them. */
export function* lossWithout(books: Books, account: number, breaks: number): Steps<Loss> {
  const earlier = lossOf(books.shelf, account);
  const loss = new GrowingLoss(books.ledger, earlier, breaks);
  if (breaks <= earlier.breaks) return loss;
  const corrections = correctionsInForce(books.shelf, account);
  const pairings = new Map<number, Pairing>();
  let [expected, sinceSequence] = [earlier.breaks, earlier.nextSequence];
  yield* books.eachBreak(account, (note: Note) => {
    if (note.breaks < loss.breaks) {
      // Between two breaks that never had a note.
      if (note.breaks > expected + 1) loss.blur(sinceSequence, note.nextSequence);
      loss.nextSequence = note.nextSequence;
    }
    [expected, sinceSequence] = [note.breaks + 1, note.nextSequence];
    for (const change of note.changes) {
      if (!change.evidence) continue;
      const pairing = pairings.get(change.id) ?? new Pairing(corrections, loss);
      pairings.set(change.id, pairing);
      pairing.take(note, change, change.evidence, books.timeline.lagBefore(note.nextSequence));
    }
  });
  for (const pairing of pairings.values()) {
    pairing.finish();
    yield "";
  }
  return loss;
}
