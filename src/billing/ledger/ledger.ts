import type { Flash } from "../../platform/flash.ts";
import { messageOf } from "../../util/errors.ts";
import { Appender, type NewFreeze } from "./appender.ts";
import { Damage } from "./damage.ts";
import { oldestTime, segmentToReuse } from "./eviction.ts";
import { Latest } from "./latest.ts";
import { SEGMENTS, TIERS } from "./layout.ts";
import { placeAfter, placeBefore, placesBetween, wasSetBackOver } from "./lookup.ts";
import { GENERATION, LAST_SEQUENCE, type Order, type Place, Pool, USED_SLOTS } from "./pool.ts";
import { Scrub } from "./scrub.ts";
import { atOnce, type Steps } from "./steps.ts";
import { StoredFreeze } from "./stored-freeze.ts";

/** So many segments may fail before the whole flash is taken to be at fault, and no more freezes are given up for room. */
const MAX_SHUNNED = 3;
/** A generous key row, twice. */
const SEGMENT_BYTES_PER_ROW = 320;

/** Every freeze, in flash. One append runs at a time; any number of readers may run between its steps. */
export class Ledger {
  readonly damage: Damage;
  readonly scrub: Scrub;
  /** The sound freeze with the highest number. */
  latest: Latest | undefined;
  /** Why the last freeze was not stored, or why none can be. */
  error: string | undefined;
  /** Readers that take turns keep here the monotonic time until which one has it. */
  leasedUntilMs = 0;
  private readonly pool: Pool;
  private shunned = 0;
  private shunnedCount = 0;

  /** `report` hears of damage and of freezes that could not be stored. */
  constructor(
    flash: Flash,
    private readonly report: (text: string) => void = () => {},
  ) {
    this.pool = new Pool(flash);
    this.damage = new Damage(report);
    this.scrub = new Scrub(this.pool, this.damage);
    if (this.pool.foreign) this.noteError(this.pool.foreign);
    atOnce(this.loadLatest());
  }

  get bytes(): number {
    return this.pool.flash.size;
  }

  get usedShare(): number {
    return this.pool.inUse().length / SEGMENTS;
  }

  /** How many rows a freeze may have, with those of removed meters. */
  get roomForRows(): number {
    return Math.floor(this.pool.segmentBytes / SEGMENT_BYTES_PER_ROW);
  }

  get nextSequence(): number {
    return this.pool.nextSequence;
  }

  /** The oldest freeze of this tier or a finer one: from there on, that tier is complete. */
  reachMs(tier: number): number | undefined {
    const oldest = Math.min(...TIERS.map((_, finer) => (finer <= tier ? oldestTime(this.pool, finer) : Infinity)));
    return oldest === Infinity ? undefined : 1000 * oldest;
  }

  /** From the index, so torn and damaged entries count too. */
  countAfter(sequence: number): number {
    const { pool } = this;
    const later = (segment: number): number =>
      pool.get(segment, USED_SLOTS) - pool.search(segment, "sequence", sequence + 1);
    return pool.inUse().reduce((count, segment) => count + later(segment), 0);
  }

  after(sequence: number): StoredFreeze | undefined {
    const place = placeAfter(this.pool, sequence);
    return place && this.freezeAt(place);
  }

  /** Oldest first, both ends included, not yet verified. One that is stored twice comes again only if it was damaged. */
  *between(fromMs: number, toMs: number, onDamagedEntry?: () => void): Generator<StoredFreeze> {
    const onDamaged = (segment: number): void => {
      this.damage.note(segment, 1, 0);
      onDamagedEntry?.();
    };
    let last: StoredFreeze | undefined;
    for (const place of placesBetween(this.pool, Math.ceil(fromMs / 1000), toMs / 1000, onDamaged)) {
      if (place.sequence === last?.sequence && !last.isDamaged) continue;
      last = this.freezeAt(place);
      yield last;
    }
  }

