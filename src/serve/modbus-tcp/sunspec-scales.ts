import type { Meter } from "../../live/readings/meter.ts";
import { DEFAULT_RATING_V, ratedCurrentA } from "../../live/readings/rating.ts";
import { quantityId } from "../../meters/quantities.ts";

export type Scale = "current" | "voltage" | "power" | "energy" | "hundredths";

/** The least for a meter behind transformers. Setting a small one's ratio then moves no scale factor under a client. */
const LEAST_RATING_A = 400;
const SECONDARY_A = 5;
/** A voltage transformer's label has the voltage between two phases, and the mains may be a tenth above it. */
const PHASE_SHARE = 1.1 / Math.sqrt(3);
const CT_PRIMARY = quantityId("ct_primary");
const VT_PRIMARY = quantityId("vt_primary");
const FULL_LOAD_HOURS = 5 * 8760;

function exponentFor(highest: number, highestCount: number): number {
  return Math.ceil(Math.log10(highest / highestCount));
}

/** From the meter's own settings, which read as "CT 1000/5, VT 20000/100" or "CT 200, VT 1". 1 if it has none. */
function ratioIn({ scaling = "" }: Meter, label: "CT " | "VT "): number {
  const at = scaling.indexOf(label);
  if (at < 0) return 1;
  const [primary, secondary = "1"] = scaling
    .slice(at + label.length)
    .split(",")[0]
    .split("/");
  const ratio = Number(primary) / Number(secondary);
  return ratio > 1 && ratio < Infinity ? ratio : 1;
}

function highestCurrentA(meter: Meter): number {
  const { config } = meter;
  const ratio = config.ratio ?? ratioIn(meter, "CT ");
  const directA = ratedCurrentA(config, meter.identity);
  if (directA) return config.maxCurrent ?? directA * ratio;
  return Math.max(LEAST_RATING_A, meter.value(CT_PRIMARY) || SECONDARY_A * ratio);
}

function highestVoltageV(meter: Meter): number {
  const { maxVoltage, voltageRatio = ratioIn(meter, "VT ") } = meter.config;
  const ownV = PHASE_SHARE * meter.value(VT_PRIMARY) || DEFAULT_RATING_V * voltageRatio;
  return maxVoltage ?? Math.max(DEFAULT_RATING_V, ownV);
}

/** The finest powers of ten that hold the meter's full load. They never depend on a measurement. */
export function scaleFactors(meter: Meter): Readonly<Record<Scale, number>> {
  const totalA = 3 * highestCurrentA(meter);
  const phaseV = highestVoltageV(meter);
  return {
    current: exponentFor(totalA, 0x7fff),
    voltage: exponentFor(Math.sqrt(3) * phaseV, 0x7fff),
    power: exponentFor(totalA * phaseV, 0x7fff),
    energy: Math.max(0, exponentFor(totalA * phaseV * FULL_LOAD_HOURS, 0xffffffff)),
    hundredths: -2,
  };
}
