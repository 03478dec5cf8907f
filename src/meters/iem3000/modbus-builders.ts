import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import {
  type Change,
  type Codes,
  type Command,
  type Field,
  localMsOf,
  numberOf,
  type Report,
  type Setting,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { type Coding, type RegisterField, readFields } from "../shared/register-fields.ts";
import { sendCommand } from "./command-interface.ts";
import { HISTORY_FIELDS, HISTORY_HEAD, unlessNever } from "./fields.ts";

// How the Modbus models' controls are put together from registers and commands.

type Head<T> = Omit<T, "fields" | "write">;

export function word(decode: (word: number) => number | undefined): Coding {
  return constant({ registers: 1, read: (view, at) => decode(view.getUint16(at)) });
}

// What does not apply reads FFC00000, in integer registers too.
export const WORD = word((value) => (value >= 0xffc0 ? undefined : value));
/** The alarm's registers hold 0100 for "on". */
export const FLAG = word((value) => (value >= 0xffc0 ? undefined : Math.sign(value)));
export const FLOAT: Coding = constant({ registers: 2, read: (view, at) => tidyFloat32(view.getFloat32(at)) });
export const DATETIME: Coding = constant({
  registers: 4,
  read(view, at) {
    const [year, month, day, hour, minute] = [1, 2, 3, 4, 5].map((byte) => view.getUint8(at + byte));
    const localMs = localMsOf([2000 + (year & 0x7f), month & 0x0f, day & 0x1f, hour & 0x1f, minute & 0x3f, 0]);
    return localMs && localMs + view.getUint16(at + 6);
  },
});

/** By the manual's register numbers, which are one above the wire's. */
export function at(register: number, coding: Coding, field: Field): RegisterField {
  return { address: register - 1, coding, field };
}

/** A setting that stands in registers, and is written by a command. */
export function setting(
  head: Head<Setting<ModbusVisit>>,
  list: readonly RegisterField[],
  command: number,
  parameters: (all: Codes, change: Change) => number[],
): Setting<ModbusVisit> {
  constant(list);
  return {
    ...head,
    fields: list.map(({ field }) => field),
    read: (visit) => readFields(visit, list),
    write: (visit, change) => sendCommand(visit, command, parameters(change.all, change)),
  };
}

export function named(group: string, name: string, title: string): Head<Setting<ModbusVisit>> {
  return constant({ kind: "setting", name, title, group });
}

/** One value that no register shows. */
export function unreadable(group: string, command: number, field: Field, ifRefused?: string): Setting<ModbusVisit> {
  return {
    ...named(group, field.name, field.label),
    fields: [field],
    ifRefused,
    write: (visit, { all }) => sendCommand(visit, command, [numberOf(all, field.name)]),
  };
}

/** A command that clears the number in these registers. */
export function clearing(
  head: Omit<Command<ModbusVisit>, "write">,
  command: number,
  register: number,
  registers: number,
): Command<ModbusVisit> {
  return {
    ...head,
    write: (visit) => sendCommand(visit, command, []),
    async observe({ master, slave }) {
      const view = await master.read(slave, READ_HOLDING, register - 1, registers);
      return [registers === 1 ? view.getUint16(0) : view.getUint32(0) * 2 ** 32 + view.getUint32(4)];
    },
  };
}

const PAST_TIME: Coding = constant({ registers: 4, read: (view, at) => unlessNever(DATETIME.read(view, at)) });

/** `registers` hold the times, in the order of HISTORY_FIELDS. */
export function history(...registers: number[]): Report<ModbusVisit> {
  const list = constant(registers.map((register, index) => at(register, PAST_TIME, HISTORY_FIELDS[index])));
  return {
    ...HISTORY_HEAD,
    fields: list.map(({ field }) => field),
    read: async (visit) => ({ codes: await readFields(visit, list), rows: [] }),
  };
}
