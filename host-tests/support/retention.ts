import { USED_SLOTS } from "../../src/billing/ledger/pool.ts";
import { MONTH_MS, nextStart } from "../../src/util/time/schedule.ts";
import { DAY_MS } from "../../src/util/time/zone.ts";
import { busyPanel, QUARTER_MS, START_MS } from "./books.ts";

const PLAIN = ["energy_import", "reactive_energy_import"];
const PANELS = { plain: PLAIN, tariffs: [...PLAIN, "energy_import_t1", "energy_import_t2"] };

/**
 * Every two hours one meter misses a freeze, and each day a quarter of them do. Twice a day one reads far too much in a
 * freeze. Each has a checkpoint after it, and each day has a step of the clock. Every fourth has a correction.
 */
function trouble(ledger, meters, timeMs, n) {
  const missed = ({ id, parent, serial }) => ({ id, parent, serial, reason: "no reply" });
  if (n % 8 === 1 || n % 48 === 3) ledger.checkpoint?.(timeMs - QUARTER_MS / 2, meters.map(missed));
  if (n % 96 === 5) ledger.step?.(timeMs - QUARTER_MS / 2, 3);
  if (n % 384 === 7) ledger.correct?.("The tenant's own reading, from the letter of last week");
  return meters.map((meter, at) => {
    if ((n % 8 === 0 && at === (n / 8) % meters.length) || (n % 96 === 20 && at % 4 === 0)) return missed(meter);
    const isWrong = n % 48 === 2 && at === ((n - 2) / 48) % 3;
    return isWrong ? { ...meter, energy_import: meter.energy_import.map((value) => value + 4e9) } : meter;
  });
}

/**
 * Fills a ledger from `books` with 21 month ends, 145 day ends, and then `days` of 15-minute freezes. Gives the days
 * that each tier reached back at its least, in the last quarter of those.
 */
export function leastReach(ledger, { meters, panel, days, isTroubled }) {
  const next = busyPanel(meters, PANELS[panel]);
  const fineFromMs = START_MS + 775 * DAY_MS;
  const least = [Infinity, Infinity, Infinity];
  for (let timeMs = START_MS; timeMs < fineFromMs + days * DAY_MS; ) {
    const n = (timeMs - fineFromMs) / QUARTER_MS;
    ledger.take(timeMs, isTroubled && n > 0 ? trouble(ledger, next(timeMs), timeMs, n) : next(timeMs));
    for (const tier of n > 0.75 * 96 * days ? [0, 1, 2] : []) {
      least[tier] = Math.min(least[tier], (timeMs - ledger.ledger.reachMs(tier)) / DAY_MS);
    }
    timeMs = nextStart(n < -145 * 96 ? MONTH_MS : n < 0 ? DAY_MS : QUARTER_MS, undefined, timeMs);
  }
  return least;
}

/** How many 15-minute freezes fill a segment: the mean of so many, after the first, whose size is a guess. */
export function freezesPerSegment(ledger, { meters, panel, isTroubled }, segments) {
  const next = busyPanel(meters, PANELS[panel]);
  const { pool } = ledger.ledger;
  for (let n = 0; pool.inUse(0).length < segments + 2; n++) {
    const timeMs = START_MS + n * QUARTER_MS;
    ledger.take(timeMs, isTroubled && n > 0 ? trouble(ledger, next(timeMs), timeMs, n) : next(timeMs));
  }
  const full = pool.inUse(0).slice(1, -1);
  return full.reduce((sum, segment) => sum + pool.get(segment, USED_SLOTS), 0) / segments;
}
