import { quantityId } from "../../meters/quantities.ts";
import {
  BELOW_SUB_METERS,
  CURRENT_TOO_HIGH,
  FINE,
  POWER_TOO_HIGH,
  RATIO_NOT_SET,
  UNSURE,
  VOLTAGE_IMPLAUSIBLE,
} from "./findings.ts";
import { CT_PRIMARY, highest, leastVa, type Measured, type Sample } from "./sample.ts";

const CT_SECONDARY = quantityId("ct_secondary");
/** Transformers are made for 1.2 times their rating. */
const OVERLOAD = 1.3;
/** Below any mains voltage to neutral, and above a voltage transformer's 58 to 69 V. */
const LEAST_MAINS_V = 80;
/** Beyond what readings from different moments, and the meters' errors, explain. */
const EXCESS = 1.4;
const LEAST_EXCESS_W = 300;

/** `subMetersW` is what the meters below this one measure together. */
export function judgeRatio(meter: Measured, sample: Sample, subMetersW: number): number {
  const { amps, totalW, totalVa, ratedA, leastA } = sample;
  const isLoaded = highest(amps) >= leastA || totalVa >= leastVa(sample);
  if (isLoaded && meter.value(CT_PRIMARY) <= meter.value(CT_SECONDARY)) return RATIO_NOT_SET;
  const mostA = OVERLOAD * ratedA;
  const overloaded = (amps[0] > mostA ? 1 : 0) | (amps[1] > mostA ? 2 : 0) | (amps[2] > mostA ? 4 : 0);
  if (overloaded) return CURRENT_TOO_HIGH | overloaded;

  const volts = sample.isThreeWire ? highest(sample.lineVolts) / Math.sqrt(3) : highest(sample.volts);
  const { maxVoltage = Number.NaN } = meter.config;
  const isTooLow = volts > 0 && volts < LEAST_MAINS_V && !(maxVoltage < LEAST_MAINS_V);
  if (isLoaded && (isTooLow || volts > OVERLOAD * maxVoltage)) return VOLTAGE_IMPLAUSIBLE;

  // With some of the currents unknown, the product is only that of the rest.
  const isWhole = !Number.isNaN(amps[0] + amps[1] + amps[2]);
  if (isWhole && totalVa > 0 && Math.abs(totalW) > EXCESS * totalVa + LEAST_EXCESS_W) return POWER_TOO_HIGH;
  // Against the product, and not the power, so that a reversed transformer is not taken for a wrong ratio.
  if (isWhole && subMetersW > EXCESS * Math.max(totalVa, Math.abs(totalW) || 0) + LEAST_EXCESS_W)
    return BELOW_SUB_METERS;
  return isLoaded ? FINE : UNSURE;
}
