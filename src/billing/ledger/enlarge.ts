import { type Flash, SECTOR_BYTES } from "../../platform/flash.ts";
import { HEADER_BYTES, packHeader, SEGMENTS } from "./layout.ts";
import { FORMAT, GENERATION, Pool, SLOTS, TIER } from "./pool.ts";

/** Copies a ledger to a larger, erased flash. Offsets count from a segment's start, so only the headers change. */
export function copyToLarger(from: Flash, to: Flash): void {
  const pool = new Pool(from);
  if (pool.foreign) throw new Error(pool.foreign);
  const { segmentBytes } = new Pool(to);
  for (let segment = 0; segment < SEGMENTS; segment++) {
    const [generation, version, slots, tier] = [GENERATION, FORMAT, SLOTS, TIER].map((column) =>
      pool.get(segment, column),
    );
    if (generation === 0) continue;
    const end = pool.segmentBytes - HEADER_BYTES;
    for (let at = HEADER_BYTES; at < end; at += SECTOR_BYTES) {
      to.write(
        segment * segmentBytes + at,
        from.read(segment * pool.segmentBytes + at, Math.min(SECTOR_BYTES, end - at)),
      );
    }
    const header = packHeader({ version, generation, slots, tier, segmentBytes });
    for (const offset of [0, segmentBytes - HEADER_BYTES]) to.write(segment * segmentBytes + offset, header);
  }
  to.sync();
}
