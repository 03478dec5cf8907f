import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { type Change, choiceField, clockField, haveFallen, numberField, switchField } from "../shared/controls.ts";
import { hasTransformerInputs } from "./transformers.ts";

// What the Modbus and the M-Bus models' controls have in common.

export const PROTECTION =
  "Com. Protection, which is on in a new meter, is the likely cause: switch it off in the meter's menu";
const TRANSFORMERS_ONLY = "iEM32xx only";
const DIRECT_PULSES = constant([1, 10, 20, 100, 200, 1000]);
const TRANSFORMER_PULSES = constant([0.01, 0.1, 1, 10, 100, 500]);

export const SYSTEM = constant(
  choiceField("system", "Power system", [
    [0, "1ph2w-ln", "1 phase, 2 wires, L-N"],
    [1, "1ph2w-ll", "1 phase, 2 wires, L-L"],
    [2, "1ph3w", "1 phase, 3 wires, L-L-N"],
    [3, "3ph3w", "3 phases, 3 wires"],
    [11, "3ph4w", "3 phases, 4 wires"],
    [13, "1ph4w", "1 phase, 4 wires, several L-N"],
  ]),
);
export const FREQUENCY = constant(choiceField("frequency", "Nominal frequency", [50, 60], "Hz"));

/** In the order of their registers, and of their M-Bus codes. */
export const TRANSFORMERS = constant(
  [
    { ...numberField("vt_primary", "VT primary", 100, 1_000_000, "V"), step: 0 },
    choiceField("vt_secondary", "VT secondary", [100, 110, 115, 120], "V"),
    choiceField("cts", "Number of CTs", [1, 2, 3]),
    numberField("ct_primary", "CT primary", 1, 32_767, "A"),
    choiceField("ct_secondary", "CT secondary", [1, 5], "A"),
    choiceField("vt_connection", "VT connection", [
      [0, "direct", "Direct, no VT"],
      [1, "delta", "Delta, 2 VTs"],
      [2, "wye", "Wye, 3 VTs"],
    ]),
  ].map((field) => ({ ...field, help: TRANSFORMERS_ONLY })),
);

export const TARIFF = constant(choiceField("tariff", "Active tariff", [1, 2, 3, 4]));
export const PULSE_WIDTH = constant(choiceField("width", "Pulse width", [50, 100, 200, 300], "ms"));
export const PULSE_CONSTANT = constant({
  ...choiceField("constant", "Pulse constant", [0.01, 0.1, 1, 10, 20, 100, 200, 500, 1000], "pulses/kWh"),
  help: `iEM31xx and iEM33xx: ${DIRECT_PULSES.join(", ")}. iEM32xx: ${TRANSFORMER_PULSES.join(", ")}`,
});
export const INPUT_CONSTANT = constant({ ...numberField("constant", "Pulses per unit", 1, 10_000), step: 0 });
export const ALARM = constant(switchField("alarm", "Alarm"));
export const PICKUP = constant({ ...numberField("pickup", "Pickup power", 0, 9_999_999, "kW"), step: 0 });

export const CLOCK_HEAD = constant({
  kind: "setting",
  role: "clock",
  name: "clock",
  title: "Clock",
  group: "Clock",
  ifRefused: PROTECTION,
} as const);

export const WIRING_HEAD = constant({
  kind: "setting",
  name: "wiring",
  title: "Wiring and transformers",
  group: "Measurement",
  confirm: "Energy that is counted with a wrong wiring or ratio cannot be corrected.",
  ifRefused: PROTECTION,
} as const);

export const TARIFF_HEAD = constant({
  kind: "setting",
  name: "tariff",
  title: "Active tariff",
  group: "Tariffs",
  ifRefused: 'tariff_mode must be "bus", and Com. Protection may have to be off',
} as const);

export const OVERLOAD_HEAD = constant({
  kind: "setting",
  name: "overload",
  title: "Overload alarm",
  group: "Alarm",
} as const);

export const HISTORY_HEAD = constant({
  kind: "report",
  name: "history",
  title: "Times of the last reset and alarm",
  group: "Reports",
  help: "By the meter's own clock. A time is left empty if that has never happened.",
  columns: [],
} as const);

export const HISTORY_FIELDS = constant(
  [
    ["energy_reset", "Last reset of the partial energy"],
    ["input_reset", "Last reset of the input's count"],
    ["last_alarm", "Last overload alarm"],
  ].map(([name, label]) => ({ ...clockField(1000), name, label })),
);

/** A meter dates what has never happened to the start of its calendar. */
export function unlessNever(localMs: number | string | undefined): number | undefined {
  return typeof localMs === "number" && localMs > Date.UTC(2000, 0, 1) ? localMs : undefined;
}

const COMMAND = constant({ kind: "command", fields: [], isDone: haveFallen } as const);

export const ACKNOWLEDGE_HEAD = constant({
  ...COMMAND,
  name: "acknowledge_overload",
  title: "Acknowledge the overload alarm",
  group: "Alarm",
});

export const RESET_PARTIAL_HEAD = constant({
  ...COMMAND,
  name: "reset_partial",
  title: "Reset the partial counters",
  group: "Resets",
  confirm: "The partial counters and those by phase and by tariff go back to 0. The totals stay.",
  ifRefused: `${PROTECTION}. The 1ph4w system allows no reset either`,
});

export const RESET_INPUT_HEAD = constant({
  ...COMMAND,
  name: "reset_input",
  title: "Reset the input's counter",
  group: "Resets",
  confirm: "The count of the input's pulses goes back to 0.",
});

/** Undefined where the meter gives no model name. */
export function hasTransformers({ product }: Change): boolean | undefined {
  return product ? hasTransformerInputs(product) : undefined;
}

export function checkWiring(change: Change): void {
  const { given, all, product } = change;
  const stated = TRANSFORMERS.find(({ name }) => given[name] !== undefined);
  if (stated && hasTransformers(change) === false) {
    throw new InputError(`${stated.name}: the ${product} is connected directly, and has no transformers`);
  }
  if (stated && Number(all.vt_primary) < Number(all.vt_secondary)) {
    throw new InputError("vt_primary: it cannot be below vt_secondary");
  }
}

export function checkPulseConstant(change: Change): void {
  const { constant: stated } = change.given;
  const allowed = hasTransformers(change) ? TRANSFORMER_PULSES : DIRECT_PULSES;
  if (change.product && typeof stated === "number" && !allowed.includes(stated)) {
    throw new InputError(`constant: the ${change.product} takes ${allowed.join(", ")}`);
  }
}

/** Big-endian. */
export function float32Bytes(value: number): number[] {
  const view = new DataView(new ArrayBuffer(4));
  view.setFloat32(0, value);
  return Array.from(new Uint8Array(view.buffer));
}
