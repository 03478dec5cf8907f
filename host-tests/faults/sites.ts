import { DAY_MS, HOUR_MS, MINUTE_MS } from "./clock.ts";

export const PASS_THROUGH_PORT = 5021;
export const CLIENT_ADDRESS = "192.168.1.9";

const MODBUS = { protocol: "modbus", port: "rs485", baud: 19200, parity: "even" };
const MBUS = { protocol: "mbus", port: "mbus", baud: 2400 };
const LON = { protocol: "lon", port: "192.168.1.50", server: "10.0.0.3", domain: "2A", subnet: 1, node: 126 };
const on = (bus, model, every, more = {}) => ({ bus, model, every, ...more });

/**
 * A seed's remainder chooses its site. A round is a storm of faults, `faultGapMs` apart, and then a calm. Of every
 * three spells of `spellRounds` rounds, the second has no restart, so that a leak has time to show.
 */
const SITES = [
  {
    name: "quiet",
    board: "wt32-eth01",
    buses: { rs485: MODBUS, mbus: MBUS },
    meters: [on("rs485", "ie38md", 1800), on("rs485", "iem3x50", 1800), on("mbus", "le03mb-ct", 900)],
    freezeMinutes: [60, 30, 15],
    mqtt: { every: 3600, homeAssistant: false },
    roundMs: DAY_MS,
    spellRounds: 60,
    faultGapMs: 25 * MINUTE_MS,
    longestFaultMs: 6 * HOUR_MS,
    lookGapMs: 30 * MINUTE_MS,
  },
  {
    name: "busy",
    board: "wt32-eth01",
    buses: { rs485: MODBUS, mbus: MBUS },
    meters: [
      on("rs485", "ie38md", 20),
      on("rs485", "iem3x55", 10),
      on("rs485", "ie38md", 30, { baud: 9600 }),
      on("mbus", "le03mb-ct", 30),
      on("mbus", "iem3x35", 30),
      on("mbus", "ie38mm", 30, { secondary: "26000006" }),
      on("mbus", "mbus", 60),
    ],
  },
  {
    name: "pulse",
    board: "s3-eth-8di-8ro",
    buses: { rs485: { ...MODBUS, broadcast: false }, mbus: MBUS, s0: { protocol: "pulse" } },
    meters: [
      on("s0", "pulse", 10, { input: "di1", pulses: 1000, start: 1234 }),
      on("rs485", "ie38md", 20),
      on("rs485", "iem3x50", 10),
      on("mbus", "iem3x35", 30, { secondary: "26000004" }),
      on("rs485", "sdm630", 20),
    ],
  },
  {
    name: "BACnet",
    board: "s3-eth-8di-8ro",
    buses: { rs485: { protocol: "bacnet", port: "rs485", baud: 9600, maxMaster: 4 }, mbus: MBUS, lon: LON },
    meters: [
      on("rs485", "iem3x65", 20),
      on("rs485", "iem3x65", 30),
      on("mbus", "le03mb-ct", 30),
      on("lon", "iem3x75", 30, { subnet: 2, node: 4 }),
    ],
  },
];

const USUAL = {
  freezeMinutes: [2, 1, 5],
  mqtt: { every: 30 },
  roundMs: 30 * MINUTE_MS,
  spellRounds: 4,
  faultGapMs: 25_000,
  longestFaultMs: 5 * MINUTE_MS,
  lookGapMs: 15_000,
};

export function siteFor(seed) {
  const site = { ...USUAL, ...SITES[seed % SITES.length] };
  const meters = site.meters.map((meter, index) => ({
    id: `m${index + 1}`,
    unit: index + 1,
    address: meter.secondary || meter.input || meter.node ? undefined : index + 1,
    ...meter,
  }));
  const passThrough = { bus: "rs485", host: "0.0.0.0", port: PASS_THROUGH_PORT, allow: [CLIENT_ADDRESS] };
  const config = {
    name: "site",
    buses: site.buses,
    meters,
    timezone: "Europe/Warsaw",
    freeze: { every: `${site.freezeMinutes[0]}m` },
    modbusTcp: { wordOrder: "high-first", holdLastValues: false },
    mqtt: { url: "mqtt://10.0.0.2", id: "site", ...site.mqtt },
    passThrough: site.buses.rs485.protocol === "modbus" ? [passThrough] : [],
  };
  return { ...site, config, freezeMs: site.freezeMinutes[0] * MINUTE_MS };
}
