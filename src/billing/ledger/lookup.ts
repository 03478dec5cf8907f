import { SEGMENTS } from "./layout.ts";
import {
  FIRST_SEQUENCE,
  FIRST_TIME,
  GENERATION,
  LAST_SEQUENCE,
  LAST_TIME,
  type Place,
  type Pool,
  USED_SLOTS,
} from "./pool.ts";

const NEVER = 0xffffffff;

/** The entry with the lowest number above this one. */
export function placeAfter(pool: Pool, sequence: number): Place | undefined {
  let best: Place | undefined;
  for (const segment of pool.inUse()) {
    if (pool.get(segment, LAST_SEQUENCE) <= sequence) continue;
    if (best && pool.get(segment, FIRST_SEQUENCE) >= best.sequence) continue;
    const place = pool.soundFrom(segment, pool.search(segment, "sequence", sequence + 1), 1);
    if (place && (!best || place.sequence < best.sequence)) best = place;
  }
  return best;
}

/** The entry with the highest number below this one. */
export function placeBefore(pool: Pool, sequence: number): Place | undefined {
  let best: Place | undefined;
  for (const segment of pool.inUse().reverse()) {
    if (pool.get(segment, FIRST_SEQUENCE) >= sequence) continue;
    if (best && pool.get(segment, LAST_SEQUENCE) <= best.sequence) continue;
    const place = pool.soundFrom(segment, pool.search(segment, "sequence", sequence) - 1, -1);
    if (place && (!best || place.sequence > best.sequence)) best = place;
  }
  return best;
}

/**
 * Merges the segments, oldest first; both ends are included, in Unix seconds. A segment that is reused meanwhile is
 * left out from then on.
 */
export function* placesBetween(
  pool: Pool,
  from: number,
  to: number,
  onDamaged: (segment: number) => void,
): Generator<Place> {
  // By segment: no entry that is still to come is earlier than its head.
  const heads = new Uint32Array(SEGMENTS).fill(NEVER);
  const generations = new Uint32Array(SEGMENTS);
  const slots = new Int32Array(SEGMENTS).fill(-1);
  for (const segment of pool.inUse()) {
    const isUndated = pool.get(segment, LAST_SEQUENCE) === 0;
    if (!isUndated && pool.get(segment, LAST_TIME) < from) continue;
    heads[segment] = pool.get(segment, FIRST_TIME);
    generations[segment] = pool.get(segment, GENERATION);
  }
  for (;;) {
    let segment = 0;
    for (let other = 1; other < SEGMENTS; other++) if (heads[other] < heads[segment]) segment = other;
    if (heads[segment] === NEVER || heads[segment] > to) return;
    const isThere = generations[segment] === pool.get(segment, GENERATION);
    if (isThere && slots[segment] < 0) slots[segment] = pool.search(segment, "time", from);
    if (!isThere || slots[segment] >= pool.get(segment, USED_SLOTS)) {
      heads[segment] = NEVER;
      continue;
    }
    const place = pool.placeAt(segment, slots[segment]);
    if (typeof place === "object" && place.time > heads[segment]) {
      heads[segment] = place.time;
      continue;
    }
    slots[segment]++;
    if (place === "damaged") onDamaged(segment);
    else if (place !== "torn") yield place;
  }
}
