import { READ_HOLDING } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, slow, tariffs, withTotal } from "./built-in.ts";

// From the B23/B24 manual (2CMC485003M0201) as mbmap-library lists it, checked against mbmd and Victron's driver.

const u16 = rowsOf({ code: READ_HOLDING, type: "u16" });
const i16 = rowsOf({ code: READ_HOLDING, type: "i16" });
const u32 = rowsOf({ code: READ_HOLDING, type: "u32" });
const i32 = rowsOf({ code: READ_HOLDING, type: "i32" });
const u64 = rowsOf({ code: READ_HOLDING, type: "u64" });

const LABELS = ["B21", "B23", "B24", "A43", "A44"];

export const ABB_B23 = builtIn({
  id: "abb-b23",
  title: "ABB B23",
  labels: LABELS,
  maxRead: 125,
  nameplate: {
    code: READ_HOLDING,
    address: 0x8960,
    registers: 6,
    products: LABELS.map((label) => [label, "abb-b23"]),
  },
  rows: [
    u64(0x5000, 10, "energy_import", "energy_export", "-", "reactive_energy_import", "reactive_energy_export"),
    slow(
      u64(0x5170, 10, ...tariffs("energy_import", 4)),
      u64(0x5190, 10, ...tariffs("energy_export", 4)),
      u64(0x5460, 10, ...phases("energy_import"), ...phases("energy_export")),
    ),
    u32(0x5b00, 0.1, ...phases("voltage"), ...LINE_VOLTAGES),
    u32(0x5b0c, 0.01, ...phases("current"), "current_n"),
    i32(0x5b14, 0.01, ...withTotal("power"), ...withTotal("reactive_power"), ...withTotal("apparent_power")),
    u16(0x5b2c, 0.01, "frequency"),
    i16(0x5b3a, 0.001, ...withTotal("power_factor")),
    u32(0x8900, 1, "serial"),
  ],
});
