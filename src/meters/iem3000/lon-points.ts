import { constant } from "../../util/constant.ts";
import { phases, quantityId } from "../quantities.ts";
import { unfoldPowerFactor } from "./common.ts";
import * as snvt from "./lon-variables.ts";

/** A variable of the manual, and the quantity that it gives. */
export interface Point {
  readonly name: string;
  readonly type: snvt.Snvt;
  readonly id: number;
  convert?(sent: number): number;
}

type Points = readonly Point[];

/** `names` has the variables, with spaces between them. */
function points(
  type: snvt.Snvt,
  names: string,
  quantities: readonly string[],
  convert?: Point["convert"],
): Point[] {
  return names.split(" ").map((name, at) => ({ name, type, id: quantityId(quantities[at]), convert }));
}

function tariffOf(sent: number): number {
  return sent >= 1 && sent <= 4 ? sent : Number.NaN;
}

/** The alarm's threshold has the same type, is in kW, and is at least 1. So less than 1000 is not in W. */
function overloadOf(sent: number): number {
  return sent > 0 && sent < 1000 ? Number.NaN : sent;
}

function isSet(sent: number): number {
  return Math.sign(sent);
}

function tables(): Readonly<Record<"totals" | "tariffs" | "live" | "slow" | "transformers", Points>> {
  const { AMPERES, COUNT, ENERGY, LONG_COUNT, POWER, VOLTS } = snvt;
  const tariffs = [1, 2, 3, 4].map((tariff) => `energy_import_t${tariff}`);
  return constant({
    totals: [
      ...points(ENERGY, "nvoTotkWhImp nvoTotkWhExp", ["energy_import", "energy_export"]),
      ...points(ENERGY, "nvoTotkVARhImp nvoTotkVARhExp", ["reactive_energy_import", "reactive_energy_export"]),
    ],
    tariffs: points(ENERGY, "nvoTariffAkWh nvoTariffBkWh nvoTariffCkWh nvoTariffDkWh", tariffs),
    live: [
      ...points(POWER, "nvoActPowerSum nvoRctPowerSum nvoAppPowerSum", [
        "power",
        "reactive_power",
        "apparent_power",
      ]),
      ...points(snvt.FACTOR, "nvoAvgPwrFactor", ["power_factor"], unfoldPowerFactor),
      ...points(POWER, "nvoActPowerPh1 nvoActPowerPh2 nvoActPowerPh3", phases("power")),
      ...points(AMPERES, "nvoCurrentPh1 nvoCurrentPh2 nvoCurrentPh3 nvoCurrentAvg", [
        ...phases("current"),
        "current_avg",
      ]),
      ...points(VOLTS, "nvoVoltsL1N nvoVoltsL2N nvoVoltsL3N nvoVoltsLNAvg", [
        ...phases("voltage"),
        "voltage_ln_avg",
      ]),
      ...points(VOLTS, "nvoVoltsL1L2 nvoVoltsL2L3 nvoVoltsL3L1", ["voltage_l12", "voltage_l23", "voltage_l31"]),
      ...points(VOLTS, "nvoVoltsLLAvg", ["voltage_ll_avg"]),
      ...points(snvt.HERTZ, "nvoFrequency", ["frequency"]),
      ...points(snvt.STATE, "nvoErrors", ["flags_errors"]),
      ...points(COUNT, "nvoAlmStatus nvoAlmUnAckState", ["flags_limits", "flags_unacknowledged"], isSet),
    ],
    slow: [
      ...points(ENERGY, "nvoPartialkWh nvoPartialkVARh", [
        "energy_import_partial",
        "reactive_energy_import_partial",
      ]),
      ...points(ENERGY, "nvoPh1kWh nvoPh2kWh nvoPh3kWh", phases("energy_import")),
      ...points(COUNT, "nvoTariffActRate", ["tariff"], tariffOf),
      ...points(snvt.FLOAT_COUNT, "nvoInMeterAcc", ["input_count"]),
      ...points(COUNT, "nvoDIStatus", ["digital_input"], isSet),
      ...points(POWER, "nvoAlmLastValue", ["last_overload"], overloadOf),
    ],
    transformers: [
      ...points(LONG_COUNT, "nciVtPrimary", ["vt_primary"]),
      ...points(COUNT, "nciVtSecondary nciVtConnType", ["vt_secondary", "flags_vts"]),
      ...points(COUNT, "nciCtPrimary nciCtSecondary", ["ct_primary", "ct_secondary"]),
    ],
  });
}

export const POINTS = /* @__PURE__ */ tables();
