import { constant } from "../../util/constant.ts";
import { phases } from "../quantities.ts";
import {
  I16_HUNDREDTHS,
  I24_DECIMAL,
  I32,
  type RegisterType,
  SIGNED_FRACTION,
  U16_HUNDREDTHS,
  U24_DECIMAL,
} from "../shared/register-formats.ts";

// The manual's names for its register types.
export const T3 = I32;
export const T5 = U24_DECIMAL;
export const T6 = I24_DECIMAL;
/** A power factor: FF for export, FF for capacitive, then four decimals. */
export const T7 = SIGNED_FRACTION;
export const T16 = U16_HUNDREDTHS;
export const T17 = I16_HUNDREDTHS;

type Run = readonly [offset: number, type: RegisterType, ...names: string[]];

/** The layout that the present values (30100) share with the interval's average, maximum and minimum. */
export const MEASURED: readonly Run[] = constant<Run[]>([
  [5, T5, "frequency", ...phases("voltage"), "voltage_ln_avg"],
  [15, T17, "voltage_angle_l12", "voltage_angle_l23", "voltage_angle_l31"],
  [18, T5, "voltage_l12", "voltage_l23", "voltage_l31", "voltage_ll_avg", ...phases("current")],
  [36, T5, "current_avg", "current_sum"],
  [40, T6, "power", ...phases("power"), "reactive_power", ...phases("reactive_power")],
  [56, T5, "apparent_power", ...phases("apparent_power")],
  [64, T7, "power_factor", ...phases("power_factor")],
  [72, T17, "power_angle", ...phases("power_angle")],
  [82, T16, ...phases("thd_voltage")],
  [88, T16, ...phases("thd_current")],
]);
