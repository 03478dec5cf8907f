import { quantityId } from "../quantities.ts";
import type { Reading } from "../shared/reading.ts";

const CT_PRIMARY = quantityId("ct_primary");
const CT_SECONDARY = quantityId("ct_secondary");
const VT_PRIMARY = quantityId("vt_primary");
const VT_SECONDARY = quantityId("vt_secondary");
const VT_CONNECTION = quantityId("flags_vts");

/** An iEM32xx. The others are connected directly. */
export function hasTransformerInputs(product: string | undefined): boolean {
  return product?.toUpperCase().replace("EM 3", "EM3").includes("EM32") ?? false;
}

/** Sums up the settings that were read. A part of them says nothing, or it would pass for a change of the ratio. */
export function stateTransformers(reading: Reading): void {
  const { values } = reading;
  const hasVts = values[VT_CONNECTION] > 0;
  // With a direct connection the meter keeps a VT's ratio, and does not use it.
  if (!hasVts) values[VT_PRIMARY] = values[VT_SECONDARY] = Number.NaN;
  const isWhole = hasVts ? values[VT_PRIMARY] * values[VT_SECONDARY] > 0 : values[VT_CONNECTION] === 0;
  if (!isWhole || !(values[CT_PRIMARY] * values[CT_SECONDARY] > 0)) return;
  const voltages = hasVts ? `, VT ${Math.round(values[VT_PRIMARY])}/${values[VT_SECONDARY]}` : "";
  reading.scaling = `CT ${values[CT_PRIMARY]}/${values[CT_SECONDARY]}${voltages}`;
}
