import { READ_HOLDING } from "../../../protocols/modbus/protocol.ts";
import { phases } from "../../quantities.ts";
import { builtIn, LINE_VOLTAGES, rowsOf, withTotal } from "./built-in.ts";

// From the DTSU666 manual of 2023 (ZTW0.464.0104) as mbmap-library lists it, checked against that of 2016 and mbmd.

const i16 = rowsOf({ code: READ_HOLDING, type: "i16" });
const f32 = rowsOf({ code: READ_HOLDING, type: "f32" });

export const DTSU666 = builtIn({
  id: "dtsu666",
  title: "Chint DTSU666",
  labels: ["DSSU666"],
  maxRead: 60,
  rows: [
    // It sends the values of the transformers' secondary side.
    i16(0x06, 1, "ratio"),
    i16(0x07, 0.1, "voltage_ratio"),
    f32(0x101e, 1000, ...withTotal("energy_import"), "-", ...withTotal("energy_export")),
    f32(0x2000, 0.1, ...LINE_VOLTAGES, ...phases("voltage")),
    f32(0x200c, 0.001, ...phases("current")),
    f32(0x2012, 0.1, ...withTotal("power"), ...withTotal("reactive_power")),
    f32(0x202a, 0.001, ...withTotal("power_factor")),
    f32(0x2044, 0.01, "frequency"),
  ],
});
