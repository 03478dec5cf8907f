import { DAY_MS, HOUR_MS, MINUTE_MS } from "../clock.ts";

export const TIME_ZONE = "Europe/Warsaw";
/** Every load stays below this. The gateway takes it for 46 kW. */
const RATING = { maxCurrent: 40 };

/** A meter that gives no serial number, and counts `scale` Wh in 32 bits. `gain` is the configuration's factor on top. */
export function plainProfile(scale, gain = 1) {
  return {
    registers: [
      { register: 0, function: 4, type: "u32", scale: scale * gain, value: "energy_import" },
      { register: 2, function: 4, type: "i32", scale: gain, value: "power" },
    ],
  };
}

/** `countWh` is one count, and `wrapWh` where the counter starts again. */
const KINDS = {
  plain: { bus: "rs485", scale: 10, countWh: 10, wrapWh: 10 * 2 ** 32 },
  coarse: { bus: "rs485", scale: 1000, countWh: 1000, wrapWh: 1000 * 2 ** 32 },
  ie38md: { bus: "rs485", model: "ie38md", countWh: 1 },
  iem: { bus: "rs485", model: "iem3x50", countWh: 1, hasRatio: true },
  le03: { bus: "mbus", model: "le03mb-ct", countWh: 10, wrapWh: 1e9 },
  heat: { bus: "mbus", model: "mbus", countWh: 10, counter: "heat_energy" },
};

/** A seed's remainder chooses its site. The four are 18.25 days long on average, so that 200 seeds are ten years. */
const SITES = [
  {
    name: "monthly",
    freeze: "1mo",
    days: 48,
    everyMs: 8 * HOUR_MS,
    faultGapMs: 30 * HOUR_MS,
    kinds: ["plain", "le03", "ie38md"],
  },
  {
    name: "daily",
    freeze: "1d",
    days: 20,
    everyMs: 4 * HOUR_MS,
    faultGapMs: 12 * HOUR_MS,
    kinds: ["iem", "coarse", "battery"],
  },
  {
    name: "hourly",
    freeze: "1h",
    days: 4,
    everyMs: 20 * MINUTE_MS,
    faultGapMs: 3 * HOUR_MS,
    kinds: ["le03", "plain", "plain"],
  },
  {
    name: "quarter-hourly",
    freeze: "15m",
    days: 1,
    everyMs: 5 * MINUTE_MS,
    faultGapMs: HOUR_MS,
    kinds: ["plain", "ie38md", "heat"],
  },
];

function meterOf(kindName, index, everyMs) {
  const id = `m${index + 1}`;
  const isBattery = kindName === "battery";
  const kind = { counter: "energy_import", ...KINDS[isBattery ? "heat" : kindName] };
  const entry = {
    id,
    model: kind.model ?? `profile-${id}`,
    bus: kind.bus,
    address: index + 1,
    unit: index + 1,
    every: (isBattery ? DAY_MS : everyMs) / 1000,
    ...(isBattery && { freeze: "1d" }),
    // The first meter feeds the second, so that there is a balance.
    ...(index === 1 && { parent: "m1" }),
    ...(kind.counter === "energy_import" && RATING),
  };
  return { ...kind, entry };
}

export function siteFor(seed) {
  const site = SITES[seed % SITES.length];
  const meters = site.kinds.map((kind, index) => meterOf(kind, index, site.everyMs));
  const profiles = meters
    .filter(({ scale }) => scale)
    .map(({ entry, scale }) => [entry.model, plainProfile(scale)]);
  const config = {
    buses: {
      rs485: { protocol: "modbus", port: "rs485", baud: 19200, parity: "even" },
      mbus: { protocol: "mbus", port: "mbus", baud: 2400 },
    },
    profiles: Object.fromEntries(profiles),
    meters: meters.map(({ entry }) => entry),
    timezone: TIME_ZONE,
    freeze: { every: site.freeze },
  };
  return { ...site, meters, config };
}
