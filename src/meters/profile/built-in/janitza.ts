import { READ_HOLDING } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, slow } from "./built-in.ts";

// The block that Janitza's address lists for the UMG 96RM, 511 and 604 share, checked against mbmd and Tinkerforge's firmware.
// Its cos phi is no power factor, and its reactive energy is split by lead and lag, not by direction; both are left out.

const f32 = rowsOf({ code: READ_HOLDING, type: "f32" });

export const JANITZA = builtIn({
  id: "janitza",
  title: "Janitza UMG",
  labels: ["UMG 96RM", "UMG 511", "UMG 604"],
  maxRead: 122,
  rows: [
    f32(19000, 1, ...phases("voltage"), ...LINE_VOLTAGES, ...phases("current"), "current_n"),
    f32(19020, 1, ...["power", "apparent_power", "reactive_power"].flatMap((stem) => [...phases(stem), stem])),
    f32(19050, 1, "frequency"),
    f32(19062, 1, ...phases("energy_import"), "energy_import", ...phases("energy_export"), "energy_export"),
    slow(f32(19110, 1, ...phases("thd_voltage"), ...phases("thd_current"))),
  ],
});
