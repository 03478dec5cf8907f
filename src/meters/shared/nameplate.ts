import { BusFault } from "../../protocols/line/fault.ts";
import { ILLEGAL_FUNCTION, type ReadFunction } from "../../protocols/modbus/protocol.ts";
import { printable } from "../../util/bytes.ts";
import type { ModbusVisit } from "./model.ts";
import { isRefusedRange } from "./register-table.ts";

/** Where a maker's meters say what they are: by a code in one register, or by a name in several. */
export interface Nameplate {
  readonly code: ReadFunction;
  readonly address: number;
  readonly registers: number;
  /** The maker's other meters have other values in the same registers, so one that is not listed is refused. */
  readonly isRequired?: true;
  /** Each product with its model's id and its codes. A name is a product's if it begins with that. */
  readonly products: readonly (readonly [product: string, modelId: string, ...codes: number[]])[];
}

export interface Named {
  readonly product: string;
  readonly modelId: string;
}

function plain(name: string): string {
  return name.toLowerCase().replace(/[ .-]/g, "");
}

export function productNamed({ products }: Nameplate, name: string): Named | undefined {
  const text = plain(name);
  const known = products.find(([product]) => text.startsWith(plain(product)));
  return known && { product: name, modelId: known[1] };
}

/** Undefined where the meter refuses the nameplate's registers, or they name no product that is known. */
export async function readNameplate(plate: Nameplate, { master, slave }: ModbusVisit): Promise<Named | undefined> {
  try {
    const view = await master.read(slave, plate.code, plate.address, plate.registers);
    if (plate.registers > 1)
      return productNamed(plate, printable(new Uint8Array(view.buffer, view.byteOffset, view.byteLength)));
    const known = plate.products.find((entry) => entry.includes(view.getUint16(0)));
    return known && { product: known[0], modelId: known[1] };
  } catch (error) {
    if (isRefusedRange(error) || (error instanceof BusFault && error.code === ILLEGAL_FUNCTION)) return undefined;
    throw error;
  }
}
