import { BusFault } from "../../protocols/line/fault.ts";
import { READ_HOLDING, READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { padded } from "../../util/numbers.ts";
import { QUANTITIES, quantityId } from "../quantities.ts";
import { type Cell, choiceField, numberField, type Report } from "../shared/controls.ts";
import { shownText } from "../shared/field-values.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { readFields } from "../shared/register-fields.ts";
import { COUNTER_FIELDS } from "./counter-controls.ts";
import { FIXED_COUNTERS, readBlock, SETTINGS } from "./counters.ts";
import { MEASURED, T17 } from "./data-types.ts";
import { at, T1 } from "./holding.ts";

const AVERAGE = 5500;
const MAXIMUM = 5600;
const MINIMUM = 5700;
/** The extremes have nothing before the frequency. */
const FIRST_OFFSET = 5;
const BLOCK_REGISTERS = 86;
const TEMPERATURE_OFFSET = 81;
const LOGGER = 6000;
const HEAD_REGISTERS = 4;
/** The last two registers of either head change with each new interval. */
const TURN_AT = 4;
const MAX_LOGGED = 128;
const DAY_MINUTES = 1440;
const TRIES = 3;

/** Reads a head, a body, and the head again, until the meter has not moved on in between. */
async function readSteadily<T>(
  visit: ModbusVisit,
  start: number,
  readBody: (head: DataView) => Promise<T>,
): Promise<[head: DataView, body: T]> {
  let head = await readBlock(visit, READ_INPUT, start, HEAD_REGISTERS);
  for (let attempt = 0; attempt < TRIES; attempt++) {
    const turn = head.getUint32(TURN_AT);
    const body = await readBody(head);
    head = await readBlock(visit, READ_INPUT, start, HEAD_REGISTERS);
    if (head.getUint32(TURN_AT) === turn) return [head, body];
  }
  throw new BusFault("unexpected", "the meter's interval ends faster than it can be read");
}

function* intervalRows(blocks: readonly DataView[]): Generator<Cell[]> {
  for (const [first, type, ...names] of MEASURED) {
    for (const [index, name] of names.entries()) {
      const byte = 2 * (first - FIRST_OFFSET + index * type.registers);
      yield [name, QUANTITIES[quantityId(name)].unit, ...blocks.map((block) => type.read(block, byte))];
    }
  }
  const [lowest, , highest] = blocks.map((block) => T17.read(block, 2 * (TEMPERATURE_OFFSET - FIRST_OFFSET)));
  yield ["temperature_internal", "°C", lowest, null, highest];
}

const INTERVAL: Report<ModbusVisit> = constant({
  kind: "report",
  name: "interval",
  title: "Minimum, average and maximum of the last interval",
  group: "Reports",
  fields: [
    numberField("duration", "Length", 0, 6553.5, "s"),
    numberField("age", "Ended before", 0, 6553.5, "s"),
    numberField("number", "Number", 0, 0xffff),
  ],
  columns: ["quantity", "unit", "minimum", "average", "maximum"],

  async read(visit) {
    const [head, blocks] = await readSteadily(visit, AVERAGE, async () => {
      const read: DataView[] = [];
      for (const base of [MINIMUM, AVERAGE, MAXIMUM])
        read.push(await readBlock(visit, READ_INPUT, base + FIRST_OFFSET, BLOCK_REGISTERS));
      return read;
    });
    const codes = { duration: head.getUint16(0) / 10, age: head.getUint16(2) / 10, number: head.getUint16(4) };
    return { codes, rows: codes.duration > 0 ? intervalRows(blocks) : [] };
  },
});

function* loggerRows(head: DataView, table: DataView): Generator<Cell[]> {
  const [intervalMinutes, lastMinute] = [head.getUint16(2), head.getInt16(6)];
  for (let index = 0; 2 * index < table.byteLength; index++) {
    const earlier = index * intervalMinutes;
    const minute = (lastMinute + DAY_MINUTES - (earlier % DAY_MINUTES)) % DAY_MINUTES;
    const time = lastMinute < 0 ? null : `${padded(Math.floor(minute / 60), 2)}:${padded(minute % 60, 2)}`;
    yield [earlier, time, T17.read(table, 2 * index)];
  }
}

const RAM_LOGGER: Report<ModbusVisit> = constant({
  kind: "report",
  name: "logger",
  title: "RAM logger",
  group: "Reports",
  help: "Newest first. The meter gives each value as a share of the quantity's nominal value.",
  fields: [
    numberField("parameter", "Quantity, as the maker's OutTypes code", 0, 0xffff),
    numberField("interval", "Interval", 0, 0xffff, "min"),
  ],
  columns: ["minutes before the newest", "meter's time", "% of nominal"],

  async read(visit) {
    const [head, table] = await readSteadily(visit, LOGGER, (first) =>
      readBlock(visit, READ_INPUT, LOGGER + HEAD_REGISTERS, Math.min(MAX_LOGGED, first.getUint16(4))),
    );
    return { codes: { parameter: head.getUint16(0), interval: head.getUint16(2) }, rows: loggerRows(head, table) };
  },
});

const FIXED: Report<ModbusVisit> = constant({
  kind: "report",
  name: "fixed_counters",
  title: "What the fixed counters count",
  group: "Reports",
  help: "The factory sets them, and they cannot be changed.",
  fields: [],
  columns: ["counter", ...COUNTER_FIELDS.map(({ name }) => name)],

  async read(visit) {
    const block = await readBlock(visit, READ_HOLDING, SETTINGS, 4 * FIXED_COUNTERS);
    const rows = Array.from({ length: FIXED_COUNTERS }, (_, counter) => [
      `n${counter + 1}`,
      ...COUNTER_FIELDS.map((field, index) => shownText(field, block.getInt16(8 * counter + 2 * index))),
    ]);
    return { codes: {}, rows };
  },
});

const LEVEL = constant(
  at(
    40010,
    T1,
    choiceField("level", "Access level", [
      [0, 0, "Locked"],
      [1, 1, "Level 1"],
      [2, 2, "Level 2"],
      [3, 3, "Level 2, by the backup password"],
      [4, 4, "Factory"],
    ]),
  ),
);

export const ACCESS: Report<ModbusVisit> = constant({
  kind: "report",
  name: "access",
  title: "Present access level",
  group: "Security",
  fields: [LEVEL.field],
  columns: [],
  read: async (visit) => ({ codes: await readFields(visit, [LEVEL]), rows: [] }),
});

export const REPORTS = constant([INTERVAL, RAM_LOGGER, FIXED]);
