import type { Control, ControlField } from "../../client/shapes.ts";
import { typedNumber } from "../../format/typed-numbers.ts";
import { capitalised } from "../../format/values.ts";
import type { Field, FieldValue } from "../../parts/field.tsx";
import type { Values } from "../../parts/form.tsx";

/** The gateway checks texts, and says in words what is wrong with one. */
export function formField(declared: ControlField, required = false): Field {
  const { name, label, unit, type, choices, min, max, step } = declared;
  const limits = {
    number: `${typedNumber(String(min))} to ${typedNumber(String(max))}`,
    text: declared.format,
    time: "“now”, or such as 2026-11-01T06:00:00",
  };
  const hints = [declared.help, limits[type as keyof typeof limits]].filter((hint) => hint !== undefined);
  const help = hints.map((hint) => `${capitalised(hint).replace(/\.$/, "")}.`).join(" ");
  const field = { name, label, unit, help, choices, required };
  if (declared.secret) return { ...field, type: "password" };
  if (type === "time") return { ...field, suggestions: ["now"] };
  if (type === "number") return { ...field, type, min, max, step };
  return type === "flags" ? { ...field, type } : field;
}

function written(value: FieldValue): FieldValue {
  return Array.isArray(value) ? value.join(",") || "none" : value;
}

/** The body of a write. An emptied text is sent as such, and any other empty field is left out. */
export function bodyOf({ fields, kind }: Control, values: Values): Values {
  const sent = fields.filter(({ name }) => name in values);
  const emptyOf = ({ type, secret }: ControlField) =>
    type === "flags" ? "none" : type === "text" && kind === "setting" && !secret ? "" : undefined;
  return Object.fromEntries(sent.map((field) => [field.name, written(values[field.name]) ?? emptyOf(field)]));
}
