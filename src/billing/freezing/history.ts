import type { Meter } from "../../live/readings/meter.ts";
import { MAX_ADDRESS } from "../../protocols/modbus/protocol.ts";
import type { Zone } from "../../util/time/zone.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { isShown, type Row, shownMethod } from "../ledger/row.ts";
import { atOnce, type Steps } from "../ledger/steps.ts";
import { FreezeLost, type StoredFreeze } from "../ledger/stored-freeze.ts";
import { type Freeze, type FreezeEntry, type Method, NO_ENTRY } from "./freeze.ts";
import type { Recorder } from "./recorder.ts";
import { Scribe } from "./scribe.ts";

export function methodOf({ method }: Pick<Row, "method">): Method {
  if (method === "removed") return "none";
  return method === "estimated" ? "interpolated" : method;
}

/** What a row shows of its freeze: no carried reading, no fresh zero, and no removed meter. */
export function entryOf(row: Row): FreezeEntry {
  const { serial, reason, tallies } = row;
  if (row.method === "removed") return NO_ENTRY;
  const read = tallies.filter(isShown);
  const method = methodOf({ method: shownMethod(row) });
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

  /** Of the latest freeze, and far quicker than `find`. */
  methodOf(id: string): Method | undefined {
    const method = this.history.ledger.latest?.methodOf(id);
    return method === undefined || method === "removed" ? undefined : methodOf({ method });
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
  private readonly scribe: Scribe;

  /** Without a recorder, it knows nothing but the freezes that it is given. */
  constructor(
    readonly ledger: Ledger,
    readonly meters: readonly Pick<Meter, "config">[],
    everyMs: number | undefined,
    zone: Zone | undefined,
    private readonly recorder?: Recorder,
  ) {
    this.scribe = new Scribe(ledger, everyMs, zone);
  }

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
    return this.scribe.nextDueMs(afterMs);
  }

  /** A freeze, a checkpoint or a correction. */
  get isWriting(): boolean {
    return this.recorder?.isWriting ?? false;
  }

  /** A freeze has begun, and will be given to `record`. */
  expect(freeze: Freeze): void {
    this.recorder?.expect(freeze);
  }

  /** Once a second. */
  tick(): void {
    this.recorder?.tick();
  }

  /** When it returns, the freeze survives a power cut. */
  record(readings: Freeze): Steps {
    if (this.recorder) return this.recorder.record(readings);
    const { timeMs, instantMs } = readings;
    const unwatched = {
      lastInstantMs: -Infinity,
      sightings: [],
      later: [],
      watched: new Uint8Array(MAX_ADDRESS + 1),
    };
    return this.scribe.store({ kind: "freeze", timeMs, instantMs, readings, ...unwatched });
  }

  /** For other work that writes to the ledger. */
  exclusive<Result>(work: Steps<Result>): Steps<Result> {
    return this.recorder?.exclusive(work) ?? work;
  }
}
