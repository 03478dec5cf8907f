import { BusFault } from "../../protocols/line/fault.ts";
import type { Variable } from "../../protocols/lon/interface.ts";
import { fetchVariable, knownVariables, type LonNode, updateVariable } from "../../protocols/lon/services.ts";
import { InputError } from "../../util/errors.ts";
import { float32Bytes } from "./fields.ts";

// The manual lists the members of the meter's configuration properties, but not their sizes.

/** A number of bytes, or a float. */
type Coding = 1 | 2 | 4 | "float";

export interface Member {
  /** What the meter's status variables show for it. */
  readonly present: number;
  readonly wanted: number;
  /** Its range goes beyond 255. */
  readonly isLarge: boolean;
}

function encoded(value: number, coding: Coding): number[] | undefined {
  if (coding === "float") return float32Bytes(value);
  if (!Number.isInteger(value) || value < 0 || value >= 256 ** coding) return undefined;
  return Array.from({ length: coding }, (_, at) => (value >>> (8 * (coding - 1 - at))) & 0xff);
}

/** Every way in which the members' present values make exactly these bytes. */
function layoutsOf(bytes: Uint8Array, members: readonly Member[]): Coding[][] {
  if (members.length === 0) return bytes.length === 0 ? [[]] : [];
  const [{ present, isLarge }, ...others] = members;
  const codings: Coding[] = isLarge ? [2, 4, "float"] : [1, 2];
  return codings.flatMap((coding) => {
    const own = encoded(present, coding);
    if (!own?.every((byte, at) => byte === bytes[at])) return [];
    return layoutsOf(bytes.subarray(own.length), others).map((rest) => [coding, ...rest]);
  });
}

async function property(node: LonNode, name: string): Promise<{ variable: Variable; bytes: Uint8Array }> {
  const variable = (await knownVariables(node)).get(name.toLowerCase());
  if (variable) return { variable, bytes: await fetchVariable(node, variable) };
  throw new BusFault("unexpected", `the meter has no variable ${name}; use its front panel or the network's tool`);
}

function unknownLayout(name: string): BusFault {
  return new BusFault(
    "unexpected",
    `the layout of ${name} is not certain, so nothing was written; use the meter's front panel`,
  );
}

/** Writes a structure only if exactly one layout explains what it holds now. */
export async function writeMembers(node: LonNode, name: string, members: readonly Member[]): Promise<void> {
  const { variable, bytes } = await property(node, name);
  const layouts = layoutsOf(bytes, members);
  if (layouts.length !== 1) throw unknownLayout(name);
  const value = members.flatMap(({ wanted }, at) => {
    const own = encoded(wanted, layouts[0][at]);
    if (!own) throw new InputError(`${wanted} does not fit the meter's ${name}, which takes whole numbers there`);
    return own;
  });
  await updateVariable(node, variable, value);
}

/** `valueFor` gives the bytes for a property of this length, or undefined if it knows no such. */
export async function writeSized(
  node: LonNode,
  name: string,
  valueFor: (length: number, type: number) => readonly number[] | undefined,
): Promise<void> {
  const { variable, bytes } = await property(node, name);
  const value = valueFor(bytes.length, variable.type);
  if (!value) throw unknownLayout(name);
  await updateVariable(node, variable, value);
}

/** For a property that is one small number. */
export function writeNumber(node: LonNode, name: string, value: number): Promise<void> {
  return writeSized(node, name, (length) => (length === 1 || length === 2 ? encoded(value, length) : undefined));
}
