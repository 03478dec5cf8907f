const HOUR_MS = 3_600_000;

/** The times of the freezes in `fixtures/ledger-format-1-full.bin.gz`, which end at freeze 1400. */
export const oldTime = (n) => Date.parse("2026-01-01T00:00+01:00") + 3 * n * HOUR_MS;

/** Its nth freeze, for `books`: a meter for each thing that format 1 could record. */
export function oldPanel(n) {
  const use = 3001 * n + ((n * n) % 977);
  const near = (value) => [value - 2, value, value + 3];
  const tariffs = { energy_import_t1: near(7_000_000 + 2000 * n), energy_import_t2: 5 + 1001 * n };
  return [
    { id: "main", serial: "1", method: "interpolated", energy_import: near(50_000_001 + 9 * use), ...tariffs },
    { id: "rolls", serial: "2", parent: "main", energy_import: (999_000_001 + use) % 1e9, energy_export: 0 },
    { id: "resets", serial: "3", parent: "main", energy_import: n < 400 ? 8_000_001 + use : use - 1_199_000 },
    { id: "dips", serial: "4", energy_import: n >= 479 && n <= 481 ? 0 : 6_000_001 + use },
    { id: "swapped", serial: n < 600 ? "5" : "55", energy_import: (n < 600 ? 1 : 70_000_001) + use },
    { id: n < 300 ? "vacant" : "Müller 🏠", serial: "6", volume: (12_345 + 101 * n) / 1000 },
    { id: "bare", ...(n < 1398 || n > 1400 ? { heat_energy: 1000 * (40 + 3 * n) } : { reason: "no reply" }) },
    { id: "pulses", serial: "7", gaps: n < 700 ? 1 : 2, energy_import: 1 + use },
    ...(n >= 200 && n < 800 ? [{ id: "brief", serial: "8", energy_import: 1 + use }] : []),
  ];
}
