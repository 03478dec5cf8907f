import { GATEWAY, kindOfLabel, NAME_LABEL, type Shelf, type Slip } from "./slips.ts";

// A name is a slip among the notes, whose label has the first freeze for which it holds. The gateway's own account
// has an empty one, which says that names are being kept.

export function nameSlip(account: number, fromSequence: number, name: string | undefined): Slip {
  return { account, label: NAME_LABEL + fromSequence, write: (out) => out.text(name) };
}

/** False for any other slip, and for a torn one. */
export function isName(shelf: Shelf, position: number): boolean {
  return kindOfLabel(shelf.labels[position]) === NAME_LABEL && shelf.placeAt(position) !== undefined;
}

/** The position of an account's last name before `position` that holds from `sequence` or earlier, or -1. */
export function nameBefore(
  shelf: Shelf,
  account: number,
  position = shelf.sharedCount,
  sequence = Infinity,
): number {
  for (let at = position; at > 0; ) {
    at = shelf.accounts.lastIndexOf(account % 2 ** 32, at - 1);
    if (at >= 0 && shelf.labels[at] <= NAME_LABEL + sequence && isName(shelf, at)) return at;
  }
  return -1;
}

/** Undefined if the meter had none at that freeze, or if that name is lost. */
export function nameAt(shelf: Shelf, account: number, sequence: number): string | undefined {
  const position = nameBefore(shelf, account, shelf.sharedCount, sequence);
  return position < 0 ? undefined : shelf.bitsAt(position)?.text();
}

export function areNamesKept(shelf: Shelf): boolean {
  return nameBefore(shelf, GATEWAY) >= 0;
}
