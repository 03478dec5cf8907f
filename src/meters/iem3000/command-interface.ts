import { BusFault, isUnanswered } from "../../protocols/line/fault.ts";
import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { float32Bytes } from "./fields.ts";

/** Registers 5250 and 5375, on the wire. */
const COMMAND_BLOCK = 0x1481;
const COMMAND_STATUS = 0x14fe;
export const SET_COMMUNICATION = 5000;

const RESULTS: Readonly<Record<number, string | undefined>> = constant({
  3000: "invalid command",
  3001: "invalid parameter",
  3002: "invalid number of parameters",
  3007: "operation not performed",
});

export function reserved(registers: number): number[] {
  return Array.from({ length: registers }, () => 0);
}

export function floatWords(value: number): number[] {
  const [a, b, c, d] = float32Bytes(value);
  return [(a << 8) | b, (c << 8) | d];
}

/** Sends a command once, and reads its result. `parameters` follow the reserved register that every command has. */
export async function sendCommand(
  { master, slave }: ModbusVisit,
  command: number,
  parameters: readonly number[],
): Promise<void> {
  await master.writeMany(slave, COMMAND_BLOCK, [command, 0].concat(parameters));
  let status: DataView;
  try {
    status = await master.read(slave, READ_HOLDING, COMMAND_STATUS, 2);
  } catch (error) {
    // A meter that has taken new line settings no longer answers here.
    if (command === SET_COMMUNICATION && isUnanswered(error)) return;
    throw error;
  }
  const [taken, result] = [status.getUint16(0), status.getUint16(2)];
  if (taken !== command) throw new BusFault("unexpected", `the meter reports on command ${taken}, not ${command}`);
  if (result === 0) return;
  const name = RESULTS[result] ?? "not in the manual";
  throw new BusFault("refused", `the meter refuses command ${command} with result ${result} (${name})`, result);
}
