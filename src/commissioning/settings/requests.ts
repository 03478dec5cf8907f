import type { MeterConfig } from "../../config/config.ts";
import type { Codes, Command, Control, Field, Setting } from "../../meters/shared/controls.ts";
import { parseField, type Shown, shownValue } from "../../meters/shared/field-values.ts";
import { endpointOfPort } from "../../platform/serial.ts";
import { InputError } from "../../util/errors.ts";
import { nearest } from "../../util/nearest.ts";
import { ControlRefused } from "./installation.ts";

/** The runner hands each control the visit of its own model's protocol, and need not know which that is. */
export type AnyControl = Control<unknown>;
export type AnySetting = Setting<unknown>;
export type AnyCommand = Command<unknown>;
export type Values = Record<string, Shown>;

/** A write as the user typed it. */
export interface WriteRequest {
  /** By field name. */
  readonly texts: ReadonlyMap<string, string>;
  readonly password?: string;
  readonly isConfirmed?: boolean;
}

export interface Outcome {
  /** False: the meter took the write, but it cannot be read back. */
  readonly verified: boolean;
  readonly message: string;
  readonly values?: Values;
}

export function controlsOf({ model }: MeterConfig): readonly AnyControl[] {
  return ("controls" in model && model.controls) || [];
}

export function controlNamed(meter: MeterConfig, name: string, kind?: AnyControl["kind"]): AnyControl {
  const controls = controlsOf(meter);
  const control = controls.find((each) => each.name === name.toLowerCase());
  if (control && (control.kind === kind || !kind)) return control;
  if (control) throw new ControlRefused("unknown", `${control.name} is a ${control.kind}, not a ${kind}`);
  const names = controls.map((each) => each.name);
  const hint = names.length > 0 ? `the nearest is "${nearest(name, names)}"` : "it has none at all";
  throw new ControlRefused(
    "unknown",
    `the ${meter.model.title} has no ${kind ?? "setting or command"} "${name}"; ${hint}`,
  );
}

/** What the user must confirm, if anything. Without `given`, for any write of the control. */
export function warningOf(meter: MeterConfig, control: AnySetting | AnyCommand, given?: Codes): string | undefined {
  const changesLine =
    control.kind === "setting" &&
    control.role === "link" &&
    control.fields.some(({ name }) => name in meter.line && (!given || name in given));
  if (!changesLine || !endpointOfPort(meter.bus.port)) return control.confirm;
  return "The gateway cannot set a serial server's line: after a change of it, the meter is silent until you set the server alike.";
}

/** Checks all that can be checked without the meter, and gives the codes to write. */
export function checkRequest(meter: MeterConfig, control: AnySetting | AnyCommand, request: WriteRequest): Codes {
  const { fields, name } = control;
  const { texts, password } = request;
  const names = fields.map((field) => field.name);
  const known = names.length > 0 ? `it takes ${names.join(", ")}` : "it takes none";
  for (const typed of texts.keys()) {
    if (!names.includes(typed)) throw new InputError(`${name} has no value "${typed}"; ${known}`);
  }
  // Only a setting that can be read has present values to fill the gaps.
  const mayLeaveOut = control.kind === "setting" && control.read !== undefined && texts.size > 0;
  const given: Record<string, number | string> = {};
  for (const field of fields) {
    const text = texts.get(field.name);
    if (text !== undefined) given[field.name] = parseField(field, text);
    else if (!mayLeaveOut) throw new InputError(`${name}: a value is missing; ${known}`);
    if (control.kind === "command" && field.type === "flags" && given[field.name] === 0) {
      throw new InputError(`${field.name}: choose at least one`);
    }
  }
  if (password !== undefined) {
    if (!control.password) throw new InputError(`${name} takes no password`);
    parseField(control.password, password);
  }
  const warning = warningOf(meter, control, given);
  if (warning && !request.isConfirmed)
    throw new ControlRefused("conflict", `${name} must be confirmed: ${warning}`);
  return given;
}

export function valuesOf(fields: readonly Field[], codes: Codes): Values {
  return Object.fromEntries(fields.map((field) => [field.name, shownValue(field, codes[field.name])]));
}
