import type { MeterConfig } from "../../config/config.ts";
import { coarsestStep, LAG_MS, mostGain } from "../../live/readings/rating.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { portionOf, tidy } from "../ledger/amounts.ts";
import { isFreshZero, isUnique, type Row, type Tally, tallyOf } from "../ledger/row.ts";
import type { Freeze, FreezeEntry } from "./freeze.ts";
import { FIRST_READ_LATE, SETTLE_MS } from "./meter-visits.ts";
import { kindOf, type Packed, type Seen, type Sighting, unpack } from "./sighting.ts";
import { type Advance, advance } from "./tallies.ts";

const MAX_REASON_CHARACTERS = 120;
/** How far off the time of a meter's own latch may be. */
const LATCH_DOUBT_MS = 1500;

/** All that goes into one record of the ledger. Nothing of it changes while the record is being written. */
export interface Batch {
  /** A missed freeze is closed from the readings before it, and `readings` are later ones. */
  readonly kind: "freeze" | "checkpoint" | "missed";
  readonly timeMs: number;
  /** The same on the monotonic clock, and the instant of the freeze before, if that was since the start. */
  readonly instantMs: number;
  readonly lastInstantMs: number;
  readonly readings: Freeze;
  /** Oldest first: those up to the instant, and those after it. */
  readonly sightings: readonly Packed[];
  readonly later: readonly Packed[];
  /** By unit: whether polls have watched the meter ever since its row or its latest sighting. */
  readonly watched: Uint8Array;
}

/** A meter's very first reading, as of so long before. In whole counts, as the ledger learns from them what one is. */
function reckoned(seen: Seen, config: MeterConfig, earlierMs: number): Seen {
  const { id, value } = seen;
  const step = Math.max(seen.step ?? 0, coarsestStep(config, id, value, value));
  const gain = step * Math.ceil(mostGain(config, id, earlierMs + LAG_MS) / step);
  return { ...seen, low: tidy(id, Math.max(Math.min(0, value), value - gain)) };
}

/** Brings one meter's row up to a batch's instant. */
export class Posting {
  readonly notes: NonNullable<Advance["note"]>[] = [];
  private lastAtMs = -Infinity;

  constructor(
    public row: Row,
    private readonly batch: Batch,
  ) {
    // A freeze tells its news once.
    if (row.tallies.some(({ state, news }) => state === "read" && news)) {
      this.setTallies((tally) => (tally.state === "read" ? { ...tally, news: undefined } : tally));
    }
  }

  takeSightings(id: string): void {
    for (const packed of this.batch.sightings) if (packed.config.id === id) this.take(unpack(packed), "polled");
  }

  /**
   * The row of a meter that is no longer configured. Only a serial number can show that it is the one that comes back.
   * Once it `isReused` under another id, what it counts is billed there.
   */
  removed(isReused: boolean): Row {
    const isKnown = isUnique(this.row.serial) && !isReused;
    this.setTallies((tally) => {
      if (!isKnown) return { ...tally, state: "detached" };
      return tally.state === "read" || tally.state === "polled" ? { ...tally, state: "awaited" } : tally;
    });
    return { ...this.row, method: "removed", reason: undefined };
  }

  /** Takes the meter's entry, and gives its row. */
  finish(config: MeterConfig, entry: FreezeEntry): Row {
    const { kind } = this.batch;
    const wasRemoved = this.row.method === "removed";
    // Whatever is "read" after this was read for this freeze.
    const isWhole =
      kind === "freeze" && entry.method !== "missed" && entry.counters.length >= this.row.tallies.length;
    if (!isWhole) this.setTallies((tally) => (tally.state === "read" ? { ...tally, state: "polled" } : tally));
    const isEstimated = kind === "missed" || entry.reason === FIRST_READ_LATE;
    const isRead = isEstimated ? this.estimate(config, entry) : this.takeEntry(config, entry);
    if (kind === "checkpoint")
      return wasRemoved && this.row.method === "removed"
        ? this.row
        : { ...this.row, method: "none", reason: undefined };

    const time = this.batch.timeMs / 1000;
    const isOwn = ({ id, state }: Tally): boolean =>
      state === "read" && (!isWhole || entry.counters.some((own) => own.id === id));
    if (!this.row.tallies.every(isOwn)) {
      this.setTallies((tally) =>
        isOwn(tally) || tally.state === "detached" || tally.state === "stuck"
          ? tally
          : { ...tally, state: "awaited" },
      );
    }
    const { tallies } = this.row;
    const isShown = isRead && tallies.some(({ state, readAt }) => state === "read" && readAt === time);
    const isSkipped = entry.method === "none" && kind === "freeze";
    const method = isShown ? (isEstimated ? "estimated" : entry.method) : isSkipped ? "none" : "missed";
    const reason = isSkipped ? entry.reason : this.reasonOf(entry, isShown);
    return { ...this.row, method, reason: reason?.slice(0, MAX_REASON_CHARACTERS) };
  }

  private reasonOf({ reason }: FreezeEntry, isShown: boolean): string | undefined {
    if (this.batch.kind === "missed") return "the gateway took no freeze at this time";
    const { tallies } = this.row;
    if (tallies.some(({ state }) => state === "stuck"))
      return "a counter stands still although the meter shows a load";
    const zero = isShown && tallies.find(isFreshZero);
    if (zero) return `${QUANTITIES[zero.id].name} read 0, and is held back until it counts again`;
    return reason ?? (isShown ? undefined : "the meter gave no usable counter");
  }

  private setTallies(change: (tally: Tally) => Tally): void {
    this.row = { ...this.row, tallies: this.row.tallies.map(change) };
  }

