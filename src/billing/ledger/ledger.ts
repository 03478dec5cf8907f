import type { Flash } from "../../platform/flash.ts";
import { messageOf } from "../../util/errors.ts";
import { Appender, type NewFreeze } from "./appender.ts";
import { Damage } from "./damage.ts";
import { oldestTime, segmentToReuse } from "./eviction.ts";
import { Latest } from "./latest.ts";
import { CHECKPOINTS, CORRECTIONS, DRAFT, SEGMENTS, TIERS } from "./layout.ts";
import { placeAfter, placeBefore, placesBetween } from "./lookup.ts";
import { GENERATION, LAST_SEQUENCE, type Place, Pool, SLOTS, TIER, USED_SLOTS } from "./pool.ts";
import type { NewRecord } from "./record-writer.ts";
import { Scrub } from "./scrub.ts";
import { notesSegment, type Slip, SlipWriter, slotsFor } from "./slips.ts";
import { atOnce, type Steps } from "./steps.ts";
import { StoredFreeze } from "./stored-freeze.ts";

/** So many segments may fail before the whole flash is taken to be at fault, and no more freezes are given up for room. */
const MAX_SHUNNED = 3;
/** A generous key row, twice. */
const SEGMENT_BYTES_PER_ROW = 320;

export class LedgerFull extends Error {}

/** Every freeze, in flash. One append runs at a time; any number of readers may run between its steps. */
export class Ledger {
  readonly damage: Damage;
  readonly scrub: Scrub;
  /** The sound freeze with the highest number. */
  latest: Latest | undefined;
  /** What the next freeze builds on: the latest, or a checkpoint that was taken since. */
  head: Latest | undefined;
  /** Why the last freeze was not stored, or why none can be. */
  error: string | undefined;
  /** Readers that take turns keep here the monotonic time until which one has it. */
  leasedUntilMs = 0;
  /** It was opened with freezes, and nothing has made sure yet that it has their names. */
  mayPredateNames = false;
  readonly pool: Pool;
  private shunned = 0;
  private shunnedCount = 0;

  /** `report` hears of damage and of freezes that could not be stored. Unless it `isAtOnce`, the caller runs `load` first. */
  constructor(
    flash: Flash,
    private readonly report: (text: string) => void = () => {},
    isAtOnce = true,
  ) {
    this.pool = new Pool(flash, false);
    this.damage = new Damage(report);
    this.scrub = new Scrub(this.pool, this.damage);
    if (isAtOnce) atOnce(this.load());
  }

  *load(): Steps {
    yield* this.pool.loadIndex();
    if (this.pool.foreign) this.noteError(this.pool.foreign);
    yield* this.loadLatest();
    this.mayPredateNames = this.head !== undefined;
  }

  get bytes(): number {
    return this.pool.flash.size;
  }

