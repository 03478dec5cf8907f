import { BusFault } from "../../protocols/line/fault.ts";
import { REAL } from "../../protocols/mbus/data-field.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import { constant } from "../../util/constant.ts";
import { BAUD_RATE, DATA_SEND, PRIMARY_ADDRESS, sendTo } from "../generic/link-controls.ts";
import {
  type Change,
  type Codes,
  type Command,
  type Control,
  calendarOf,
  choiceField,
  clockField,
  type Field,
  numberOf,
  passOver,
  type Report,
  type Setting,
} from "../shared/controls.ts";
import type { MbusVisit } from "../shared/model.ts";
import { numberIn } from "../shared/telegrams.ts";
import * as iem from "./fields.ts";

/** A field, with the DIF and the maker's VIFE that write it. */
type Row = readonly [dif: number, code: number, field: Field];

const INT16 = 0x02;
const EXTENDED = 0x80;
const MAKERS_VIF = 0xff;
const STANDARD_VIF = 0xfd;
/** The VIFEs that end a record. */
const REPLACE = 0x00;
const CLEAR = 0x07;
const OUTPUT_MODE = 0x1a;
const INPUT_MODE = 0x1b;
const TARIFF = 0x10;
const ALARM = 0x34;

/** The code under which a record of the read-out is written. */
function codeOf({ info, makerCode }: DataRecord): number | undefined {
  if (info.quantity === "digital output") return OUTPUT_MODE;
  if (info.quantity === "digital input") return INPUT_MODE;
  return info.quantity === "manufacturer specific" ? makerCode : undefined;
}

/** Hands over records until `take` has found what it wants in a telegram, or the read-out ends. */
async function search({ master, slave }: MbusVisit, take: (record: DataRecord) => boolean): Promise<void> {
  let isFound = false;
  await master.open(slave);
  for (let round = 0; round < 2 && !isFound; round++) {
    // The meter may have stayed on a later telegram.
    if (round > 0) await master.restart(slave);
    await master.readOut(slave, (telegram) => {
      const { more } = telegram.readRecords((record) => {
        if (take(record)) isFound = true;
      });
      return more && !isFound;
    });
  }
  if (!isFound) throw new BusFault("unexpected", "the meter's read-out lacks this setting");
}

/** The rows must stand in one telegram. */
async function readRows(visit: MbusVisit, rows: readonly Row[]): Promise<Codes> {
  const codes: Record<string, number | undefined> = {};
  await search(visit, (record) => {
    const row = rows.find(([, code]) => code === codeOf(record));
    if (!row) return false;
    const value = numberIn(record);
    // The alarm reads 0100 for "on", and tariff 0 is none.
    codes[row[2].name] = row[1] === ALARM ? Math.sign(value) : row[1] === TARIFF ? value || undefined : value;
    return true;
  });
  return codes;
}

async function writeRow(visit: MbusVisit, row: Row, value: number): Promise<void> {
  const [dif, code, field] = row;
  const data = dif === REAL ? iem.float32Bytes(value).reverse() : [value & 0xff, value >> 8];
  const send = (vif: number): Promise<void> =>
    sendTo(visit, DATA_SEND, [dif, vif, code | EXTENDED, REPLACE, ...data]);
  if (code !== INPUT_MODE && code !== OUTPUT_MODE) return send(MAKERS_VIF);
  // The manual calls these two codes the maker's, but the read-out has them in the standard's table.
  await send(MAKERS_VIF).catch(passOver);
  if ((await readRows(visit, [row]))[field.name] !== value) await send(STANDARD_VIF);
}

/** Each field that the user gave goes in a telegram of its own. */
function setting(
  head: Omit<Setting<MbusVisit>, "fields" | "write">,
  rows: readonly Row[],
  check?: (change: Change) => void,
): Setting<MbusVisit> {
  constant(rows);
  return {
    read: (visit) => readRows(visit, rows),
    ...head,
    fields: rows.map(([, , field]) => field),
    async write(visit, change) {
      check?.(change);
      for (const row of rows) {
        const value = change.given[row[2].name];
        if (typeof value === "number") await writeRow(visit, row, value);
      }
    },
  };
}

function clearing(
  head: Omit<Command<MbusVisit>, "write">,
  vif: number,
  code: number,
  isWatched: (record: DataRecord) => boolean,
): Command<MbusVisit> {
  return {
    ...head,
    write: (visit) => sendTo(visit, DATA_SEND, [0x00, vif, code | EXTENDED, CLEAR]),
    async observe(visit) {
      const counts: number[] = [];
      await search(
        visit,
        (record) => record.coding !== REAL && isWatched(record) && counts.push(numberIn(record)) > 0,
      );
      return counts;
    },
  };
}