  private timeOf(atMs: number): number {
    const { timeMs, instantMs } = this.batch;
    return Math.max(0, Math.round((timeMs + atMs - instantMs) / 1000));
  }

  private sightingOf(config: MeterConfig, { serial, method, gaps, counters, readAtMs }: FreezeEntry): Sighting {
    const { readings, watched } = this.batch;
    const kind = watched[config.unit] ? "watched" : "unwatched";
    const atMs = readAtMs ?? readings.instantMs;
    const isCounted = config.pulse !== undefined && (method !== "missed" || gaps !== 0);
    return {
      kind,
      config,
      atMs,
      lagMs: 0,
      serial,
      scaling: 0,
      gaps: isCounted ? gaps : undefined,
      power: 0,
      counters,
    };
  }

  private takeEntry(config: MeterConfig, entry: FreezeEntry): boolean {
    if (entry.counters.length === 0) return false;
    const isRead = entry.method !== "missed";
    // The polls tell when a standstill has ended. That other counters have moved does not.
    if (!isRead && this.row.tallies.some(({ state }) => state === "stuck")) return false;
    if (isRead || (entry.readAtMs ?? -Infinity) > this.lastAtMs) {
      this.take(this.sightingOf(config, entry), isRead ? "read" : "polled");
    }
    return isRead;
  }

  private take(sighting: Sighting, state: "read" | "polled"): void {
    const { row, batch } = this;
    const { kind, atMs, lagMs } = sighting;
    // A reading from before a freeze must not pass for the one after it, nor take the place of the freeze's own.
    const isAwaited = row.tallies.some((tally) => tally.state === "awaited");
    const isOld = atMs - (isAwaited ? lagMs : 0) < batch.lastInstantMs + SETTLE_MS;
    if (state === "polled" && (kind === "watched" || kind === "latched") && isOld) return;
    const time = state === "read" ? batch.timeMs / 1000 : this.timeOf(atMs);
    if (this.isLatchOfInstant(sighting)) return;
    if (kind === "latched" && row.tallies.some(({ readAt }) => readAt >= time)) return;
    const { row: next, note } = advance(row, sighting, { time, state });
    this.lastAtMs = Math.max(this.lastAtMs, atMs);
    // A break with no note tells a report that it cannot know what happened.
    if (kind === "flood") this.row = { ...next, breaks: row.breaks + 1 };
    else this.row = next;
    if (note && kind !== "flood") this.notes.push(note);
  }

  /** Its time is too uncertain to say on which side of the instant it lies. */
  private isLatchOfInstant({ kind, atMs }: Sighting): boolean {
    return kind === "latched" && Math.abs(atMs - this.batch.instantMs) < LATCH_DOUBT_MS + SETTLE_MS;
  }

  /** What the meter latched at about the instant, give or take what it can count in that time. */
  private narrowed(counter: Seen, config: MeterConfig, latch: Sighting | undefined): Seen {
    const { id } = counter;
    const latched = latch?.counters.find((each) => each.id === id);
    const step = tallyOf(this.row, id)?.step ?? 0;
    if (!latched || step <= 0 || latched.value < counter.low || latched.value > counter.high) return counter;
    const margin = step * Math.ceil(mostGain(config, id, 2 * LATCH_DOUBT_MS + SETTLE_MS) / step);
    const low = Math.max(counter.low, tidy(id, latched.low - margin));
    return { id, value: latched.value, low, high: Math.min(counter.high, tidy(id, latched.high + margin)) };
  }

  /** In proportion to time between the row's readings and the first ones after the instant, if one counter gave both. */
  private estimate(config: MeterConfig, entry: FreezeEntry): boolean {
    const { row, batch } = this;
    const time = batch.timeMs / 1000;
    const isAfter = ({ atMs }: Pick<Sighting, "atMs">): boolean => atMs >= batch.instantMs + SETTLE_MS;
    const waiting = batch.later.filter((packed) => packed.config.id === config.id).map(unpack);
    const fits = (sighting: Sighting): boolean => {
      const next = advance(row, sighting, { time: this.timeOf(sighting.atMs), state: "polled" });
      return !next.note?.isBreak && next.row !== row && next.row.gaps === row.gaps && sighting.kind !== "flood";
    };
    let after: Sighting | undefined;
    for (const sighting of [...waiting, this.sightingOf(config, entry)]) {
      const isFitting = sighting.counters.length > 0 && fits(sighting);
      if (!isFitting && sighting.kind !== "latched") return false;
      if (this.isLatchOfInstant(sighting)) continue;
      if (isFitting && isAfter({ atMs: sighting.atMs - sighting.lagMs })) after = sighting;
      if (after) break;
    }
    if (!after) return false;

    const latch = batch.sightings
      .concat(batch.later)
      .filter((packed) => packed.config.id === config.id && kindOf(packed) === "latched")
      .map(unpack)
      .find((sighting) => this.isLatchOfInstant(sighting) && fits(sighting));
    const afterAt = this.timeOf(after.atMs);
    const lateMs = after.atMs - batch.instantMs;
    const counters = after.counters.flatMap((seen) => {
      const { id, value: later, high } = seen;
      if (row.tallies.length === 0 && batch.kind === "freeze") return [reckoned(seen, config, lateMs)];
      const before = tallyOf(row, id);
      if (!before || before.state === "stuck" || before.readAt > time || later < before.value) return [];
      const share = (time - before.readAt) / (afterAt - before.readAt);
      const value = tidy(id, before.value + portionOf(id, later - before.value, share));
      return [this.narrowed({ id, value, low: before.low, high }, config, latch)];
    });
    if (counters.length > 0) this.take({ ...after, kind: "watched", atMs: batch.instantMs, counters }, "read");
    return counters.length > 0;
  }
}
