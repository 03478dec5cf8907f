import type { OwnMapEntry, RegisterBlock } from "../../serve/replies/modbus.ts";

export type RegisterType = OwnMapEntry["type"];

/** The number in the registers; or that they hold the type's mark for no value; or the exception that a read gets. */
export type RegisterValue = { value: number } | { isAbsent: true } | { exception: number };

function numberIn(view: DataView, type: RegisterType): number {
  if (type === "u16") return view.getUint16(0);
  if (type === "i16") return view.getInt16(0);
  if (type === "u32") return view.getUint32(0);
  if (type === "i32") return view.getInt32(0);
  if (type === "f32") return Number(view.getFloat32(0).toPrecision(7));
  if (type === "f64") return view.getFloat64(0);
  return Number(type === "u64" ? view.getBigUint64(0) : view.getBigInt64(0));
}

/** `hasMark` says that the lowest signed or the highest unsigned integer stands for no value. */
export function registerValue(
  blocks: readonly RegisterBlock[],
  { address, type, order }: { address: number; type: RegisterType; order: string },
  hasMark: boolean,
): RegisterValue | undefined {
  const block = blocks.find((each) => address >= each.address && address < each.address + each.count);
  if (!block?.hex) return block?.exception ? { exception: block.exception } : undefined;
  const bits = Number(type.slice(1));
  const words =
    block.hex
      .slice(4 * (address - block.address))
      .slice(0, bits / 4)
      .match(/.{4}/g) ?? [];
  if (order === "low-first") words.reverse();
  const view = new DataView(new ArrayBuffer(8));
  for (const [at, word] of words.entries()) view.setUint16(2 * at, Number.parseInt(word, 16));
  const value = numberIn(view, type);
  const mark = type[0] === "u" ? 2 ** bits - 1 : -(2 ** (bits - 1));
  return Number.isNaN(value) || (hasMark && type[0] !== "f" && value === mark) ? { isAbsent: true } : { value };
}
