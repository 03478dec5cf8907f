import type { Damage } from "./damage.ts";
import { DRAFT, SEGMENTS } from "./layout.ts";
import { GENERATION, type Place, type Pool, TIER, USED_SLOTS } from "./pool.ts";
import type { Steps } from "./steps.ts";
import { isWhole } from "./stored-freeze.ts";

/** Reads all that is stored, a freeze at a time, so that damage shows before a bill needs the freeze. */
export class Scrub {
  private segment = 0;
  private generation = 0;
  private slot = 0;
  private checkedKeyAt = 0;
  private wholeKeys = 0;
  private lostFreezes = 0;
  private lostCopies = 0;

  constructor(
    private readonly pool: Pool,
    private readonly damage: Damage,
  ) {}

  /** True when a round of the whole ledger has ended. */
  *next(): Steps<boolean> {
    const { pool } = this;
    for (; this.segment < SEGMENTS; this.segment++) {
      const { segment } = this;
      if (this.slot === 0) this.generation = pool.get(segment, TIER) === DRAFT ? 0 : pool.get(segment, GENERATION);
      const isSame = this.generation > 0 && this.generation === pool.get(segment, GENERATION);
      if (isSame && this.slot < pool.get(segment, USED_SLOTS)) {
        const place = pool.placeAt(segment, this.slot++);
        if (place === "damaged" || (place !== "torn" && !(yield* this.isSound(place)))) this.lostFreezes++;
        return false;
      }
      if (isSame) this.damage.note(segment, this.lostFreezes, this.lostCopies + pool.damagedHeaders(segment));
      this.slot = this.checkedKeyAt = this.lostFreezes = this.lostCopies = 0;
    }
    this.segment = 0;
    return true;
  }

  private *isSound({ segment, generation, at, length, keyAt, keyLength }: Place): Steps<boolean> {
    const { pool } = this;
    const start = segment * pool.segmentBytes;
    if (keyAt !== this.checkedKeyAt) {
      this.checkedKeyAt = keyAt;
      this.wholeKeys = Number(yield* isWhole(pool, start + keyAt, keyLength, generation));
      this.wholeKeys += Number(yield* isWhole(pool, start + keyAt + keyLength, keyLength, generation));
      if (this.wholeKeys === 1) this.lostCopies++;
    }
    return this.wholeKeys > 0 && (at === keyAt || (yield* isWhole(pool, start + at, length, generation)));
  }
}
