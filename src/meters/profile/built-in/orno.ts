import { READ_HOLDING } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import { builtIn, rowsOf, slow, withTotal } from "./built-in.ts";

// The WE-514 is from Orno's register description, checked against mbmd. The WE-517 is from mbmd, checked against Orno's
// list for the WE-516 as mbmap-library has it, which gives no units and no tariffs.

const u16 = rowsOf({ code: READ_HOLDING, type: "u16" });
const i16 = rowsOf({ code: READ_HOLDING, type: "i16" });
const u32 = rowsOf({ code: READ_HOLDING, type: "u32" });
const i32 = rowsOf({ code: READ_HOLDING, type: "i32" });
const f32 = rowsOf({ code: READ_HOLDING, type: "f32" });

export const OR_WE_514 = builtIn({
  id: "or-we-514",
  title: "Orno OR-WE-514",
  labels: ["WE-514", "OR-WE-515", "WE-515"],
  maxRead: 48,
  rows: [
    u16(0x130, 0.01, "frequency", "voltage_l1"),
    u32(0x139, 0.001, "current_l1"),
    i32(0x140, 1, "power"),
    i32(0x140, 1, "power_l1"),
    i32(0x148, 1, "reactive_power"),
    i32(0x150, 1, "apparent_power"),
    i16(0x158, 0.001, "power_factor"),
    u32(0xa000, 10, "energy_total"),
    slow(u32(0xa01e, 10, "reactive_energy_total")),
  ],
});

export const OR_WE_517 = builtIn({
  id: "or-we-517",
  title: "Orno OR-WE-517",
  labels: ["WE-517", "OR-WE-516", "WE-516"],
  maxRead: 48,
  rows: [
    u32(0x00, 1, "serial"),
    f32(0x0e, 1, ...phases("voltage"), "frequency", ...phases("current")),
    f32(0x1c, 1000, ...withTotal("power"), ...withTotal("reactive_power"), ...withTotal("apparent_power")),
    f32(0x34, 1, ...withTotal("power_factor")),
    f32(0x108, 1000, ...withTotal("energy_import"), ...withTotal("energy_export")),
    slow(
      f32(0x120, 1000, "reactive_energy_import"),
      f32(0x128, 1000, "reactive_energy_export"),
      ...[1, 2, 3, 4].map((tariff) =>
        f32(0x126 + 12 * tariff, 1000, `energy_import_t${tariff}`, `energy_export_t${tariff}`),
      ),
    ),
  ],
});
