import { constant } from "../../util/constant.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import { phases } from "../quantities.ts";
import type { RegisterType } from "../shared/register-table.ts";

// The manual's names for its register types.

export const T3: RegisterType = constant({ registers: 2, read: (view, at) => view.getInt32(at) });

/** A decimal exponent, then 24 unsigned bits. */
export const T5: RegisterType = constant({
  registers: 2,
  read: (view, at) => timesPowerOfTen(view.getUint32(at) & 0xffffff, view.getInt8(at)),
});

/** A decimal exponent, then 24 signed bits. */
export const T6: RegisterType = constant({
  registers: 2,
  read: (view, at) => timesPowerOfTen((view.getInt32(at) << 8) >> 8, view.getInt8(at)),
});

/** A power factor: FF for export, FF for capacitive, then four decimals. */
export const T7: RegisterType = constant({
  registers: 2,
  read: (view, at) => ((view.getUint8(at) ? -1 : 1) * view.getUint16(at + 2)) / 10_000,
});

export const T16: RegisterType = constant({ registers: 1, read: (view, at) => view.getUint16(at) / 100 });
export const T17: RegisterType = constant({ registers: 1, read: (view, at) => view.getInt16(at) / 100 });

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
