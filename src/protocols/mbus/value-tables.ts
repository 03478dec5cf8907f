import { constant } from "../../util/constant.ts";

/** What a value information field (VIF) says of its record, after EN 13757-3. */
export interface ValueInfo {
  readonly quantity: string;
  readonly unit: string;
  /** One count is factor x 10^exponent units. */
  readonly exponent: number;
  readonly factor: number;
  /** A code is an identifier or a bit field, so it has no sign. */
  readonly form: "number" | "code" | "date";
}

/** Indexed by the VIF without its extension bit. A hole is a reserved code. */
export type ValueTable = readonly (ValueInfo | undefined)[];
type Run = readonly [first: number, entries: readonly ValueInfo[]];

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86_400;
export const SECONDS_TO_DAYS = constant([1, MINUTE, HOUR, DAY]);
const CUBIC_FOOT = 0.028316846592;
const US_GALLON = 0.003785411784;

export function plain(quantity: string, unit = "", form: ValueInfo["form"] = "number"): ValueInfo {
  return { quantity, unit, exponent: 0, factor: 1, form };
}

/** `count` codes, each worth ten times the one before. */
function decades(first: number, count: number, quantity: string, unit: string, exponent: number, factor = 1): Run {
  return [
    first,
    Array.from({ length: count }, (_, n) => ({ ...plain(quantity, unit), exponent: exponent + n, factor })),
  ];
}

/** Months and years have no fixed length in seconds, so they keep their own unit. */
function durations(first: number, quantity: string, steps: readonly (number | string)[] = SECONDS_TO_DAYS): Run {
  return [
    first,
    steps.map((step) =>
      typeof step === "string" ? plain(quantity, step) : { ...plain(quantity, "s"), factor: step },
    ),
  ];
}

function codes(first: number, ...quantities: string[]): Run {
  return [first, quantities.map((quantity) => plain(quantity, "", "code"))];
}

function date(code: number, quantity: string): Run {
  return [code, [plain(quantity, "", "date")]];
}

function table(...runs: Run[]): ValueTable {
  const entries = new Array<ValueInfo | undefined>(128).fill(undefined);
  for (const [first, run] of runs) entries.splice(first, run.length, ...run);
  return constant(entries);
}

export const PRIMARY_TABLE = table(
  decades(0x00, 8, "energy", "Wh", -3),
  decades(0x08, 8, "energy", "J", 0),
  decades(0x10, 8, "volume", "m3", -6),
  decades(0x18, 8, "mass", "kg", -3),
  durations(0x20, "on time"),
  durations(0x24, "operating time"),
  decades(0x28, 8, "power", "W", -3),
  decades(0x30, 8, "power", "W", 0, 1 / HOUR),
  decades(0x38, 8, "volume flow", "m3/h", -6),
  decades(0x40, 8, "volume flow", "m3/h", -7, MINUTE),
  decades(0x48, 8, "volume flow", "m3/h", -9, HOUR),
  decades(0x50, 8, "mass flow", "kg/h", -3),
  decades(0x58, 4, "flow temperature", "°C", -3),
  decades(0x5c, 4, "return temperature", "°C", -3),
  decades(0x60, 4, "temperature difference", "K", -3),
  decades(0x64, 4, "external temperature", "°C", -3),
  decades(0x68, 4, "pressure", "bar", -3),
  date(0x6c, "date"),
  date(0x6d, "date and time"),
  decades(0x6e, 1, "heat cost allocation", "", 0),
  durations(0x70, "averaging duration"),
  durations(0x74, "actuality duration"),
  codes(0x78, "fabrication number", "identification", "bus address"),
  [0x7e, [plain("any quantity"), plain("manufacturer specific")]],
);

