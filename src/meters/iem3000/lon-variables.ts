import { BusFault } from "../../protocols/line/fault.ts";
import type { Variable } from "../../protocols/lon/interface.ts";
import { fetchVariable, knownVariables, type LonNode } from "../../protocols/lon/services.ts";
import { printable, viewOf } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { localMsOf } from "../shared/controls.ts";

/** A standard network variable type. `decode` gives NaN for its invalid value. */
export interface Snvt<T = number> {
  readonly name: string;
  readonly number: number;
  readonly length: number;
  decode(bytes: Uint8Array): T;
}

/** A variable that is not as the manual says. */
export class Misfit extends BusFault {
  constructor(message: string) {
    super("unexpected", `${message}; check the XIF file and the model`);
  }
}

function snvt<T>(name: string, number: number, length: number, decode: Snvt<T>["decode"]): Snvt<T> {
  return constant({ name: `SNVT_${name}`, number, length, decode });
}

/** The ends of a float's range are no measurement. */
const FLOAT_END = 3.4e38;

function float(bytes: Uint8Array): number {
  const value = viewOf(bytes).getFloat32(0);
  return Math.abs(value) < FLOAT_END ? tidyFloat32(value) : Number.NaN;
}

function word(bytes: Uint8Array): number {
  const value = 256 * bytes[0] + bytes[1];
  return value === 0xffff ? Number.NaN : value;
}

function long(bytes: Uint8Array): number {
  const value = viewOf(bytes).getUint32(0);
  return value === 0xffff_ffff ? Number.NaN : value;
}

export const STEP_WH = 100;

/** In Wh or varh. */
function energy(bytes: Uint8Array): number {
  const counts = viewOf(bytes).getInt32(0);
  return counts >= 0 && counts < 0x7fff_ffff ? STEP_WH * counts : Number.NaN;
}

/** LonWorks sends bit 0 first, as the highest of the first byte. */
function bits(bytes: Uint8Array): number {
  let mask = 0;
  for (let bit = 0; bit < 16; bit++) if (bytes[bit >> 3] & (0x80 >> (bit & 7))) mask |= 1 << bit;
  return mask;
}

function localMs(bytes: Uint8Array): number {
  return localMsOf([word(bytes), ...bytes.subarray(2)]) ?? Number.NaN;
}

function text(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return printable(end < 0 ? bytes : bytes.subarray(0, end));
}

export const COUNT = /* @__PURE__ */ snvt("count", 8, 2, word);
export const TEXT = /* @__PURE__ */ snvt("str_asc", 36, 31, text);
export const AMPERES = /* @__PURE__ */ snvt("amp_f", 48, 4, float);
export const FLOAT_COUNT = /* @__PURE__ */ snvt("count_f", 51, 4, float);
export const FACTOR = /* @__PURE__ */ snvt("count_inc_f", 52, 4, float);
export const POWER = /* @__PURE__ */ snvt("power_f", 57, 4, float);
export const VOLTS = /* @__PURE__ */ snvt("volt_f", 66, 4, float);
export const HERTZ = /* @__PURE__ */ snvt("freq_f", 75, 4, float);
export const NOMINAL_HERTZ = /* @__PURE__ */ snvt("freq_hz", 76, 2, (bytes) => word(bytes) / 10);
export const STATE = /* @__PURE__ */ snvt("state", 83, 2, bits);
export const TIME = /* @__PURE__ */ snvt("time_stamp", 84, 7, localMs);
export const SWITCH = /* @__PURE__ */ snvt("switch", 95, 2, (bytes) => bytes[1]);
export const ENERGY = /* @__PURE__ */ snvt("elec_kwh_l", 146, 4, energy);
export const LONG_COUNT = /* @__PURE__ */ snvt("count_32", 183, 4, long);
/** SCPTdevMajVer and SCPTdevMinVer, which rest on no standard type. */
export const VERSION_PART = /* @__PURE__ */ snvt("none", 0, 1, (bytes) => bytes[0]);

/** Throws a Misfit unless the variable has this type and length. */
export async function fetchAs<T>(node: LonNode, variable: Variable, type: Snvt<T>): Promise<T> {
  const { name } = variable;
  // A configuration property may be declared by a type of the maker's that wraps the standard one.
  const isWrapped = variable.type === 0 && name.startsWith("nci");
  if (variable.type !== type.number && !isWrapped)
    throw new Misfit(`${name} has the type ${variable.type}, not ${type.number} (${type.name})`);
  const bytes = await fetchVariable(node, variable).catch((error: unknown) => {
    const isUnknown = error instanceof BusFault && error.kind === "refused" && error.code !== 0;
    throw isUnknown ? new Misfit(`the meter has no variable ${variable.index}, which should be ${name}`) : error;
  });
  if (bytes.length !== type.length) throw new Misfit(`${name} has ${bytes.length} bytes, not ${type.length}`);
  return type.decode(bytes);
}

/** Undefined for a variable that the meter lacks. */
export async function fetchNamed<T>(node: LonNode, name: string, type: Snvt<T>): Promise<T | undefined> {
  const variable = (await knownVariables(node)).get(name.toLowerCase());
  return variable && fetchAs(node, variable, type);
}
