import type { BitWriter } from "./bits.ts";
import type { Ledger } from "./ledger.ts";
import { LOSS_LABEL, type Shelf, type Slip } from "./slips.ts";

// What stays of notes that have made room: which freezes they bore on, so that those never pass for sound ones.

export const MAX_BLURS = 8;

/** Freezes by sequence number, the last one left out. */
export interface Blur {
  readonly from: number;
  readonly to: number;
  /** Of steps of the clock: by how much the freezes' times may be wrong. */
  readonly seconds: number;
}

/** An account has one at most. The gateway's is of steps of the clock. */
export interface Loss {
  /** Breaks below this number have no note any more, and the last of them came before this freeze. */
  readonly breaks: number;
  readonly nextSequence: number;
  /** In order. */
  readonly blurs: readonly Blur[];
}

export function blurAt(blurs: readonly Blur[], sequence: number): Blur | undefined {
  return blurs.find(({ from, to }) => from <= sequence && sequence < to);
}

export function isOfKeptFreeze(ledger: Ledger, { from, to }: Blur): boolean {
  return from < to && (ledger.after(from - 1)?.sequence ?? to) < to;
}

/** Joins those that touch, and then the nearest, until there are no more than `most`. */
export function joined(blurs: readonly Blur[], most = MAX_BLURS): Blur[] {
  const all = [...blurs].sort((a, b) => a.from - b.from);
  for (;;) {
    const gaps = all.slice(1).map(({ from }, at) => from - all[at].to);
    const least = Math.min(...gaps);
    if (least > 0 && all.length <= most) return all;
    const at = gaps.indexOf(least);
    const [one, next] = [all[at], all[at + 1]];
    all.splice(at, 2, {
      from: one.from,
      to: Math.max(one.to, next.to),
      seconds: Math.max(one.seconds, next.seconds),
    });
  }
}

export function lossSlip(account: number, { breaks, nextSequence, blurs }: Loss): Slip {
  const write = (out: BitWriter): void => {
    out.whole(breaks);
    out.whole(nextSequence);
    out.near(blurs.length, 0);
    for (const { from, to, seconds } of blurs) for (const whole of [from, to - from, seconds]) out.whole(whole);
  };
  return { account, label: LOSS_LABEL, write };
}

export function lossOf(shelf: Shelf, account: number): Loss {
  const position = shelf.positionsOf(account, LOSS_LABEL).pop();
  const bits = position === undefined ? undefined : shelf.bitsAt(position);
  if (!bits) return { breaks: 0, nextSequence: 0, blurs: [] };
  const [breaks, nextSequence] = [bits.whole(), bits.whole()];
  const blurs = Array.from({ length: bits.near(0) }, (): Blur => {
    const from = bits.whole();
    return { from, to: from + bits.whole(), seconds: bits.whole() };
  });
  return { breaks, nextSequence, blurs };
}
