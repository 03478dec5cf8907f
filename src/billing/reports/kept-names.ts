import { isName, nameBefore } from "../ledger/names.ts";
import { GATEWAY, NAME_LABEL, slipBytes } from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import type { Books } from "./books.ts";

// Shares of the notes' segment. No number of notes pushes a name out of them.
/** Former names are kept until all names take this much. */
const NAMES_SHARE = 0.3;
/** The latest names of the meters that freezes still list are kept up to this. */
const LATEST_SHARE = 0.4;
const SLIPS_PER_TURN = 32;

/** Chooses the names that are copied with the notes, and gives each one's bytes to `sizes`, by position. */
export function* chooseNames({ ledger, shelf }: Books, sizes: Uint16Array): Steps {
  const { head, pool } = ledger;
  const marker = nameBefore(shelf, GATEWAY);
  let bytes = 0;
  const keep = (position: number, share: number): boolean => {
    if (position < 0 || sizes[position] > 0) return true;
    const own = slipBytes(shelf.placeAt(position)?.length ?? 0);
    if (bytes + own > share * pool.segmentBytes) return false;
    sizes[position] = own;
    bytes += own;
    return true;
  };
  keep(marker, 1);

  // Those of new meters are stored before the rows that list them.
  for (let position = sizes.length - 1; position >= 0; position--) {
    const account = shelf.accounts[position];
    const isNew = account > (head?.highestAccount ?? 0) && isName(shelf, position);
    if (isNew) keep(nameBefore(shelf, account), LATEST_SHARE);
    if (isNew || position % SLIPS_PER_TURN === 0) yield "";
  }
  for (let row = 0; head && marker >= 0 && row < head.count; yield "") {
    keep(nameBefore(shelf, head.rowAt(row++).account), LATEST_SHARE);
  }

  // The name that ended last comes first. None stays without those after it, or it would pass for theirs.
  const oldestLabel = NAME_LABEL + (ledger.after(0)?.sequence ?? 0);
  for (let position = sizes.length - 1; position >= 0; position--) {
    if (position % SLIPS_PER_TURN === 0) yield "";
    if (!isName(shelf, position)) continue;
    const account = shelf.accounts[position];
    if (sizes[position] === 0 && nameBefore(shelf, account) !== position) continue;
    // A name that ended before the oldest freeze, or never saw one, is of no use.
    const limit = shelf.labels[position] - NAME_LABEL - 1;
    const former = shelf.labels[position] > oldestLabel ? nameBefore(shelf, account, position, limit) : -1;
    if (!keep(position, NAMES_SHARE) || !keep(former, NAMES_SHARE)) return;
    yield "";
  }
}
