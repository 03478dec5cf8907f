import { READ_HOLDING } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import type { Nameplate } from "../../shared/nameplate.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, slow, tariffs } from "./built-in.ts";

// From Socomec's Modbus tables for the Countis E23, E24, E34 and E44 and the Diris A14, checked against OpenEMS.

const u32 = rowsOf({ code: READ_HOLDING, type: "u32" });
const i32 = rowsOf({ code: READ_HOLDING, type: "i32" });

const NAMEPLATE: Nameplate = {
  code: READ_HOLDING,
  address: 0xc38a,
  registers: 8,
  products: [
    ["Countis E23", "countis-e23"],
    ["Countis E24", "countis-e23"],
    ["Countis E27", "countis-e23"],
    ["Countis E28", "countis-e23"],
    ["Countis E34", "countis-e34"],
    ["Countis E44", "countis-e34"],
    ["Diris A14", "countis-e34"],
  ],
};

const COMMON = [
  rowsOf({ code: READ_HOLDING, type: "u48" })(0xc358, 1, "serial"),
  u32(0xc552, 0.01, ...LINE_VOLTAGES, ...phases("voltage")),
  u32(0xc560, 0.001, ...phases("current"), "current_n"),
  i32(0xc568, 10, "power", "reactive_power"),
  u32(0xc56c, 10, "apparent_power"),
  i32(0xc56e, 0.001, "power_factor"),
  i32(0xc570, 10, ...phases("power"), ...phases("reactive_power")),
  u32(0xc57c, 10, ...phases("apparent_power")),
  i32(0xc582, 0.001, ...phases("power_factor")),
  u32(0xc702, 10, "energy_import", "reactive_energy_import", "-", "energy_export"),
];

export const COUNTIS_E23 = builtIn({
  id: "countis-e23",
  title: "Socomec Countis E23",
  labels: ["Countis E24", "Countis E27", "Countis E28"],
  maxRead: 62,
  nameplate: NAMEPLATE,
  rows: [
    ...COMMON,
    u32(0xc55e, 0.001, "frequency"),
    slow(u32(0xc6a2, 1000, ...tariffs("energy_import", 2))),
    u32(0xc70a, 10, "reactive_energy_export"),
  ],
});

export const COUNTIS_E34 = builtIn({
  id: "countis-e34",
  title: "Socomec Countis E34",
  labels: ["Countis E44", "Diris A14"],
  maxRead: 62,
  nameplate: NAMEPLATE,
  rows: [...COMMON, u32(0xc55e, 0.01, "frequency")],
});
