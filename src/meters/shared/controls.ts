import { BusFault } from "../../protocols/line/fault.ts";

/** `value` is what users type and see, `code` is the meter's own. */
export interface Choice {
  readonly code: number;
  readonly value: string | number;
  readonly label?: string;
}

interface FieldBase {
  /** Never "confirm" or "password", which requests use. */
  readonly name: string;
  readonly label: string;
  readonly unit?: string;
  readonly help?: string;
  /** Never shown or logged. */
  readonly secret?: boolean;
}

export interface NumberField extends FieldBase {
  readonly type: "number";
  readonly min: number;
  readonly max: number;
  /** 0 allows any fraction. */
  readonly step: number;
}

/** One choice, or as "flags" any number of them, whose codes are then bit masks. */
export interface ChoiceField extends FieldBase {
  readonly type: "choice" | "flags";
  readonly choices: readonly Choice[];
}

export interface TextField extends FieldBase {
  readonly type: "text";
  /** A regular expression for the whole text, and the same in words. */
  readonly pattern: string;
  readonly format: string;
}

/** A meter's local time, which drivers get as the Unix milliseconds that show the same digits in UTC. */
export interface TimeField extends FieldBase {
  readonly type: "time";
  /** What the meter's clock counts in. */
  readonly resolutionMs: number;
}

export type Field = NumberField | ChoiceField | TextField | TimeField;

/** By field name, as the meter has them: a choice is its code. What the meter lacks is undefined. */
export type Codes = Readonly<Record<string, number | string | undefined>>;

/** A write that has passed the checks of its fields. */
export interface Change {
  /** What the user gave. */
  readonly given: Codes;
  /** The same, over what the meter holds now. */
  readonly all: Codes;
  readonly password?: string;
  /** The model name that the meter gives, where its series differ. */
  readonly product?: string;
}

interface ControlBase {
  readonly name: string;
  readonly title: string;
  /** The heading under which it is listed. */
  readonly group: string;
  readonly help?: string;
  readonly fields: readonly Field[];
}

interface Writable<Visit> extends ControlBase {
  /** What cannot be undone, in a sentence. The user must then confirm. */
  readonly confirm?: string;
  /** The meter's password, if it may ask for one. */
  readonly password?: TextField;
  /** The likely cause if the meter refuses a write, or acknowledges it and does not carry it out. */
  readonly ifRefused?: string;
  /** Sends the change once. Throws an InputError before anything is sent, or a BusFault. */
  write(visit: Visit, change: Change): Promise<void>;
}

/** Values that are written together. Writing them twice does no harm. */
export interface Setting<Visit> extends Writable<Visit> {
  readonly kind: "setting";
  /**
   * - "link": the fields `address`, `secondary`, `baud`, `parity` and `stopBits` say where the meter answers.
   * - "clock": the field `time` is the meter's clock.
   * - "latch": any value but 0 makes the meter overwrite its freeze registers by itself.
   */
  readonly role?: "link" | "clock" | "latch";
  read?(visit: Visit): Promise<Codes>;
  /** In place of `read`, for a value that is never shown: whether the meter has it. */
  holds?(visit: Visit, given: Codes): Promise<boolean>;
  /** For a value that the meter forgets when it restarts: whether it shows a restart within the last `seconds`. */
  hasRestarted?(visit: Visit, seconds: number): Promise<boolean>;
}

/** An action. Its fields are its parameters, and all are required. It is never sent twice. */
export interface Command<Visit> extends Writable<Visit> {
  readonly kind: "command";
  /** Reads what the command should change: called before it and after it. */
  observe?(visit: Visit, given: Codes): Promise<readonly number[]>;
  /** Whether the two observations show that it was carried out; undefined if they cannot tell. */
  isDone?(before: readonly number[], after: readonly number[]): boolean | undefined;
}

export type Cell = string | number | null;

/** Data that is read on request only: some fields, and a table. */
export interface Report<Visit> extends ControlBase {
  readonly kind: "report";
  readonly columns: readonly string[];
  read(visit: Visit): Promise<{ readonly codes: Codes; readonly rows: Iterable<readonly Cell[]> }>;
}

export type Control<Visit> = Setting<Visit> | Command<Visit> | Report<Visit>;

export function numberField(name: string, label: string, min: number, max: number, unit?: string): NumberField {
  return { type: "number", name, label, min, max, step: 1, unit };
}

/** A bare number is its own code. */
export type ChoiceRow = number | readonly [code: number, value: string | number, label?: string];

export function choiceField(name: string, label: string, rows: readonly ChoiceRow[], unit?: string): ChoiceField {
  const choices = rows.map((row) =>
    typeof row === "number" ? { code: row, value: row } : { code: row[0], value: row[1], label: row[2] },
  );
  return { type: "choice", name, label, choices, unit };
}

/** Choices whose codes count up from `first`. */
export function inOrder(values: readonly (string | number)[], first = 0): ChoiceRow[] {
  return values.map((value, index) => [first + index, value]);
}

export function switchField(name: string, label: string): ChoiceField {
  return choiceField(name, label, inOrder(["off", "on"]));
}

/** The values are those of bit 0 and up; "" skips a bit. */
export function flagsField(name: string, label: string, values: readonly (string | number)[]): ChoiceField {
  const choices = values.map((value, bit) => ({ code: 1 << bit, value })).filter(({ value }) => value !== "");
  return { type: "flags", name, label, choices };
}

export function textField(name: string, label: string, pattern: string, format: string): TextField {
  return { type: "text", name, label, pattern, format };
}

/** Meters' displays and registers hold one byte a character. */
export function asciiField(name: string, label: string, length: number): TextField {
  return textField(name, label, `[ -~]{0,${length}}`, `up to ${length} ASCII characters`);
}

export function clockField(resolutionMs: number): TimeField {
  return { type: "time", name: "time", label: "Date and time", resolutionMs };
}

/** The year, month, day, hour, minute and second of a time field's code. */
export function calendarOf(localMs: number): number[] {
  const date = new Date(localMs);
  return [
    date.getUTCFullYear(),
    date.getUTCMonth() + 1,
    date.getUTCDate(),
    date.getUTCHours(),
    date.getUTCMinutes(),
    date.getUTCSeconds(),
  ];
}

/** The reverse of `calendarOf`; undefined for a time that no calendar has. */
export function localMsOf(parts: readonly number[]): number | undefined {
  const localMs = Date.UTC(parts[0], parts[1] - 1, parts[2], parts[3], parts[4], parts[5]);
  return calendarOf(localMs).every((part, index) => part === parts[index]) ? localMs : undefined;
}

/** For a value that a write must repeat, so that nothing is made up in its place. */
export function numberOf(codes: Codes, name: string): number {
  const code = codes[name];
  if (typeof code !== "number")
    throw new BusFault("unexpected", `the meter does not give its ${name}; state it too`);
  return code;
}

/** For counters: nothing but a reset makes one fall. */
export function haveFallen(before: readonly number[], after: readonly number[]): boolean | undefined {
  if (!before.some((count) => count !== 0 && !Number.isNaN(count))) return undefined;
  return before.some((count, index) => Math.abs(after[index]) < Math.abs(count));
}

/** For a step that tidies up after a write, and whose fault must not hide the write's outcome. */
export function passOver(error: unknown): void {
  if (!(error instanceof BusFault)) throw error;
}