const CLOCK: Setting<MbusVisit> = constant({
  ...iem.CLOCK_HEAD,
  fields: [clockField(60_000)],

  async read(visit) {
    let time: number | undefined;
    await search(visit, ({ info, makerCode, value }) => {
      if (info.quantity !== "date and time" || makerCode !== undefined) return false;
      if (typeof value === "string") time = Date.parse(`${value}Z`);
      return true;
    });
    return { time };
  },

  write(visit, { all }) {
    const [fullYear, month, day, hour, minute] = calendarOf(numberOf(all, "time"));
    const year = fullYear % 100;
    return sendTo(visit, DATA_SEND, [
      0x04,
      0x6d,
      minute,
      hour,
      day | ((year & 7) << 5),
      month | ((year >> 3) << 4),
    ]);
  },
});

/** The maker's codes of the times, in the order of their fields. */
const HISTORY_CODES = constant([0x0c, 0x0e, 0x39]);

const HISTORY: Report<MbusVisit> = constant({
  ...iem.HISTORY_HEAD,
  fields: iem.HISTORY_FIELDS,

  async read(visit) {
    const codes: Record<string, number | undefined> = {};
    await search(visit, ({ info, makerCode, value }) => {
      const at = info.quantity === "date and time" ? HISTORY_CODES.indexOf(makerCode ?? 0) : -1;
      if (at >= 0) codes[iem.HISTORY_FIELDS[at].name] = iem.unlessNever(Date.parse(`${value}Z`));
      return Object.keys(codes).length === HISTORY_CODES.length;
    });
    return { codes, rows: [] };
  },
});

export const IEM3X35_CONTROLS: readonly Control<MbusVisit>[] = constant([
  { ...PRIMARY_ADDRESS, ifRefused: iem.PROTECTION },
  { ...BAUD_RATE, ifRefused: iem.PROTECTION },
  CLOCK,
  setting(
    iem.WIRING_HEAD,
    [
      [INT16, 0x23, iem.SYSTEM],
      [INT16, 0x24, iem.FREQUENCY],
      ...iem.TRANSFORMERS.map((field, index): Row => [index === 0 ? REAL : INT16, 0x26 + index, field]),
    ],
    iem.checkWiring,
  ),
  setting(
    {
      kind: "setting",
      name: "tariff_mode",
      title: "What switches the tariff",
      group: "Tariffs",
      read: undefined,
      ifRefused: iem.PROTECTION,
    },
    [
      [
        INT16,
        0x11,
        choiceField("tariff_mode", "What switches the tariff", [
          [0, "off", "No tariffs"],
          [1, "bus", "The bus"],
        ]),
      ],
    ],
  ),
  setting(iem.TARIFF_HEAD, [[INT16, TARIFF, iem.TARIFF]]),
  setting(
    { kind: "setting", name: "output", title: "Digital output", group: "Output" },
    [
      [
        INT16,
        OUTPUT_MODE,
        choiceField("mode", "Function", [
          [0xffff, "off"],
          [2, "alarm", "Overload alarm"],
          [3, "pulses", "Energy pulses"],
        ]),
      ],
      [REAL, 0x2e, iem.PULSE_CONSTANT],
      [INT16, 0x2c, iem.PULSE_WIDTH],
    ],
    iem.checkPulseConstant,
  ),
  setting({ kind: "setting", name: "input", title: "Digital input", group: "Input" }, [
    [
      INT16,
      INPUT_MODE,
      choiceField("mode", "Function", [
        [0, "status", "Show its state"],
        [3, "metering", "Count pulses"],
        [5, "reset", "Reset the partial counters"],
      ]),
    ],
    [REAL, 0x2f, iem.INPUT_CONSTANT],
  ]),
  setting(iem.OVERLOAD_HEAD, [
    [REAL, 0x35, iem.PICKUP],
    [INT16, ALARM, iem.ALARM],
  ]),
  clearing(iem.ACKNOWLEDGE_HEAD, MAKERS_VIF, 0x38, (record) => codeOf(record) === 0x38),
  clearing(
    iem.RESET_PARTIAL_HEAD,
    MAKERS_VIF,
    0x0d,
    ({ info, makerCode }) => info.quantity === "energy" && makerCode === 0x0d,
  ),
  clearing(iem.RESET_INPUT_HEAD, STANDARD_VIF, 0x61, ({ info }) => info.quantity === "cumulation counter"),
  HISTORY,
]);