  get usedShare(): number {
    let used = 0;
    for (let segment = 0; segment < SEGMENTS; segment++) if (this.pool.get(segment, GENERATION) > 0) used++;
    return used / SEGMENTS;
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

  before(sequence: number): StoredFreeze | undefined {
    const place = placeBefore(this.pool, sequence);
    return place && this.freezeAt(place);
  }

  freezeAt(place: Place): StoredFreeze {
    return new StoredFreeze(this.pool, this.damage, place);
  }

  /** When it returns, the freeze survives a power cut and is the latest. */
  *append(freeze: NewFreeze, tier: number): Steps {
    yield* this.store(new Appender(this.pool, freeze, this.pool.nextSequence++), tier, freeze.time);
    yield* this.loadLatest();
  }

  /** A checkpoint is no freeze: it has no number among them, and is never shown. */
  *appendCheckpoint(time: number, nextDue: number, rows: NewFreeze["rows"]): Steps {
    const checkpoint = { time, gapFrom: 0, nextDue, nextSequence: this.nextSequence, rows };
    yield* this.store(new Appender(this.pool, checkpoint, 1), CHECKPOINTS, time);
    yield* this.loadLatest();
  }

  /** False if the notes' segment has no room for it. */
  *appendNote(slip: Slip): Steps<boolean> {
    const { pool } = this;
    if (pool.foreign) throw new Error(pool.foreign);
    const segment = notesSegment(pool);
    return segment !== undefined && (yield* new SlipWriter(pool, slip).appendTo(segment)) !== undefined;
  }

  /** Into a segment that holds nothing else. */
  appendCorrection(slip: Slip): Steps {
    return this.store(new SlipWriter(this.pool, slip), CORRECTIONS, this.headTime);
  }

  /** Puts these in place of all that the notes' segment holds, at one stroke. `count` and `bytes` are upper limits. */
  *rewriteNotes(count: number, bytes: number, slips: () => Iterable<Slip | "">): Steps {
    const { pool } = this;
    for (;;) {
      const segment = yield* this.open(DRAFT, slotsFor(pool, count, bytes), this.headTime);
      try {
        if ((yield* this.fill(segment, slips())) && pool.adoptNotes(segment)) return;
      } finally {
        if (pool.get(segment, TIER) === DRAFT) pool.forget(segment);
      }
      this.shun(segment);
    }
  }

  /** Stores the latest freeze once more, in a tier that is kept longer. */
  *promoteLatest(tier: number): Steps {
    const { latest } = this;
    if (!latest || latest.freeze.tier >= tier) return;
    const { time, sequence } = latest.freeze.place;
    if (this.pool.inUse(tier).some((segment) => this.pool.get(segment, LAST_SEQUENCE) === sequence)) return;
    yield* this.store(new Appender(this.pool, { ...latest.head, time, rows: latest }, sequence), tier, time);
  }

  /** Checks the latest freeze and checkpoint, and falls back to those before if they are damaged. */
  *loadLatest(): Steps {
    let freeze = this.before(Infinity);
    while (freeze && !(yield* freeze.verify())) freeze = this.before(freeze.sequence);
    const latest = freeze && (yield* this.indexed(freeze, this.latest));
    const checkpoint = yield* this.checkpointAfter(freeze?.sequence ?? 0);
    this.head = checkpoint ? yield* this.indexed(checkpoint, this.head) : latest;
    this.latest = latest;
  }

  noteError(error: unknown): void {
    const text = `freezes cannot be stored: ${messageOf(error)}`;
    if (text !== this.error) this.report(text);
    this.error = text;
  }

  private *indexed(freeze: StoredFreeze, known: Latest | undefined): Steps<Latest> {
    const isUsable = known?.freeze.isPresent && !known.freeze.isDamaged;
    if (isUsable && String(freeze.offsets()) === String(known.freeze.offsets())) return known;
    const index = new Latest(freeze, this.pool.flash);
    yield* index.load();
    return index;
  }

  /** The newest sound checkpoint, if it was taken after this freeze. */
  private *checkpointAfter(sequence: number): Steps<StoredFreeze | undefined> {
    const { pool } = this;
    for (const segment of pool.inUse(CHECKPOINTS).reverse()) {
      let place = pool.soundFrom(segment, pool.get(segment, USED_SLOTS) - 1, -1);
      for (; place; place = pool.soundFrom(segment, place.slot - 1, -1)) {
        const checkpoint = this.freezeAt(place);
        if (!(yield* checkpoint.verify())) continue;
        return checkpoint.reader().head.nextSequence > sequence ? checkpoint : undefined;
      }
    }
    return undefined;
  }

  private *store(record: NewRecord, tier: number, time: number): Steps {
    const { pool } = this;
    if (pool.foreign) throw new Error(pool.foreign);
    const newest = pool.inUse(tier).at(-1);
    let place = newest === undefined || this.isSpent(newest) ? undefined : yield* record.appendTo(newest);
    while (!place) {
      const segment = yield* this.open(tier, yield* record.slotsAfter(newest), time);
      if (pool.get(segment, GENERATION) > 0) place = yield* record.appendTo(segment);
      if (!place) this.shun(segment);
    }
    if (tier !== CORRECTIONS) this.error = undefined;
  }

  private get headTime(): number {
    return this.head?.freeze.place.time ?? 0;
  }

  /** Checkpoints that no longer count are erased early. If they filled up under one that does, a second segment would go. */
  private isSpent(segment: number): boolean {
    const { pool } = this;
    if (pool.get(segment, TIER) !== CHECKPOINTS || segment === this.head?.freeze.place.segment) return false;
    const isHalfListed = 2 * pool.get(segment, USED_SLOTS) > pool.get(segment, SLOTS);
    return isHalfListed || 2 * pool.freeOffset(segment) > pool.segmentBytes + pool.firstOffset(segment);
  }

  private *open(tier: number, slots: number, time: number): Steps<number> {
    const { pool, shunned } = this;
    const segment = segmentToReuse(pool, { tier, time, head: this.head?.freeze.place.segment, shunned });
    if (segment === undefined)
      throw new LedgerFull(`the ledger has no room left${tier === CORRECTIONS ? " for corrections" : ""}`);
    this.damage.clear(segment);
    yield* pool.open(segment, tier, slots);
    return segment;
  }

  private *fill(segment: number, slips: Iterable<Slip | "">): Steps<boolean> {
    for (const slip of slips) {
      if (slip && !(yield* new SlipWriter(this.pool, slip).appendTo(segment))) return false;
      yield "";
    }
    return true;
  }

  private shun(segment: number): void {
    this.pool.forget(segment);
    if (this.shunnedCount === MAX_SHUNNED) throw new Error("the flash does not keep what is written to it");
    this.shunned |= 1 << segment;
    this.shunnedCount++;
    this.report(`segment ${segment} of the ledger does not keep what is written to it, and is left out`);
  }
}
