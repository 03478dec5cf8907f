import { constant } from "../../util/constant.ts";
import {
  asciiField,
  type Control,
  calendarOf,
  choiceField,
  clockField,
  inOrder,
  numberField,
  numberOf,
  switchField,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { textCoding, textWords } from "../shared/register-fields.ts";
import { floatWords, reserved, SET_COMMUNICATION } from "./command-interface.ts";
import * as iem from "./fields.ts";
import {
  at,
  clearing,
  DATETIME,
  FLAG,
  FLOAT,
  history,
  named,
  setting,
  unreadable,
  WORD,
  word,
} from "./modbus-builders.ts";

const PHASES_AND_WIRES: Readonly<Record<number, readonly number[] | undefined>> = constant({
  0: [1, 2],
  1: [1, 2],
  2: [1, 3],
  3: [3, 3],
  11: [3, 4],
  13: [1, 4],
});
const OVERLOAD_ALARM_ID = 9;
const KWH_PULSES = 3;
const KVARH_PULSES = 6;
const RESET_BY_INPUT = 5;

const WIRING = setting(
  iem.WIRING_HEAD,
  [
    at(2016, WORD, iem.SYSTEM),
    at(2017, WORD, iem.FREQUENCY),
    ...[2026, 2028, 2029, 2030, 2031, 2036].map((register, index) =>
      at(register, index === 0 ? FLOAT : WORD, iem.TRANSFORMERS[index]),
    ),
  ],
  2000,
  (all, change) => {
    iem.checkWiring(change);
    const system = numberOf(all, "system");
    // They are reserved on a meter that is connected directly, and it does not give them.
    const [vtPrimary, vtSecondary, cts, ctPrimary, ctSecondary, vtConnection] = iem.TRANSFORMERS.map(({ name }) =>
      iem.hasTransformers(change) ? numberOf(all, name) : Number(all[name] ?? 0),
    );
    const supply = [...(PHASES_AND_WIRES[system] ?? reserved(2)), system, numberOf(all, "frequency")];
    return [
      ...supply,
      ...reserved(8),
      ...floatWords(vtPrimary),
      vtSecondary,
      cts,
      ctPrimary,
      ctSecondary,
      ...reserved(4),
      vtConnection,
    ];
  },
);

const COMMUNICATION = setting(
  { ...named("Communication", "communication", "Address and line"), role: "link", ifRefused: iem.PROTECTION },
  [
    at(6501, WORD, numberField("address", "Address", 1, 247)),
    at(6502, WORD, choiceField("baud", "Baud rate", inOrder([9600, 19200, 38400]), "Bd")),
    at(6503, WORD, choiceField("parity", "Parity", inOrder(["even", "odd", "none"]))),
  ],
  SET_COMMUNICATION,
  (all) => [0, 0, numberOf(all, "address"), numberOf(all, "baud"), numberOf(all, "parity"), 0],
);

const CLOCK = setting(iem.CLOCK_HEAD, [at(1845, DATETIME, clockField(1000))], 1003, (all) => [
  ...calendarOf(numberOf(all, "time")),
  0,
]);

const RESET_PARTIAL = clearing(iem.RESET_PARTIAL_HEAD, 2020, 3256, 4);

export const BASIC_CONTROLS: readonly Control<ModbusVisit>[] = constant([
  COMMUNICATION,
  CLOCK,
  WIRING,
  RESET_PARTIAL,
  history(3252),
]);

const TARIFFS = constant([
  unreadable(
    "Tariffs",
    2060,
    choiceField("tariff_mode", "What switches the tariff", [
      [0, "off", "No tariffs"],
      [1, "bus", "The bus"],
      [2, "input", "The digital input"],
      [4, "clock", "The meter's clock"],
    ]),
    iem.PROTECTION,
  ),
  setting(
    iem.TARIFF_HEAD,
    [
      at(
        4191,
        word((tariff) => (tariff <= 4 && tariff) || undefined),
        iem.TARIFF,
      ),
    ],
    2008,
    (all) => [numberOf(all, "tariff")],
  ),
]);

const OUTPUTS = constant([
  setting(
    named("Output", "pulse_output", "Pulse output"),
    [
      at(
        9673,
        word((mode) => (mode === KWH_PULSES || mode === KVARH_PULSES ? mode : 0)),
        choiceField("mode", "Energy", [
          [0, "off"],
          [KWH_PULSES, "active"],
          [KVARH_PULSES, "reactive"],
        ]),
      ),
      at(2132, FLOAT, iem.PULSE_CONSTANT),
    ],
    2003,
    (all, change) => {
      iem.checkPulseConstant(change);
      const mode = numberOf(all, "mode");
      return [mode || KWH_PULSES, Math.sign(mode), ...floatWords(numberOf(all, "constant")), ...reserved(8)];
    },
  ),
  setting(named("Output", "pulse_width", "Pulse width"), [at(2129, WORD, iem.PULSE_WIDTH)], 2038, (all) => [
    0,
    numberOf(all, "width"),
  ]),
  unreadable("Output", 2039, choiceField("led", "Energy that the LED shows", inOrder(["active", "reactive"]))),
]);

const INPUTS = constant([
  setting(
    named("Input", "input_metering", "Counting pulses at the input"),
    [
      at(7055, FLAG, switchField("metering", "Counting")),
      at(7032, textCoding(20), asciiField("label", "Label", 40)),
      at(7052, FLOAT, iem.INPUT_CONSTANT),
    ],
    6014,
    (all) => [
      1,
      ...textWords(String(all.label ?? ""), 20, "\0"),
      ...floatWords(numberOf(all, "constant")),
      0,
      numberOf(all, "metering"),
    ],
  ),
  setting(
    named("Input", "input_reset", "Partial reset by the input"),
    [
      at(
        7274,
        word((mode) => Number(mode === RESET_BY_INPUT)),
        switchField("resets", "The input resets the partial counters"),
      ),
    ],
    6017,
    (all) => [numberOf(all, "resets")],
  ),
]);

const ALARM = constant([
  setting(iem.OVERLOAD_HEAD, [at(45001, FLAG, iem.ALARM), at(45002, FLOAT, iem.PICKUP)], 7000, (all) => [
    OVERLOAD_ALARM_ID,
    ...reserved(3),
    numberOf(all, "alarm"),
    ...floatWords(numberOf(all, "pickup")),
    ...reserved(13),
  ]),
  setting(
    named("Alarm", "overload_output", "Overload alarm at the output"),
    [at(45004, FLAG, switchField("output", "The output shows the alarm"))],
    20000,
    (all) => [...reserved(4), numberOf(all, "output")],
  ),
  clearing(iem.ACKNOWLEDGE_HEAD, 20001, 45006, 1),
]);

const PHASE_NAMES = setting(
  named("Measurement", "phase_names", "Names of the phases in the 1ph4w system"),
  [1, 2, 3].map((phase) => at(56995 + 5 * phase, textCoding(5), asciiField(`l${phase}`, `Phase ${phase}`, 10))),
  6018,
  ({ l1, l2, l3 }) => [l1, l2, l3].flatMap((name) => textWords(String(name ?? ""), 5, "\0")),
);

export const FULL_CONTROLS: readonly Control<ModbusVisit>[] = constant([
  COMMUNICATION,
  CLOCK,
  WIRING,
  PHASE_NAMES,
  ...TARIFFS,
  ...OUTPUTS,
  ...INPUTS,
  ...ALARM,
  RESET_PARTIAL,
  clearing(iem.RESET_INPUT_HEAD, 2023, 3558, 4),
  history(3252, 3554, 45007),
]);
