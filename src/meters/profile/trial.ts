import { BusFault } from "../../protocols/line/fault.ts";
import { ILLEGAL_FUNCTION, READ_HOLDING, READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { toHex } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { QUANTITIES } from "../quantities.ts";
import type { ModbusVisit, ProfileModel } from "../shared/model.ts";
import { readTable } from "../shared/register-table.ts";
import { numberIn, settled } from "./decode.ts";
import { serialIn } from "./profile.ts";
import { eachRow, leadersOf, RowTable, type TakeRows } from "./row-table.ts";
import {
  idAt,
  MAX_TEXT_CHARACTERS,
  nameOfId,
  type ProfileRow,
  RATIO,
  registersOf,
  rowAt,
  rowCount,
  SERIAL,
} from "./rows.ts";

const MAX_NUMBER_BYTES = 8;
const RECHECK = "check the register, type, word order and scale";

/** The sizes that a value other than 0 is likely to have, by its unit. */
const LIKELY: Readonly<Record<string, readonly [lowest: number, highest: number] | undefined>> = constant({
  V: [10, 500_000],
  A: [0.0001, 100_000],
  Hz: [15, 450],
});

type Outcome = readonly [result: number | string | null, warning: string | null];

function outcomeOf(row: ProfileRow, view: DataView, at: number): Outcome {
  if (row.id === SERIAL) {
    const serial = serialIn(row, view, at);
    return serial ? [serial, null] : [null, "this is no serial number"];
  }
  const scaled = numberIn(row, view, at) * row.scale;
  if (!Number.isFinite(scaled))
    return [null, 'the registers hold a mark for "not available", or no number of this type'];
  if (row.id >= RATIO) return [tidyFloat32(scaled), scaled > 0 ? null : `this is no ratio; ${RECHECK}`];
  const { name, unit, kind } = QUANTITIES[row.id];
  const value = kind === "gauge" ? tidyFloat32(scaled) : row.isPart ? scaled : settled(row.id, scaled);
  if (Number.isNaN(value)) return [null, `a counter cannot be negative; ${RECHECK}`];
  const [lowest, highest] = name.startsWith("power_factor") ? [1e-4, 1] : (LIKELY[unit] ?? [1e-6, 1e13]);
  const size = Math.abs(scaled);
  return [
    value,
    size === 0 || (size >= lowest && size <= highest) ? null : `this is an unlikely value; ${RECHECK}`,
  ];
}

function refusalOf({ code }: ProfileRow, refusedCodes: readonly number[]): string {
  return refusedCodes.includes(code)
    ? `the meter refuses function ${code}; try ${code === READ_HOLDING ? READ_INPUT : READ_HOLDING}`
    : "the meter refuses this register; addresses count from 0, so a manual's 30001 or 40001 is 0";
}

/** Where a row's bytes are kept. The serial number, which alone may be long, comes first. */
function placeOf({ rows }: ProfileModel, index: number): number {
  return idAt(rows, index) === SERIAL ? 0 : MAX_TEXT_CHARACTERS + MAX_NUMBER_BYTES * index;
}

function* results(
  profile: ProfileModel,
  bytes: Uint8Array,
  isRead: Uint8Array,
  refusedCodes: readonly number[],
): Generator<object> {
  const view = new DataView(bytes.buffer);
  for (let index = 0; index < isRead.length; index++) {
    const row = rowAt(profile, index);
    const at = placeOf(profile, index);
    const [result, warning] = isRead[index] ? outcomeOf(row, view, at) : [null, refusalOf(row, refusedCodes)];
    yield {
      register: row.address,
      function: row.code,
      value: nameOfId(row.id),
      unit: row.id >= RATIO ? "" : QUANTITIES[row.id].unit,
      raw: isRead[index] ? toHex(bytes.subarray(at, at + 2 * registersOf(row.type))) : null,
      result,
      warning,
    };
  }
}

/** Reads a meter as a poll would, and gives each row's bytes, its own value and what looks wrong with it. */
export async function tryProfile(profile: ProfileModel, visit: ModbusVisit): Promise<Iterable<object>> {
  const { rows, maxRead } = profile;
  const isRead = new Uint8Array(rowCount(rows));
  const bytes = new Uint8Array(MAX_TEXT_CHARACTERS + MAX_NUMBER_BYTES * isRead.length);
  const take: TakeRows = (leaders, view) =>
    eachRow(rows, leaders, (index, at) => {
      if (!view) return;
      const length = 2 * registersOf(rowAt(profile, index).type);
      bytes.set(new Uint8Array(view.buffer, view.byteOffset + at, length), placeOf(profile, index));
      isRead[index] = 1;
    });
  const refusedCodes: number[] = [];
  for (const code of [READ_HOLDING, READ_INPUT]) {
    const leaders = leadersOf(rows, (index) => rowAt(profile, index).code === code);
    try {
      await readTable(new RowTable(`trial ${code}`, rows, leaders, take), visit, maxRead);
    } catch (error) {
      if (!(error instanceof BusFault && error.code === ILLEGAL_FUNCTION)) throw error;
      refusedCodes.push(code);
    }
  }
  return results(profile, bytes, isRead, refusedCodes);
}
