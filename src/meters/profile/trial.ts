import { BusFault } from "../../protocols/line/fault.ts";
import { entry } from "../../protocols/modbus/planner.ts";
import { ILLEGAL_FUNCTION, READ_HOLDING, READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { toHex } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { QUANTITIES } from "../quantities.ts";
import type { ModbusVisit, ProfileModel } from "../shared/model.ts";
import { type RegisterTable, readTable } from "../shared/register-table.ts";
import { tableOf, valueIn } from "./profile.ts";
import { numberIn, type ProfileRow, rowAt, rowCount, SERIAL } from "./rows.ts";

const MAX_ROW_BYTES = 8;
const RECHECK = "check the register, type, word order and scale";

/** The sizes that a value other than 0 is likely to have, by its unit. */
const LIKELY: Readonly<Record<string, readonly [lowest: number, highest: number] | undefined>> = constant({
  V: [10, 500_000],
  A: [0.0001, 100_000],
  Hz: [15, 450],
});

function doubtAbout(row: ProfileRow, sent: number, value: number): string | undefined {
  if (Number.isNaN(sent)) return 'the registers hold a mark for "not available", or no number of this type';
  if (row.id === SERIAL) return value ? undefined : "this is no serial number";
  if (Number.isNaN(value)) return `a counter cannot be negative; ${RECHECK}`;
  const { name, unit } = QUANTITIES[row.id];
  const [lowest, highest] = name.startsWith("power_factor") ? [1e-4, 1] : (LIKELY[unit] ?? [1e-6, 1e13]);
  const size = Math.abs(sent * row.scale);
  return size === 0 || (size >= lowest && size <= highest) ? undefined : `this is an unlikely value; ${RECHECK}`;
}

function refusalOf({ code }: ProfileRow, refusedCodes: readonly number[]): string {
  return refusedCodes.includes(code)
    ? `the meter refuses function ${code}; try ${code === READ_HOLDING ? READ_INPUT : READ_HOLDING}`
    : "the meter refuses this register; addresses count from 0, so a manual's 30001 or 40001 is 0";
}

function partOf({ name, points }: RegisterTable, code: number): RegisterTable {
  const chosen = Uint8Array.from({ length: points.length }, (_, index) => index).filter(
    (index) => entry(points, index).code === code,
  );
  return { name: `${name} ${code}`, points: { length: chosen.length, at: (index) => points.at(chosen[index]) } };
}

function* results(
  { rows }: ProfileModel,
  bytes: Uint8Array,
  isRead: Uint8Array,
  refusedCodes: readonly number[],
): Generator<object> {
  const view = new DataView(bytes.buffer);
  for (let index = 0; index < rowCount(rows); index++) {
    const row = rowAt(rows, index);
    const at = MAX_ROW_BYTES * index;
    const quantity = row.id === SERIAL ? undefined : QUANTITIES[row.id];
    const value = isRead[index] ? valueIn(row, view, at) : Number.NaN;
    const shown = quantity?.kind === "gauge" ? tidyFloat32(value) : value;
    yield {
      register: row.address,
      function: row.code,
      value: quantity?.name ?? "serial",
      unit: quantity?.unit ?? "",
      raw: isRead[index] ? toHex(bytes.subarray(at, at + 2 * row.registers)) : null,
      result: Number.isFinite(value) ? (quantity ? shown : String(value)) : null,
      warning: isRead[index]
        ? (doubtAbout(row, numberIn(row, view, at), value) ?? null)
        : refusalOf(row, refusedCodes),
    };
  }
}

/** Reads a meter as a poll would, and gives each row's bytes, its value and what looks wrong with it. */
export async function tryProfile(profile: ProfileModel, visit: ModbusVisit): Promise<Iterable<object>> {
  const count = rowCount(profile.rows);
  const bytes = new Uint8Array(MAX_ROW_BYTES * count);
  const isRead = new Uint8Array(count);
  let index = 0;
  const table = tableOf(profile, "all", (row, view, at) => {
    while (rowAt(profile.rows, index).id !== row.id) index++;
    bytes.set(new Uint8Array(view.buffer, view.byteOffset + at, 2 * row.registers), MAX_ROW_BYTES * index);
    isRead[index] = 1;
  });
  const refusedCodes: number[] = [];
  for (const code of [READ_HOLDING, READ_INPUT]) {
    try {
      await readTable(partOf(table, code), visit, profile.maxRead);
    } catch (error) {
      if (!(error instanceof BusFault && error.code === ILLEGAL_FUNCTION)) throw error;
      refusedCodes.push(code);
    }
  }
  return results(profile, bytes, isRead, refusedCodes);
}
