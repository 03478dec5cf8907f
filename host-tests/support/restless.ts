import { seeded } from "./books.ts";

/**
 * Gives the next freeze of three meters at each call. "calm" is replaced once, at the 5th. "absent" misses every 7th.
 * "restless" often reads too high or 0 for a few freezes, on one of its counters or both, and is sometimes set back.
 */
export function restlessPanel(seed) {
  const random = seeded(seed);
  const dials = [0, 1].map(() => ({ wh: 50_000_001, lie: undefined, left: 0 }));
  const shown = (dial) => {
    dial.wh += 251;
    if (dial.left === 0 && random() < 0.15) {
      const pick = random();
      if (pick < 0.15) dial.wh -= 700;
      dial.lie = pick < 0.15 ? undefined : pick < 0.4 ? () => 0 : (wh) => 10 * wh;
      dial.left = 3 + Math.floor(3 * random());
    }
    dial.left = Math.max(0, dial.left - 1);
    return dial.left > 0 && dial.lie ? dial.lie(dial.wh) : dial.wh;
  };
  let n = -1;
  return () => [
    { id: "calm", serial: ++n < 5 ? "1" : "2", energy_import: 1001 + 251 * n },
    { id: "absent", serial: "3", ...(n % 7 === 3 ? { reason: "no reply" } : { energy_import: 1001 + 251 * n }) },
    { id: "restless", serial: "4", energy_import: shown(dials[0]), energy_export: shown(dials[1]) },
  ];
}

/** Each counter's use from the nth freeze to the next, in short. */
export function usesAfter(ledger, timeOf, n) {
  return Object.entries(ledger.use(timeOf(n), timeOf(n + 1))).flatMap(([id, { flags: _, ...counters }]) =>
    Object.entries(counters).map(([name, { value, low, high, flags }]) =>
      [n, id, name, value, low, high, flags.join(" ")].join(),
    ),
  );
}
