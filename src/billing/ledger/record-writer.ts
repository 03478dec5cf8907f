import { matchLength, viewOf } from "../../util/bytes.ts";
import { crc32 } from "../../util/crc.ts";
import { COMMIT_AT, CRC_BYTES, type Entry, packEntry } from "./layout.ts";
import { GENERATION, type Place, type Pool } from "./pool.ts";
import type { Steps } from "./steps.ts";
import { isWhole } from "./stored-freeze.ts";

const PIECE_BYTES = 256;

/** Something to store, in whichever segment has room for it. */
export interface NewRecord {
  /** Undefined if the segment cannot take it. */
  appendTo(segment: number): Steps<Place | undefined>;
  /** How many entries a new segment needs, going by the one that it follows. Throws if no segment can hold it. */
  slotsAfter(previous: number | undefined): Steps<number>;
}

/**
 * Writes the entry, which reserves the room, then the record, twice if it is a key, and last the commit byte.
 * Undefined if the segment has no room, or did not keep it.
 */
export function* writeRecord(
  pool: Pool,
  segment: number,
  entry: Entry,
  encode: (takeByte: (byte: number) => void) => Steps<unknown>,
): Steps<Place | undefined> {
  if (!pool.hasRoom(segment, entry)) return undefined;
  const { flash } = pool;
  const generation = pool.get(segment, GENERATION);
  const slot = pool.takeSlot(segment);
  const entryBytes = packEntry(entry, generation);
  flash.write(pool.offsetOf(segment, slot), entryBytes);

  const start = segment * pool.segmentBytes + entry.at;
  const copies = entry.at === entry.keyAt ? [start, start + entry.length] : [start];
  const piece = new Uint8Array(PIECE_BYTES);
  let [filled, written, crc] = [0, 0, generation];
  const flush = (): void => {
    const bytes = piece.subarray(0, filled);
    for (const offset of copies) flash.write(offset + written, bytes);
    crc = crc32(bytes, crc);
    written += filled;
    filled = 0;
  };
  yield* encode((byte) => {
    if (filled === PIECE_BYTES) flush();
    piece[filled++] = byte;
  });
  flush();
  viewOf(piece).setUint32(0, crc);
  filled = CRC_BYTES;
  flush();
  pool.sync(segment);

  // Worn cells, or a bit that flipped while the room was empty, show only when it is read back.
  for (const offset of copies) if (!(yield* isWhole(pool, offset, entry.length, generation))) return undefined;
  if (matchLength(pool.entryBytes(segment, slot), 0, entryBytes) < entryBytes.length) return undefined;
  flash.write(pool.offsetOf(segment, slot) + COMMIT_AT, new Uint8Array(1));
  pool.sync(segment);
  pool.noteCommitted(segment, entry);
  return { ...entry, segment, generation, slot };
}
