import type { MeterConfig } from "../../config/config.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { areNamesKept, nameAt, nameSlip } from "../ledger/names.ts";
import { GATEWAY, Shelf, SlipWriter } from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import { fileNote } from "../reports/filing.ts";

type Meters = readonly { readonly config: MeterConfig }[];
/** By row. 0 leaves a meter out. */
type AccountOf = (row: number) => number;

/** How much of the notes' segment the present names may take, so that former ones have room too. */
const PRESENT_SHARE = 0.2;
/** No name is cut to less. */
const LEAST_LENGTH = 12;

function bytesOf({ pool }: Ledger, name: string | undefined): number {
  return name ? new SlipWriter(pool, nameSlip(GATEWAY, 0, name)).bytes : 0;
}

/** The bytes that one name may take: any number, unless all together would pass their share. */
function* allowanceFor(ledger: Ledger, meters: Meters): Steps<number> {
  let bytes = 0;
  for (let row = 0; row < meters.length; yield "") bytes += bytesOf(ledger, meters[row++].config.name);
  const room = PRESENT_SHARE * ledger.pool.segmentBytes;
  return bytes > room ? room / meters.length : Infinity;
}

function cut(ledger: Ledger, name: string | undefined, allowance: number): string | undefined {
  if (!name || name.length <= LEAST_LENGTH || allowance === Infinity) return name || undefined;
  const bytes = bytesOf(ledger, name);
  if (bytes <= allowance) return name;
  // A slip has a fixed part, and then two copies of the text and its ellipsis.
  const fixed = bytesOf(ledger, "…");
  const length = Math.max(LEAST_LENGTH, Math.floor((name.length * (allowance - fixed)) / (bytes - fixed + 4)));
  const isWithinPair = name.charCodeAt(length - 1) >> 10 === 0x36;
  return `${name.slice(0, isWithinPair ? length - 1 : length)}…`;
}

/** Stores the names that differ from the last stored ones, as from a freeze on. 0 is for the first ones alone. */
function* store(ledger: Ledger, meters: Meters, from: number, accountOf: AccountOf): Steps {
  let shelf: Shelf | undefined = new Shelf(ledger.pool);
  yield* shelf.load();
  const areKept = areNamesKept(shelf);
  if (areKept ? from === 0 : !meters.some(({ config }) => config.name)) return;
  const allowance = yield* allowanceFor(ledger, meters);
  const nameOf = (row: number): string | undefined => cut(ledger, meters[row].config.name, allowance);
  const renamed = new Float64Array(meters.length);
  for (let row = 0; row < meters.length; row++) {
    const account = accountOf(row);
    if (nameAt(shelf, account, Infinity) !== nameOf(row)) renamed[row] = account;
    yield "";
  }
  // Filing may need a shelf of its own, and a board's heap has no room for two.
  shelf = undefined;
  for (let row = 0; row < meters.length; row++) {
    if (renamed[row] === 0) continue;
    yield* fileNote(ledger, nameSlip(renamed[row], from, nameOf(row)));
    yield "";
  }
  // Last, so that what a power cut breaks off is begun again.
  if (!areKept) yield* fileNote(ledger, nameSlip(GATEWAY, 0, undefined));
}

/** Freezes from before any name was stored get the names with which the gateway was started. */
export function* nameThePast(ledger: Ledger, meters: Meters): Steps {
  if (!ledger.mayPredateNames) return;
  yield* store(ledger, meters, 0, (row) => ledger.head?.find(meters[row].config.id)?.row.account ?? 0);
  ledger.mayPredateNames = false;
}

/** These meters' names hold from the next freeze on. */
export function keepNames(ledger: Ledger, meters: Meters, accountOf: AccountOf): Steps {
  return store(ledger, meters, ledger.nextSequence, accountOf);
}
