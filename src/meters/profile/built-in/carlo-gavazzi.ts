import { READ_HOLDING, READ_INPUT } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import type { Nameplate } from "../../shared/nameplate.ts";
import type { Mark } from "../rows.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, slow, tariffs } from "./built-in.ts";

// From the maker's protocols for the EM24-DIN (version 4, as mbmap-library lists it) and the EM300 series, checked against
// Tinkerforge's and Victron's drivers. The three maps agree up to 0x2C, and then put their counters in each other's places.

const OVERFLOW: Mark = { text: "0x7FFFxxxx", lowest: 0x7fff0000, highest: 0x7fffffff };
const i16 = rowsOf({ code: READ_INPUT, type: "i16" });
const i32 = rowsOf({ code: READ_INPUT, type: "i32", isLowFirst: true, absent: OVERFLOW });
const text13 = rowsOf({ code: READ_HOLDING, type: "text13" });

/** The register gives the code only when it is read alone. */
const NAMEPLATE: Nameplate = {
  code: READ_INPUT,
  address: 0x0b,
  registers: 1,
  isRequired: true,
  products: [
    ["EM24", "em24", 45, 46, 47, 48, 71, 72, 73],
    ["EM24 E1", "em24-e1", 1648, 1649, 1650, 1651, 1652, 1653],
    ["EM330", "em340", 331, 332],
    ["ET330", "em340", 335, 336],
    ["EM331", "em340", 355],
    ["EM340", "em340", 341],
    ["ET340", "em340", 345],
    ["EM341", "em340", 346],
    ["EM530", "em340", 1744, 1745, 1746, 1747, 1749, 1750, 1856],
    ["EM540", "em340", 1760, 1761, 1762, 1763, 1765, 1766],
  ],
};

const MEASUREMENTS = [
  i32(0x00, 0.1, ...phases("voltage"), ...LINE_VOLTAGES),
  i32(0x0c, 0.001, ...phases("current")),
  i32(0x12, 0.1, ...phases("power"), ...phases("apparent_power"), ...phases("reactive_power")),
  i32(0x28, 0.1, "power", "apparent_power", "reactive_power"),
];

export const EM24 = builtIn({
  id: "em24",
  title: "Carlo Gavazzi EM24 with RS-485",
  labels: ["EM24-DIN"],
  maxRead: 11,
  nameplate: NAMEPLATE,
  rows: [
    ...MEASUREMENTS,
    i16(0x32, 0.001, ...phases("power_factor"), "power_factor"),
    i16(0x37, 0.1, "frequency"),
    i32(0x3e, 100, "energy_import", "reactive_energy_import"),
    slow(i32(0x46, 100, ...phases("energy_import"), ...tariffs("energy_import", 4))),
    i32(0x5c, 100, "energy_export", "reactive_energy_export"),
    text13(0x1300, 1, "serial"),
  ],
});

const LATER_MAP = [
  ...MEASUREMENTS,
  i16(0x2e, 0.001, ...phases("power_factor"), "power_factor"),
  i16(0x33, 0.1, "frequency"),
  i32(0x34, 100, "energy_import", "reactive_energy_import"),
  i32(0x40, 100, ...phases("energy_import")),
  i32(0x4e, 100, "energy_export", "reactive_energy_export"),
  text13(0x5000, 1, "serial"),
];

export const EM24_E1 = builtIn({
  id: "em24-e1",
  title: "Carlo Gavazzi EM24 with Ethernet",
  labels: [],
  maxRead: 82,
  nameplate: NAMEPLATE,
  rows: LATER_MAP,
});

export const EM340 = builtIn({
  id: "em340",
  title: "Carlo Gavazzi EM340",
  labels: ["EM330", "EM331", "EM341", "ET330", "ET340", "EM530", "EM540"],
  maxRead: 50,
  nameplate: NAMEPLATE,
  rows: [...LATER_MAP, i32(0x46, 100, ...tariffs("energy_import", 2))],
});
