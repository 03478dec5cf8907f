import { READ_HOLDING, READ_INPUT } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import type { Nameplate } from "../../shared/nameplate.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, slow } from "./built-in.ts";

// From Eastron's protocols for the SDM630 and the SDM120, checked against mbmd and sdm_modbus, which also give the SDM72.
// The codes but the SDM120's are those that Tinkerforge's firmware knows.

const f32 = rowsOf({ code: READ_INPUT, type: "f32" });
const SERIAL_NUMBER = rowsOf({ code: READ_HOLDING, type: "u32" })(0xfc00, 1, "serial");
const MAX_READ = 60;

const NAMEPLATE: Nameplate = {
  code: READ_HOLDING,
  address: 0xfc02,
  registers: 1,
  products: [
    ["SDM120", "sdm120", 0x20],
    ["SDM630", "sdm630", 0x70],
    ["SDM72 V2", "sdm72", 0x89],
    ["SDM72 V1", "sdm72-v1", 0x84, 0x200],
  ],
};

const ACTIVE_ENERGY = f32(0x48, 1000, "energy_import", "energy_export");
const REACTIVE_ENERGY = f32(0x4c, 1000, "reactive_energy_import", "reactive_energy_export");
const THREE_PHASES = [
  f32(
    0x00,
    1,
    ...["voltage", "current", "power", "apparent_power", "reactive_power", "power_factor"].flatMap(phases),
  ),
  f32(0x34, 1, "power", "-", "apparent_power", "-", "reactive_power", "power_factor"),
  f32(0x46, 1, "frequency"),
  ACTIVE_ENERGY,
  f32(0xc8, 1, ...LINE_VOLTAGES),
  f32(0xe0, 1, "current_n"),
  SERIAL_NUMBER,
];

export const SDM630 = builtIn({
  id: "sdm630",
  title: "Eastron SDM630",
  labels: ["SDM630-Modbus"],
  maxRead: MAX_READ,
  nameplate: NAMEPLATE,
  rows: [
    ...THREE_PHASES,
    REACTIVE_ENERGY,
    slow(f32(0x15a, 1000, ...phases("energy_import"), ...phases("energy_export"))),
  ],
});

export const SDM72 = builtIn({
  id: "sdm72",
  title: "Eastron SDM72 V2",
  labels: ["SDM72D-M-2", "SDM72DM-V2"],
  maxRead: MAX_READ,
  nameplate: NAMEPLATE,
  rows: THREE_PHASES,
});

export const SDM72_V1 = builtIn({
  id: "sdm72-v1",
  title: "Eastron SDM72 V1",
  labels: [],
  maxRead: MAX_READ,
  nameplate: NAMEPLATE,
  rows: [f32(0x34, 1, "power"), ACTIVE_ENERGY, SERIAL_NUMBER],
});

export const SDM120 = builtIn({
  id: "sdm120",
  title: "Eastron SDM120",
  labels: ["SDM120-Modbus", "SDM120M"],
  maxRead: MAX_READ,
  nameplate: NAMEPLATE,
  rows: [
    f32(0x00, 1, "voltage_l1"),
    f32(0x06, 1, "current_l1"),
    f32(0x0c, 1, "power"),
    f32(0x0c, 1, "power_l1"),
    f32(0x12, 1, "apparent_power"),
    f32(0x18, 1, "reactive_power"),
    f32(0x1e, 1, "power_factor"),
    f32(0x46, 1, "frequency"),
    ACTIVE_ENERGY,
    REACTIVE_ENERGY,
    SERIAL_NUMBER,
  ],
});
