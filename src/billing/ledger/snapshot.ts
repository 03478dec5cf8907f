import { matchLength } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import {
  CHECKPOINTS,
  CORRECTIONS,
  CRC_BYTES,
  DAY,
  INTERVAL,
  MONTH,
  NOTES,
  OLD_SILENCES,
  SEGMENTS,
  VERSION,
} from "./layout.ts";
import type { Ledger } from "./ledger.ts";
import { FORMAT, GENERATION, type Place, type Pool, TIER, USED_SLOTS } from "./pool.ts";
import { Shelf, SILENCE_LABEL } from "./slips.ts";
import type { Steps } from "./steps.ts";
import { FreezeLost, isWhole } from "./stored-freeze.ts";

const PIECE_BYTES = 512;
/** The finest come last, since a smaller ledger leaves out the oldest of those. */
const FREEZE_TIERS = constant([MONTH, DAY, INTERVAL]);

/** Takes a ledger's records without their places and CRCs, which depend on the flash. */
export interface RecordSink {
  /** What follows is of this kind of segment, oldest first. */
  run(tier: number, format: number): void;
  /** The records that follow build on this key. So many bytes come next. */
  key(length: number): void;
  /** With no bytes of its own, the record is the key. */
  record(sequence: number, time: number, length: number): void;
  bytes(piece: Uint8Array): void;
}

/** The ledger as it was at one moment, between two writes. Nothing is ever changed in place, so it can be read later. */
export class Snapshot {
  readonly nextSequence: number;
  /** Records that could not be read, and were left out. */
  damaged = 0;
  private readonly pool: Pool;
  private readonly shelf: Shelf;
  private readonly checkpoint: Place | undefined;
  private readonly generations = new Uint32Array(SEGMENTS);
  private readonly counts = new Uint32Array(SEGMENTS);
  /** Where in the flash the key lies that the sink was given last. */
  private keyOffset = 0;
  private keyLength = 0;

  constructor({ pool, head, latest }: Ledger) {
    this.pool = pool;
    this.nextSequence = pool.nextSequence;
    this.shelf = new Shelf(pool);
    this.checkpoint = head === latest ? undefined : head?.freeze.place;
    for (const segment of pool.inUse()) {
      this.generations[segment] = pool.get(segment, GENERATION);
      this.counts[segment] = pool.get(segment, USED_SLOTS);
    }
  }

  /** Throws a FreezeLost if a segment is reused while it is being read. */
  *copyTo(sink: RecordSink): Steps {
    const { pool, checkpoint } = this;
    if (checkpoint) {
      sink.run(CHECKPOINTS, VERSION);
      yield* this.copy(checkpoint, checkpoint.sequence, sink);
    }
    yield* this.copySlips(sink);
    for (const tier of FREEZE_TIERS) {
      for (const segment of pool.inUse(tier)) {
        // One that has made room meanwhile was the oldest, so no hole is left.
        if (pool.get(segment, GENERATION) === this.generations[segment]) yield* this.copyFreezes(segment, sink);
      }
    }
    if (pool.foreign) throw new FreezeLost(pool.foreign);
  }

  private *copySlips(sink: RecordSink): Steps {
    const { shelf } = this;
    const { labels, sharedCount } = shelf;
    const tierOf = (position: number): number =>
      position >= sharedCount ? CORRECTIONS : labels[position] === SILENCE_LABEL ? OLD_SILENCES : NOTES;
    yield* shelf.load();
    for (const tier of [NOTES, OLD_SILENCES, CORRECTIONS]) {
      sink.run(tier, VERSION);
      for (let position = 0; position < labels.length; position++) {
        const place = tierOf(position) === tier ? shelf.placeAt(position) : undefined;
        if (place) yield* this.copy(place, labels[position], sink);
        yield "";
      }
    }
  }

  private *copyFreezes(segment: number, sink: RecordSink): Steps {
    const { pool } = this;
    sink.run(pool.get(segment, TIER), pool.get(segment, FORMAT));
    for (let slot = 0; slot < this.counts[segment]; slot++) {
      this.assertPresent(segment, this.generations[segment]);
      const place = pool.placeAt(segment, slot);
      if (place === "damaged") this.damaged++;
      else if (place !== "torn") yield* this.copy(place, place.sequence, sink);
      yield "";
    }
  }

  private *copy(place: Place, sequence: number, sink: RecordSink): Steps {
    const { pool } = this;
    const { segment, generation, time, at, length, keyAt, keyLength } = place;
    const start = segment * pool.segmentBytes;
    const isKey = at === keyAt;
    let isSound = isKey || (yield* isWhole(pool, start + at, length, generation));
    if (isSound && this.keyOffset !== start + keyAt) {
      let offset = start + keyAt;
      if (!(yield* isWhole(pool, offset, keyLength, generation))) {
        offset += keyLength;
        isSound = yield* isWhole(pool, offset, keyLength, generation);
      }
      if (isSound && (isKey || !(yield* this.isLastKey(offset, keyLength)))) {
        sink.key(keyLength - CRC_BYTES);
        yield* this.copyBytes(offset, keyLength - CRC_BYTES, sink);
      }
      if (isSound) [this.keyOffset, this.keyLength] = [start + keyAt, keyLength];
    }
    if (isSound) {
      sink.record(sequence, time, isKey ? 0 : length - CRC_BYTES);
      if (!isKey) yield* this.copyBytes(start + at, length - CRC_BYTES, sink);
    } else this.damaged++;
    this.assertPresent(segment, generation);
  }

  /** A restore repeats a key where it parts its records. Kept, those copies would outgrow the ledger that they came from. */
  private *isLastKey(offset: number, length: number): Steps<boolean> {
    const { flash } = this.pool;
    if (length !== this.keyLength) return false;
    for (let done = 0, end = length - CRC_BYTES; done < end; done += PIECE_BYTES) {
      const count = Math.min(PIECE_BYTES, end - done);
      if (matchLength(flash.read(offset + done, count), 0, flash.read(this.keyOffset + done, count)) < count)
        return false;
      yield "";
    }
    return true;
  }

  private *copyBytes(offset: number, length: number, sink: RecordSink): Steps {
    for (let done = 0; done < length; done += PIECE_BYTES) {
      if (done > 0) yield "";
      sink.bytes(this.pool.flash.read(offset + done, Math.min(PIECE_BYTES, length - done)));
    }
  }

  private assertPresent(segment: number, generation: number): void {
    if (this.pool.get(segment, GENERATION) !== generation)
      throw new FreezeLost("a part of the ledger made room for new freezes while it was being copied");
  }
}
