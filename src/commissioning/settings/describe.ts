import type { MeterConfig } from "../../config/config.ts";
import type { Field } from "../../meters/shared/controls.ts";
import { type AnyControl, warningOf } from "./requests.ts";

/** A field with no word of the meter's codes. */
export type FieldDescription = Pick<Field, "type" | "name" | "label" | "unit" | "help" | "secret"> & {
  readonly min?: number;
  readonly max?: number;
  readonly step?: number;
  readonly choices?: readonly { readonly value: string | number; readonly label?: string }[];
  readonly pattern?: string;
  readonly format?: string;
};

/** All that a form or a command line needs to offer a control. */
export interface Description extends Pick<AnyControl, "kind" | "name" | "title" | "group" | "help"> {
  readonly readable: boolean;
  readonly confirm?: string;
  readonly password?: FieldDescription;
  readonly columns?: readonly string[];
  readonly fields: readonly FieldDescription[];
}

export function describeField(field: Field): FieldDescription {
  if (field.type !== "choice" && field.type !== "flags") return field;
  return { ...field, choices: field.choices.map(({ value, label }) => ({ value, label })) };
}

/** Without the fields, which are many and can be described one at a time. */
export function describeHead(meter: MeterConfig, control: AnyControl): Omit<Description, "fields"> {
  const { kind, name, title, group, help } = control;
  if (control.kind === "report")
    return { kind, name, title, group, help, readable: true, columns: control.columns };
  const readable = control.kind === "setting" && control.read !== undefined;
  return {
    kind,
    name,
    title,
    group,
    help,
    readable,
    confirm: warningOf(meter, control),
    password: control.password,
  };
}