export const FB_TABLE = table(
  decades(0x00, 2, "energy", "Wh", 5),
  decades(0x02, 2, "reactive energy", "varh", 3),
  decades(0x04, 2, "apparent energy", "VAh", 3),
  decades(0x08, 2, "energy", "J", 8),
  decades(0x0c, 4, "energy", "J", 5, 4.1868),
  decades(0x10, 2, "volume", "m3", 2),
  decades(0x14, 4, "reactive power", "var", 0),
  decades(0x18, 2, "mass", "kg", 5),
  decades(0x1a, 2, "relative humidity", "%", -1),
  decades(0x20, 1, "volume", "m3", 0, CUBIC_FOOT),
  decades(0x21, 1, "volume", "m3", -1, CUBIC_FOOT),
  decades(0x22, 2, "volume", "m3", -1, US_GALLON),
  decades(0x24, 1, "volume flow", "m3/h", -3, US_GALLON * MINUTE),
  decades(0x25, 1, "volume flow", "m3/h", 0, US_GALLON * MINUTE),
  decades(0x26, 1, "volume flow", "m3/h", 0, US_GALLON),
  decades(0x28, 2, "power", "W", 5),
  decades(0x2a, 1, "angle between voltages", "°", -1),
  decades(0x2b, 1, "angle between voltage and current", "°", -1),
  decades(0x2c, 4, "frequency", "Hz", -3),
  decades(0x30, 2, "power", "W", 8, 1 / HOUR),
  decades(0x34, 4, "apparent power", "VA", 0),
  decades(0x58, 4, "flow temperature", "°F", -3),
  decades(0x5c, 4, "return temperature", "°F", -3),
  decades(0x60, 4, "temperature difference", "°F", -3),
  decades(0x64, 4, "external temperature", "°F", -3),
  decades(0x70, 4, "temperature limit", "°F", -3),
  decades(0x74, 4, "temperature limit", "°C", -3),
  decades(0x78, 8, "cumulated maximum power", "W", -3),
);

export const FD_TABLE = table(
  decades(0x00, 4, "credit", "", -3),
  decades(0x04, 4, "debit", "", -3),
  codes(0x08, "access number", "medium", "manufacturer", "parameter set", "model"),
  codes(0x0d, "hardware version", "firmware version", "software version", "customer location", "customer"),
  codes(0x12, "user access code", "operator access code", "system access code", "developer access code"),
  codes(0x16, "password", "error flags", "error mask", "security key", "digital output", "digital input"),
  codes(0x1c, "baud rate", "response delay in bit times", "retries", "remote control"),
  codes(0x20, "first storage number", "last storage number", "size of storage block", "tariff descriptor"),
  durations(0x24, "storage interval", [...SECONDS_TO_DAYS, "months", "years"]),
  codes(0x2a, "operator specific data", "second of time point"),
  durations(0x2c, "time since last read-out"),
  date(0x30, "start of tariff"),
  durations(0x31, "duration of tariff", [MINUTE, HOUR, DAY]),
  durations(0x34, "period of tariff", [...SECONDS_TO_DAYS, "months", "years"]),
  decades(0x3a, 1, "dimensionless", "", 0),
  codes(0x3b, "wireless container"),
  durations(0x3c, "transmission period"),
  decades(0x40, 16, "voltage", "V", -9),
  decades(0x50, 16, "current", "A", -12),
  codes(0x60, "reset counter", "cumulation counter", "control signal", "day of week", "week number"),
  date(0x65, "time of day change"),
  codes(0x66, "state of parameter activation", "supplier information"),
  durations(0x68, "time since last cumulation", [HOUR, DAY, "months", "years"]),
  durations(0x6c, "battery operating time", [HOUR, DAY, "months", "years"]),
  date(0x70, "date of battery change"),
  decades(0x71, 1, "radio level", "dBm", 0),
  codes(0x72, "summer time rule", "listening window"),
  durations(0x74, "remaining battery life", [DAY]),
  codes(0x75, "meter stops", "manufacturer container"),
);

/** The six-bit unit codes of the fixed data structure (CI 73). */
export const FIXED_TABLE = table(
  decades(0x02, 9, "energy", "Wh", 0),
  decades(0x0b, 9, "energy", "J", 3),
  decades(0x14, 9, "power", "W", 0),
  decades(0x1d, 9, "power", "W", 3, 1 / HOUR),
  decades(0x26, 9, "volume", "m3", -6),
  decades(0x2f, 9, "volume flow", "m3/h", -6),
  decades(0x38, 1, "temperature", "°C", -3),
  decades(0x39, 1, "heat cost allocation", "", 0),
  decades(0x3f, 1, "dimensionless", "", 0),
);
