/** By field name. */
export type FieldValues = Record<string, string | number | (string | number)[] | null>;

export interface ControlField {
  name: string;
  label: string;
  type: "number" | "choice" | "flags" | "text" | "time";
  unit?: string;
  help?: string;
  /** Never shown or logged. */
  secret?: boolean;
  min?: number;
  max?: number;
  /** 0 allows any fraction. */
  step?: number;
  choices?: readonly { value: string | number; label?: string }[];
  /** A regular expression for the whole text. */
  pattern?: string;
  /** The same in words. */
  format?: string;
  /** What the meter's clock counts in. */
  resolutionMs?: number;
}

/** A setting, command or report of a meter, with all that a form needs to offer it. */
export interface Control {
  kind: "setting" | "command" | "report";
  name: string;
  title: string;
  group: string;
  help?: string;
  path: string;
  readable: boolean;
  /** What cannot be undone. A write then needs `"confirm": true`. */
  confirm?: string;
  password?: ControlField;
  columns?: readonly string[];
  fields: ControlField[];
}

export interface ControlList {
  controls: Control[];
}

export interface Readout {
  values: FieldValues;
  columns?: readonly string[];
  rows?: (string | number | null)[][];
}

export interface Outcome {
  /** False: the meter took the write, but it cannot be read back. */
  verified: boolean;
  message: string;
  values?: FieldValues;
}

/** The fields by name, and `confirm` and `password` where the control asks for them. */
type Write = Record<string, unknown>;

export interface SettingRoutes {
  /** A meter's settings, commands and reports */
  "GET /api/meters/:id/controls": { 200: ControlList };
  /** Reads a setting from the meter */
  "GET /api/meters/:id/settings/:name": { 200: Readout };
  /** Writes a setting, and reads it back */
  "PUT /api/meters/:id/settings/:name": { body: Write; 200: Outcome };
  /** Has the meter carry out a command */
  "POST /api/meters/:id/commands/:name": { body?: Write; 200: Outcome };
  /** Reads a report from the meter */
  "GET /api/meters/:id/reports/:name": { 200: Readout };
}
