import { BusFault } from "../../protocols/line/fault.ts";
import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { padded, timesPowerOfTen } from "../../util/numbers.ts";
import {
  type Change,
  type Codes,
  calendarOf,
  type Field,
  localMsOf,
  passOver,
  type Setting,
  type TextField,
  textField,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import {
  adjoiningRuns,
  type Coding,
  type RegisterField,
  readFields,
  textCoding,
  textWords,
} from "../shared/register-fields.ts";

// How the IE38MD's holding registers are written: log in, write, save, lock.

const LOGIN = 1;
const ACCESS_LEVEL = 10;
export const LOCK = 11;
export const OPERATOR_COMMAND = 12;
export const SAVE = 1;
export const ABORT = 2;

export interface WritableCoding extends Coding {
  words(code: number | string): number[];
}

export type Holding = RegisterField<WritableCoding>;

/** T1, T2 and T16: one register that counts in steps of 10 to the `exponent`. */
export function scaled(exponent: number, isSigned = false): WritableCoding {
  return constant({
    registers: 1,
    read: (view, at) => timesPowerOfTen(isSigned ? view.getInt16(at) : view.getUint16(at), exponent),
    words: (code) => [Math.round(timesPowerOfTen(Number(code), -exponent)) & 0xffff],
  });
}

export const T1 = scaled(0);
export const T2 = scaled(0, true);

/** T4: two bits of decimal exponent and 14 of value, in steps of 10 to the `exponent`. */
export function shortFloat(exponent: number): WritableCoding {
  return constant({
    registers: 1,
    read: (view, at) => timesPowerOfTen(view.getUint16(at) & 0x3fff, exponent + (view.getUint16(at) >> 14)),
    words(code) {
      const steps = Math.round(timesPowerOfTen(Number(code), -exponent));
      const decades = [0, 1, 2, 3].find((each) => steps % 10 ** each === 0 && steps / 10 ** each <= 0x3fff);
      if (decades === undefined)
        throw new InputError(`${code} has more digits than the meter keeps; round it to four`);
      return [(decades << 14) | (steps / 10 ** decades)];
    },
  });
}

export function text(registers: number): WritableCoding {
  return constant({ ...textCoding(registers), words: (code) => textWords(String(code), registers, " ") });
}

export const EIGHT_DIGITS: WritableCoding = constant({
  registers: 2,
  read: (view, at) => padded(view.getUint32(at), 8),
  words: (code) => [Number(code) >>> 16, Number(code) & 0xffff],
});

/** T9 and T10: hundredths, second, minute, hour, day and month in BCD, then the year. */
export const TIME_AND_DATE: WritableCoding = constant({
  registers: 4,
  read: (view, at) =>
    localMsOf([
      view.getUint16(at + 6),
      ...[5, 4, 3, 2, 1].map((byte) => Number(hexByte(view.getUint8(at + byte)))),
    ]),
  words(code) {
    const [year, month, day, hour, minute, second] = calendarOf(Number(code));
    return [
      ...[second, 100 * minute + hour, 100 * day + month].map((digits) => Number.parseInt(String(digits), 16)),
      year,
    ];
  },
});

/** By the manual's register numbers. */
export function at(register: number, coding: WritableCoding, field: Field): Holding {
  return { address: register - 40000, coding, field };
}

export function passwordField(name: string, label: string): TextField {
  return constant({ ...textField(name, label, "[A-Z]{4}", "4 capital letters"), secret: true });
}

/** By access level. */
export const PASSWORDS = constant([
  undefined,
  passwordField("password", "Password of level 1 or 2, if the meter has one"),
  passwordField("password", "Password of level 2, if the meter has one"),
]);

export function writeWord({ master, slave }: ModbusVisit, register: number, value: number): Promise<void> {
  return master.writeMany(slave, register, [value]);
}

export async function logIn(visit: ModbusVisit, password: string, level: number): Promise<void> {
  await visit.master.writeMany(visit.slave, LOGIN, textWords(password, 2, " "));
  if ((await visit.master.read(visit.slave, READ_HOLDING, ACCESS_LEVEL, 1)).getUint16(0) < level) {
    throw new BusFault(
      "unexpected",
      `the meter does not take this password for level ${level}; wait 5 s before the next try`,
    );
  }
}

/** Runs `work` at an access level. A meter that was unlocked for it is locked again. */
export async function withAccess(
  visit: ModbusVisit,
  level: number,
  password: string | undefined,
  work: () => Promise<void>,
): Promise<void> {
  const lock = async (): Promise<void> => (password ? writeWord(visit, LOCK, 1) : undefined);
  try {
    if (password) await logIn(visit, password, level);
    await work();
  } catch (error) {
    await lock().catch(passOver);
    throw error;
  }
  await lock();
}

/** Writes runs of registers and saves them. If one fails, those before it are taken back. */
export async function writeAndSave(
  visit: ModbusVisit,
  runs: readonly (readonly [start: number, words: number[]])[],
): Promise<void> {
  try {
    for (const [start, words] of runs) await visit.master.writeMany(visit.slave, start, words);
  } catch (error) {
    await writeWord(visit, OPERATOR_COMMAND, ABORT).catch(passOver);
    throw error;
  }
  await writeWord(visit, OPERATOR_COMMAND, SAVE);
}

function runsOf(list: readonly Holding[], codes: Codes): [number, number[]][] {
  return adjoiningRuns(list.filter(({ field }) => codes[field.name] !== undefined)).map((run) => [
    run[0].address,
    run.flatMap(({ coding, field }) => coding.words(codes[field.name] ?? 0)),
  ]);
}

export function ifLocked(level: number): string {
  return `it may be locked and need its password of level ${level}, or be sealed against this change`;
}

type Head = Pick<Setting<ModbusVisit>, "group" | "name" | "title"> & Partial<Setting<ModbusVisit>>;

/** A setting that is kept in holding registers. Only what the user gave is written, but the line's go as one. */
export function stored(head: Head, level: number, list: readonly Holding[]): Setting<ModbusVisit> {
  constant(list);
  const isLink = head.role === "link";
  return {
    kind: "setting",
    fields: list.map(({ field }) => field),
    password: PASSWORDS[level],
    ifRefused: ifLocked(level),
    read: (visit) => readFields(visit, list),
    async write(visit, { given, all, password }: Change) {
      const runs = runsOf(list, isLink ? all : given);
      await withAccess(visit, level, password, () => writeAndSave(visit, runs));
    },
    ...head,
  };
}
