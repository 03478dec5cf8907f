import { MAX_ADDRESS } from "../protocols/modbus/protocol.ts";
import type { Config } from "./config.ts";

/** Hands out ids and Modbus TCP units that are free, each once. */
export class FreeNames {
  private readonly isUnitTaken = new Uint8Array(MAX_ADDRESS + 1);
  private readonly ids: string[];

  constructor({ meters, modbusMap }: Pick<Config, "meters" | "modbusMap">) {
    this.ids = meters.map(({ id }) => id);
    this.isUnitTaken[0] = 1;
    for (const { unit } of meters) this.isUnitTaken[unit] = 1;
    for (const unit of modbusMap?.units ?? []) this.reserveUnit(unit);
  }

  reserveUnit(unit: number): void {
    if (unit > 0) this.isUnitTaken[unit] = 1;
  }

  /** The preferred one if it is free, or else the lowest. Undefined if all are taken. */
  takeUnit(preferred = 0): number | undefined {
    const unit = this.isUnitTaken[preferred] === 0 ? preferred : this.isUnitTaken.indexOf(0);
    if (unit < 0) return undefined;
    this.isUnitTaken[unit] = 1;
    return unit;
  }

  /** As in "ie38md-33", and "ie38md-33-2" if that is taken. */
  takeId(model: string, address: string | number | undefined): string {
    const stem = `${model.slice(0, 18)}-${address}`;
    let id = stem;
    for (let count = 2; this.ids.includes(id); count++) id = `${stem}-${count}`;
    this.ids.push(id);
    return id;
  }
}
