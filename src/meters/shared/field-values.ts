import { InputError } from "../../util/errors.ts";
import { roundTo } from "../../util/numbers.ts";
import { type Choice, type ChoiceField, type Field, localMsOf, type NumberField } from "./controls.ts";

// Between what users type and see, and the meter's codes.

export type Shown = string | number | (string | number)[] | null;

/** A time field's code for the gateway's own time, which is put in at the moment of writing. */
export const NOW = "now";
const NONE = "none";

function refuse({ name, secret }: Field, text: string, wanted: string): never {
  throw new InputError(`${name}: ${secret ? "this" : `"${text}"`} is not ${wanted}`);
}

function numberIn(text: string): number {
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
}

function parseNumber(field: NumberField, text: string): number {
  const { min, max, step, unit } = field;
  const value = numberIn(text);
  if (value >= min && value <= max && (step === 0 || Number.isInteger(roundTo(value / step, 6)))) return value + 0;
  const steps = step > 0 && step !== 1 ? `, in steps of ${step}` : "";
  return refuse(
    field,
    text,
    `a ${step === 1 ? "whole " : ""}number from ${min} to ${max}${unit ? ` ${unit}` : ""}${steps}`,
  );
}

function parseChoice(field: ChoiceField, text: string): number {
  const lower = text.trim().toLowerCase();
  const wanted = lower === "true" ? "on" : lower === "false" ? "off" : lower;
  const choice = field.choices.find(({ value }) => value === wanted || value === numberIn(wanted));
  return choice?.code ?? refuse(field, text, `one of ${field.choices.map(({ value }) => value).join(", ")}`);
}

/** M-Bus has two digits for the year, and those from 81 on are of the last century. */
function parseTime(field: Field, text: string): number | string {
  if (text.toLowerCase() === NOW) return NOW;
  const parts = /^(20[0-7]\d)-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d))?$/.exec(text);
  const localMs = parts && localMsOf(parts.slice(1).map((part) => Number(part ?? 0)));
  return (
    localMs ??
    refuse(field, text, '"now", or a local time from 2000 to 2079 with no zone, as in 2026-11-30T14:05:00')
  );
}

/** Throws an InputError that names the field, and never repeats a secret. */
export function parseField(field: Field, text: string): number | string {
  switch (field.type) {
    case "number":
      return parseNumber(field, text);
    case "choice":
      return parseChoice(field, text);
    case "flags": {
      const items = text.toLowerCase() === NONE ? [] : text.split(",").filter((item) => item.trim() !== "");
      return items.reduce((mask, item) => mask | parseChoice(field, item), 0);
    }
    case "text":
      return new RegExp(`^(?:${field.pattern})$`).test(text) ? text : refuse(field, text, field.format);
    case "time":
      return parseTime(field, text);
  }
}

function shownFlags(choices: readonly Choice[], mask: number): (string | number)[] {
  const values = choices.filter(({ code }) => mask & code).map(({ value }) => value);
  const unknown = choices.reduce((left, { code }) => left & ~code, mask);
  return unknown ? [...values, `code ${unknown}`] : values;
}

export function shownValue(field: Field, code: number | string | undefined): Shown {
  if (code === undefined || field.secret || Number.isNaN(code)) return null;
  if (typeof code === "string") return code;
  if (field.type === "time") return new Date(code).toISOString().slice(0, 19);
  if (field.type === "flags") return shownFlags(field.choices, code);
  if (field.type === "choice") return field.choices.find((choice) => choice.code === code)?.value ?? `code ${code}`;
  return code;
}

/** As the user would type it. */
export function shownText(field: Field, code: number | string | undefined): string {
  const shown = shownValue(field, code);
  if (shown === null) return field.secret ? "(secret)" : "(no value)";
  return Array.isArray(shown) ? shown.join(",") || NONE : String(shown);
}
