import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { printable } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import type { Codes, Field } from "./controls.ts";
import type { ModbusVisit } from "./model.ts";
import { isRefusedRange } from "./register-table.ts";

/** How a field's code stands in registers. */
export interface Coding {
  readonly registers: number;
  /** Undefined where the meter marks it as absent. */
  read(view: DataView, at: number): number | string | undefined;
}

export interface RegisterField<C extends Coding = Coding> {
  /** On the wire. */
  readonly address: number;
  readonly coding: C;
  readonly field: Field;
}

export function textCoding(registers: number): Coding {
  return constant({
    registers,
    read: (view, at) => printable(new Uint8Array(view.buffer, view.byteOffset + at, 2 * registers)),
  });
}

export function textWords(text: string, registers: number, padding: string): number[] {
  const padded = text.padEnd(2 * registers, padding);
  return Array.from(
    { length: registers },
    (_, at) => (padded.charCodeAt(2 * at) << 8) | padded.charCodeAt(2 * at + 1),
  );
}

/** Cuts a list wherever one field's registers do not follow the last one's. */
export function adjoiningRuns<T extends RegisterField>(list: readonly T[]): T[][] {
  const runs: T[][] = [];
  list.forEach((item, index) => {
    const last: T | undefined = list[index - 1];
    if (last && last.address + last.coding.registers === item.address) runs[runs.length - 1].push(item);
    else runs.push([item]);
  });
  return runs;
}

/** Reads holding registers. Fields that the meter refuses stay absent, unless it refuses them all. */
export async function readFields({ master, slave }: ModbusVisit, list: readonly RegisterField[]): Promise<Codes> {
  const codes: Record<string, number | string | undefined> = {};
  const runs = adjoiningRuns(list);
  for (const run of runs) {
    const start = run[0].address;
    try {
      const view = await master.read(
        slave,
        READ_HOLDING,
        start,
        run.reduce((sum, { coding }) => sum + coding.registers, 0),
      );
      for (const { address, coding, field } of run) codes[field.name] = coding.read(view, 2 * (address - start));
    } catch (error) {
      const isLastHope = run === runs[runs.length - 1] && Object.keys(codes).length === 0;
      if (!isRefusedRange(error) || isLastHope) throw error;
    }
  }
  return codes;
}