  /** The sound freeze nearest to this time; of two, the earlier; and of two of one time, the one taken last. */
  *nearest(timeMs: number): Steps<StoredFreeze | undefined> {
    const later = yield* this.firstSound(timeMs);
    if (later?.timeMs === timeMs) return later;
    const earlier = yield* this.lastSound("time", Math.ceil(timeMs / 1000));
    const isEarlier = earlier && (!later || timeMs - earlier.timeMs <= later.timeMs - timeMs);
    return isEarlier ? yield* this.firstSound(earlier.timeMs) : later;
  }

  /** Whether the clock showed this freeze's time twice, so that nobody can say when it was right. */
  isTimeInDoubt({ sequence, place: { time } }: StoredFreeze): boolean {
    for (const twin of placesBetween(this.pool, time, time, () => {})) if (twin.sequence !== sequence) return true;
    return wasSetBackOver(this.pool, sequence, time);
  }

  /** When it returns, the freeze survives a power cut and is the latest. */
  *append(freeze: NewFreeze, tier: number): Steps {
    yield* this.store(freeze, tier, this.pool.nextSequence++);
    yield* this.loadLatest();
  }

  /** Stores the latest freeze once more, in a tier that is kept longer. */
  *promoteLatest(tier: number): Steps {
    const { latest } = this;
    if (!latest || latest.freeze.tier >= tier) return;
    const { time, sequence } = latest.freeze.place;
    if (this.pool.inUse(tier).some((segment) => this.pool.get(segment, LAST_SEQUENCE) === sequence)) return;
    yield* this.store({ ...latest.head, time, rows: latest }, tier, sequence);
  }

  /** Checks the latest freeze, and falls back to the one before if it is damaged. */
  *loadLatest(): Steps {
    const freeze = yield* this.lastSound("sequence", Infinity);
    const known = this.latest?.freeze;
    if (freeze && known?.isPresent && String(freeze.offsets()) === String(known.offsets())) return;
    const latest = freeze && new Latest(freeze, this.pool.flash);
    if (latest) yield* latest.load();
    this.latest = latest;
  }

  noteError(error: unknown): void {
    const text = `freezes cannot be stored: ${messageOf(error)}`;
    if (text !== this.error) this.report(text);
    this.error = text;
  }

  private freezeAt(place: Place): StoredFreeze {
    return new StoredFreeze(this.pool, this.damage, place);
  }

  private *firstSound(fromMs: number): Steps<StoredFreeze | undefined> {
    let best: StoredFreeze | undefined;
    for (const freeze of this.between(fromMs, Infinity)) {
      if (best && freeze.timeMs > best.timeMs) break;
      if (freeze.sequence > (best?.sequence ?? 0) && (yield* freeze.verify())) best = freeze;
    }
    return best;
  }

  private *lastSound(order: Order, limit: number): Steps<StoredFreeze | undefined> {
    for (
      let place = placeBefore(this.pool, order, limit);
      place;
      place = placeBefore(this.pool, order, place[order])
    ) {
      const freeze = this.freezeAt(place);
      if (yield* freeze.verify()) return freeze;
    }
    return undefined;
  }

  private *store(freeze: NewFreeze, tier: number, sequence: number): Steps {
    const { pool } = this;
    if (pool.foreign) throw new Error(pool.foreign);
    const appender = new Appender(pool, freeze, sequence);
    const newest = pool.inUse(tier).at(-1);
    let place = newest === undefined ? undefined : yield* appender.appendTo(newest);
    while (!place) {
      const slots = yield* appender.slotsAfter(newest);
      const segment = segmentToReuse(pool, freeze.time, this.shunned);
      if (segment === undefined) throw new Error("the ledger has no room left");
      this.damage.clear(segment);
      yield* pool.open(segment, tier, slots);
      if (pool.get(segment, GENERATION) > 0) place = yield* appender.appendTo(segment);
      if (!place) this.shun(segment);
    }
    this.error = undefined;
  }

  private shun(segment: number): void {
    this.pool.forget(segment);
    if (this.shunnedCount === MAX_SHUNNED) throw new Error("the flash does not keep what is written to it");
    this.shunned |= 1 << segment;
    this.shunnedCount++;
    this.report(`segment ${segment} of the ledger does not keep what is written to it, and is left out`);
  }
}
