import { READ_INPUT } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, tariffs } from "./built-in.ts";

// From the PAC2200's tables in Tinkerforge's firmware and mbmap-library, checked against OpenEMS.

const f32 = rowsOf({ code: READ_INPUT, type: "f32" });
const f64 = rowsOf({ code: READ_INPUT, type: "f64" });
const part = rowsOf({ code: READ_INPUT, type: "f64", isPart: true });

/** The meter has no totals, only a counter for each of its two tariffs. */
const TOTALS = ["energy_import", "energy_export", "reactive_energy_import", "reactive_energy_export"];

export const PAC2200 = builtIn({
  id: "pac2200",
  title: "Siemens PAC2200",
  labels: ["7KM PAC2200"],
  maxRead: 80,
  rows: [
    f32(1, 1, ...phases("voltage"), ...LINE_VOLTAGES),
    f32(13, 1, ...["current", "apparent_power", "power", "reactive_power", "power_factor"].flatMap(phases)),
    f32(55, 1, "frequency", "voltage_ln_avg", "voltage_ll_avg", "current_avg"),
    f32(63, 1, "apparent_power", "power", "reactive_power", "power_factor"),
    part(801, 1, ...TOTALS.flatMap((name) => [name, name])),
    f64(801, 1, ...tariffs("energy_import", 2), ...tariffs("energy_export", 2)),
  ],
});
