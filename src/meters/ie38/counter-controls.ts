import { READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import {
  type ChoiceRow,
  type Command,
  choiceField,
  flagsField,
  haveFallen,
  numberField,
  numberOf,
  type Setting,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { COUNTER_BLOCK, COUNTER_BLOCK_REGISTERS, countIn, FIXED_COUNTERS, readBlock } from "./counters.ts";
import { at, ifLocked, PASSWORDS, stored, T1, T2, withAccess, writeWord } from "./holding.ts";

const RESET_COUNTERS = 31;
export const COUNTER_NUMBERS = constant(Array.from({ length: 16 }, (_, index) => index + 1));

function kinds(first: number, suffix: string): ChoiceRow[] {
  return ["active", "reactive", "apparent"].map((kind, index) => [first + index, kind + suffix]);
}

/** The four registers of a counter. */
export const COUNTER_FIELDS = constant([
  {
    ...choiceField("counts", "Energy", [
      [0, "off"],
      ...kinds(1, ""),
      ...kinds(5, "-l1"),
      ...kinds(9, "-l2"),
      ...kinds(13, "-l3"),
      ...kinds(33, "-by-phase"),
    ]),
    help: "by-phase: each phase's direction is judged alone",
  },
  {
    ...flagsField("quadrants", "Quadrants and sign", ["q1", "q2", "q3", "q4", "absolute", "inverted"]),
    help: "Active import is q1 and q4, export q2 and q3. Reactive import is q1 and q2",
  },
  { ...numberField("exponent", "Exponent", -3, 6), help: "One count is 10 to this power, in Wh, varh or VAh" },
  flagsField("tariffs", "Tariffs", [1, 2, 3, 4, 5, 6]),
]);

export const COUNTER_SETTINGS: readonly Setting<ModbusVisit>[] = constant(
  COUNTER_NUMBERS.map((counter) =>
    stored(
      {
        group: "Counters",
        name: `counter_${counter}`,
        title: `Counter ${counter}`,
        confirm:
          "The counter's reading then mixes two meanings: note it first. A freeze can be latched only while a counter has the same settings as each billed fixed one.",
      },
      2,
      COUNTER_FIELDS.map((field, index) =>
        at(40433 + 4 * counter + index, field.name === "exponent" ? T2 : T1, field),
      ),
    ),
  ),
);

export const RESET: Command<ModbusVisit> = constant({
  kind: "command",
  name: "reset_counters",
  title: "Reset counters",
  group: "Resets",
  confirm: "The chosen counters go back to 0. The four fixed counters stay.",
  password: PASSWORDS[1],
  ifRefused: ifLocked(1),
  fields: [flagsField("counters", "Counters", COUNTER_NUMBERS)],
  isDone: haveFallen,
  write: (visit, { given, password }) =>
    withAccess(visit, 1, password, () => writeWord(visit, RESET_COUNTERS, numberOf(given, "counters"))),

  async observe(visit, given) {
    const block = await readBlock(visit, READ_INPUT, COUNTER_BLOCK, COUNTER_BLOCK_REGISTERS);
    const chosen = COUNTER_NUMBERS.filter((counter) => numberOf(given, "counters") & (1 << (counter - 1)));
    return chosen.map((counter) => countIn(block, FIXED_COUNTERS + counter - 1));
  },
});
