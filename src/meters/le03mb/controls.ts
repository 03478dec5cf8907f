import { BusFault } from "../../protocols/line/fault.ts";
import { ADDRESS_AT, CI_AT, CONTROL_AT, DATA_AT } from "../../protocols/mbus/frame.ts";
import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { padded } from "../../util/numbers.ts";
import {
  BAUD_RATE,
  bcdBytes,
  DATA_SEND,
  firstTelegram,
  PRIMARY_ADDRESS,
  SECONDARY_ADDRESS,
  sendTo,
} from "../generic/link-controls.ts";
import {
  type ChoiceField,
  type Command,
  type Control,
  choiceField,
  haveFallen,
  inOrder,
  numberField,
  numberOf,
  type Setting,
  textField,
} from "../shared/controls.ts";
import type { MbusVisit } from "../shared/model.ts";
import { numberIn } from "../shared/telegrams.ts";

/** The maker's own C field. Each of its settings is read with one CI, and written with the next. */
const MAKERS_CONTROL = 0x11;
const PASSWORD = 0x03;
const MEASUREMENT_MODE = 0x09;
const RESET = 0x0d;
const PULSE_MODE = 0x10;
const PULSE_CONSTANT = 0x12;
/** After the header: a DIF, FD 3A and four bytes. The DIF announces two, so they are read by position. */
const TIMES_AT = DATA_AT + 15;

async function ask({ master, slave }: MbusVisit, ci: number, length: number): Promise<Uint8Array> {
  await master.open(slave);
  const reply = await master.ask(
    slave,
    MAKERS_CONTROL,
    ci,
    (frame) =>
      frame[CONTROL_AT] === MAKERS_CONTROL &&
      frame.length === DATA_AT + length + 2 &&
      (slave.secondary !== undefined || frame[ADDRESS_AT] === slave.address) &&
      // Section 9.15 shows the pulse mode's CI in the reply about the constant.
      (frame[CI_AT] === ci || (ci === PULSE_CONSTANT && frame[CI_AT] === PULSE_MODE)),
  );
  return reply.subarray(DATA_AT, DATA_AT + length);
}

function oneByte(group: string, ci: number, field: ChoiceField): Setting<MbusVisit> {
  return {
    kind: "setting",
    name: field.name,
    title: field.label,
    group,
    fields: [field],
    read: async (visit) => ({ [field.name]: (await ask(visit, ci, 1))[0] }),
    write: (visit, { all }) => sendTo(visit, ci + 1, [numberOf(all, field.name)], MAKERS_CONTROL),
  };
}

const TIME_FIELDS = constant([
  choiceField("demand", "Demand interval", [5, 10, 15, 30, 60], "min"),
  numberField("slide", "Slide time", 1, 60, "min"),
  { ...numberField("scroll", "Display time", 0, 99, "s"), help: "0: the display does not scroll" },
  { ...numberField("backlight", "Backlight time", 0, 99, "min"), help: "0: always on" },
]);

const TIMES: Setting<MbusVisit> = constant({
  kind: "setting",
  name: "times",
  title: "Demand and display times",
  group: "Measurement",
  fields: TIME_FIELDS,

  async read({ master, slave }) {
    await master.open(slave);
    const { frame } = await master.requestSpecial(slave, DATA_SEND, [0x30, 0x81]);
    if (frame.length !== TIMES_AT + 6)
      throw new BusFault("unexpected", "the meter sent another telegram than its times");
    return Object.fromEntries(
      TIME_FIELDS.map(({ name }, index) => [name, Number(hexByte(frame[TIMES_AT + index]))]),
    );
  },

  write(visit, { all }) {
    const digits = TIME_FIELDS.map(({ name }) => padded(numberOf(all, name), 2)).join("");
    return sendTo(visit, DATA_SEND, [0x30, 0x01, ...bcdBytes(digits)]);
  },
});

async function passwordWord(visit: MbusVisit): Promise<number> {
  const [high, low] = await ask(visit, PASSWORD, 2);
  return (high << 8) | low;
}

const KEYPAD_PASSWORD: Setting<MbusVisit> = constant({
  kind: "setting",
  name: "keypad_password",
  title: "Password of the set-up menu",
  group: "Security",
  confirm: "The old password is lost, and the gateway never shows one.",
  fields: [{ ...textField("new_password", "New password", "\\d{4}", "4 digits"), secret: true }],

  // The manual does not say whether the two bytes are BCD. The present ones may show that they are not.
  async write(visit, { given }) {
    const isBcd = /^\d+$/.test((await passwordWord(visit)).toString(16));
    const word = Number.parseInt(String(given.new_password), isBcd ? 16 : 10);
    await sendTo(visit, PASSWORD + 1, [word >> 8, word & 0xff], MAKERS_CONTROL);
  },

  async holds(visit, given) {
    const word = await passwordWord(visit);
    return [16, 10].some((base) => Number.parseInt(String(given.new_password), base) === word);
  },
});

const RESET_PARTIAL: Command<MbusVisit> = constant({
  kind: "command",
  name: "reset_partial",
  title: "Reset the resettable counters",
  group: "Resets",
  confirm: "The six resettable energy counters go back to 0. The totals stay.",
  fields: [],
  write: (visit) => sendTo(visit, RESET, [], MAKERS_CONTROL),
  isDone: haveFallen,

  async observe(visit) {
    const counts: number[] = [];
    (await firstTelegram(visit)).readRecords((record) => counts.push(numberIn(record)));
    return counts.filter((_, position) => position % 6 >= 3);
  },
});

/** Section 9 of the manual. */
export const LE03MB_CONTROLS: readonly Control<MbusVisit>[] = constant([
  PRIMARY_ADDRESS,
  {
    ...SECONDARY_ADDRESS,
    title: "Identification",
    fields: [
      ...SECONDARY_ADDRESS.fields,
      textField("manufacturer", "Manufacturer", "[A-Z]{3}", "3 capital letters"),
      numberField("version", "Generation", 0, 254),
      { ...numberField("medium", "Medium", 0, 254), help: "2 is electricity" },
    ],
  },
  BAUD_RATE,
  {
    ...oneByte(
      "Measurement",
      MEASUREMENT_MODE,
      choiceField("measurement_mode", "Measurement mode", [
        [1, "active", "Import"],
        [2, "active+reactive", "Import + export"],
        [3, "active-reactive", "Import - export"],
      ]),
    ),
    // The choices keep the manual's words as their values. Eastron's twins show that it means the two directions.
    help: "What the total on the meter's display adds up. The manual calls import and export active and reactive energy.",
    confirm:
      "This changes the total on the meter's display. Import and export, which are billed, stay as they are.",
  },
  TIMES,
  oneByte(
    "Pulse output",
    PULSE_MODE,
    choiceField("pulse_mode", "Energy that pulse output 1 counts", [
      [1, "import", "Active import"],
      [2, "total", "Active import and export"],
      [4, "export", "Active export"],
      [5, "reactive-import", "Reactive import"],
      [6, "reactive-total", "Reactive import and export"],
      [8, "reactive-export", "Reactive export"],
    ]),
  ),
  oneByte(
    "Pulse output",
    PULSE_CONSTANT,
    choiceField("pulse_constant", "Energy per pulse", inOrder([0.0025, 0.01, 0.1, 1, 10, 100]), "kWh or kvarh"),
  ),
  KEYPAD_PASSWORD,
  RESET_PARTIAL,
]);
