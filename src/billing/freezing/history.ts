import type { Meter } from "../../live/readings/meter.ts";
import { MONTH_MS, nextFreezeTime, nextStart } from "../../util/time/schedule.ts";
import { DAY_MS, type Zone } from "../../util/time/zone.ts";
import type { Latest } from "../ledger/latest.ts";
import { DAY, INTERVAL, MONTH } from "../ledger/layout.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { Row } from "../ledger/row.ts";
import { atOnce, type Steps } from "../ledger/steps.ts";
import { FreezeLost, type StoredFreeze } from "../ledger/stored-freeze.ts";
import { Accounts } from "./accounts.ts";
import { type Freeze, type FreezeEntry, NO_ENTRY } from "./freeze.ts";

/** What a row shows of its freeze: no carried reading, and no removed meter. */
export function entryOf({ serial, method, reason, tallies }: Row): FreezeEntry {
  if (method === "removed") return NO_ENTRY;
  const read = tallies.filter(({ state }) => state === "read");
  return { serial, method, reason, counters: read.map(({ id, value, low, high }) => ({ id, value, low, high })) };
}

/** A stored freeze's entries, by the meters of the present configuration. */
export class PastFreeze {
  constructor(
    readonly stored: StoredFreeze,
    private readonly history: History,
  ) {}

  get timeMs(): number {
    return this.stored.timeMs;
  }

  get sequence(): number {
    return this.stored.sequence;
  }

  get meters(): History["meters"] {
    return this.history.meters;
  }

  /** Has the method "none" for a meter that is not in this freeze. */
  get(row: number): FreezeEntry {
    return this.find(this.meters[row].config.id) ?? NO_ENTRY;
  }

  /** Quick for the latest freeze; any other is read through. */
  find(id: string): FreezeEntry | undefined {
    const { ledger } = this.history;
    try {
      const row = ledger.latest?.freeze.sequence === this.sequence ? ledger.latest.find(id)?.row : this.search(id);
      return row && row.method !== "removed" ? entryOf(row) : undefined;
    } catch (error) {
      if (!(error instanceof FreezeLost)) throw error;
      atOnce(ledger.loadLatest());
      return undefined;
    }
  }

  private search(id: string): Row | undefined {
    atOnce(this.stored.verify());
    for (const reader = this.stored.reader(); reader.position < reader.head.count; ) {
      const row = reader.next();
      if (row.id === id) return row;
    }
    return undefined;
  }
}

/** The ledger as one configuration sees it: its meters, its schedule, and where its days end. */
export class History {
  constructor(
    readonly ledger: Ledger,
    readonly meters: readonly Pick<Meter, "config">[],
    private readonly everyMs: number | undefined,
    private readonly zone: Zone | undefined,
  ) {}

  get latest(): PastFreeze | undefined {
    const { latest } = this.ledger;
    return latest && new PastFreeze(latest.freeze, this);
  }

  /** 0 while there is none. Numbers only rise, and may skip. */
  get latestSequence(): number {
    return this.ledger.latest?.freeze.sequence ?? 0;
  }

  countAfter(sequence: number): number {
    return this.ledger.countAfter(sequence);
  }

  after(sequence: number): StoredFreeze | undefined {
    return this.ledger.after(sequence);
  }

  /** Oldest first, both ends included. For short spans: `ledger.between` streams. */
  between(fromMs: number, toMs: number): PastFreeze[] {
    return Array.from(this.ledger.between(fromMs, toMs), (stored) => new PastFreeze(stored, this));
  }

  nextDueMs(afterMs: number): number | undefined {
    return this.everyMs === undefined ? undefined : nextFreezeTime(this.everyMs, this.zone, afterMs);
  }

  /** A freeze has begun, and will be given to `record`. */
  expect(_freeze: Freeze): void {}

  /** Once a second. */
  tick(): void {}

  /** When it returns, the freeze survives a power cut. */
  *record(freeze: Freeze): Steps {
    const { ledger } = this;
    const { timeMs } = freeze;
    yield* ledger.loadLatest();
    const { latest } = ledger;
    const accounts = new Accounts(freeze, latest);
    yield* accounts.match(ledger.nextSequence, ledger.roomForRows);

    // The freezes on both sides of a day's or month's end that has none of its own are kept in its place.
    const sinceMs = Math.min(latest?.freeze.timeMs ?? Infinity, timeMs - 1);
    yield* ledger.promoteLatest(this.tierOfEnd(sinceMs, timeMs - 1));
    const nextDue = (this.nextDueMs(timeMs) ?? 0) / 1000;
    yield* ledger.append(
      { time: timeMs / 1000, gapFrom: latest ? this.gapFrom(latest, timeMs) : 0, nextDue, rows: accounts },
      latest ? this.tierOfEnd(sinceMs, timeMs) : MONTH,
    );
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
