import { MONTH_MS, nextFreezeTime, nextStart } from "../../util/time/schedule.ts";
import { DAY_MS, type Zone } from "../../util/time/zone.ts";
import type { Latest } from "../ledger/latest.ts";
import { DAY, INTERVAL, MONTH } from "../ledger/layout.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { noteSlip } from "../ledger/note.ts";
import type { Slip } from "../ledger/slips.ts";
import type { Steps } from "../ledger/steps.ts";
import { fileNote, weedEarly } from "../reports/filing.ts";
import { Accounts } from "./accounts.ts";
import { keepNames, nameThePast } from "./naming.ts";
import type { Batch } from "./posting.ts";

/** Writes batches into the ledger, for one schedule and time zone. */
export class Scribe {
  /** The meters whose names are stored. Names change only with the configuration. */
  private named: Batch["readings"]["meters"] | undefined;

  constructor(
    readonly ledger: Ledger,
    readonly everyMs: number | undefined,
    readonly zone: Zone | undefined,
  ) {}

  nextDueMs(afterMs: number): number | undefined {
    return this.everyMs === undefined ? undefined : nextFreezeTime(this.everyMs, this.zone, afterMs);
  }

  /** The notes go first, so that no row counts a break whose note a power cut has lost. */
  *store(batch: Batch): Steps {
    const { ledger } = this;
    const { meters } = batch.readings;
    yield* ledger.loadLatest();
    yield* weedEarly(ledger);
    yield* nameThePast(ledger, meters);
    const accounts = new Accounts(batch, ledger.head);
    yield* accounts.match(ledger.nextSequence, ledger.roomForRows);
    for (let position = 0; position < accounts.count; position++) {
      for (const slip of this.slipsOf(accounts, position)) yield* fileNote(ledger, slip);
      yield "";
    }
    // An end that was missed keeps the names of then, though they may have changed while the gateway was off.
    const isNaming = batch.kind !== "missed" && this.named !== meters;
    if (isNaming) yield* keepNames(ledger, meters, (row) => accounts.accountAt(row));
    yield* this.append(batch, accounts);
    if (isNaming) this.named = meters;
  }

  private *append(batch: Batch, accounts: Accounts): Steps {
    const { ledger } = this;
    const { timeMs } = batch;
    const time = Math.floor(timeMs / 1000);
    const nextDue = (this.nextDueMs(timeMs) ?? 0) / 1000;
    if (batch.kind === "checkpoint") return yield* ledger.appendCheckpoint(time, nextDue, accounts);
    const { latest } = ledger;
    // The freezes on both sides of a day's or month's end that has none of its own are kept in its place.
    const sinceMs = Math.min(latest?.freeze.timeMs ?? Infinity, timeMs - 1);
    yield* ledger.promoteLatest(this.tierOfEnd(sinceMs, timeMs - 1));
    yield* ledger.append(
      { time, gapFrom: latest ? this.gapFrom(latest, timeMs) : 0, nextDue, nextSequence: 0, rows: accounts },
      latest ? this.tierOfEnd(sinceMs, timeMs) : MONTH,
    );
  }

  private slipsOf(accounts: Accounts, position: number): Slip[] {
    const { row, notes } = accounts.post(position);
    const { nextSequence } = this.ledger;
    return notes.map((note) => {
      const isOverMonthEnd =
        !note.isBreak && this.tierOfEnd(1000 * note.changes[0].lastAt - 1, 1000 * note.firstAt) === MONTH;
      return noteSlip(row.account, { ...note, nextSequence }, isOverMonthEnd);
    });
  }

  /** The longest period that ends after the one time, and by the other. */
  private tierOfEnd(afterMs: number, byMs: number): number {
    if (nextStart(DAY_MS, this.zone, afterMs) > byMs) return INTERVAL;
    return nextStart(MONTH_MS, this.zone, afterMs) > byMs ? DAY : MONTH;
  }

  /** A freeze counts as missed only if the schedule of then and that of now both wanted one. */
  private gapFrom({ head, freeze }: Latest, timeMs: number): number {
    const dueMs = Math.max(1000 * head.nextDue || Infinity, this.nextDueMs(freeze.timeMs) ?? Infinity);
    return dueMs < timeMs ? dueMs / 1000 : 0;
  }
}
