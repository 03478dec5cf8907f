import { BusFault } from "../../protocols/line/fault.ts";
import { ADDRESS_AT, MAX_PRIMARY_ADDRESS } from "../../protocols/mbus/frame.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { choiceField, inOrder, numberField, numberOf, type Setting, textField } from "../shared/controls.ts";
import type { MbusVisit } from "../shared/model.ts";

// The telegrams of EN 13757-3 that say where a meter answers.

export const DATA_SEND = 0x51;
const FIRST_BAUD_CI = 0xb8;
const BAUDS = constant([300, 600, 1200, 2400, 4800, 9600]);

/** Addresses the meter afresh, since a selection may have lapsed, and sends one telegram. */
export async function sendTo(
  { master, slave }: MbusVisit,
  ci: number,
  data: readonly number[] = [],
  control?: number,
): Promise<void> {
  await master.open(slave);
  await master.send(slave, ci, data, control);
}

export async function firstTelegram({ master, slave }: MbusVisit): Promise<Telegram> {
  await master.open(slave);
  return master.request(slave);
}

/** Pairs of digits as BCD bytes, in the order in which they are written. */
export function bcdBytes(digits: string): number[] {
  return Array.from({ length: digits.length / 2 }, (_, pair) =>
    Number.parseInt(digits.slice(2 * pair, 2 * pair + 2), 16),
  );
}

export const PRIMARY_ADDRESS: Setting<MbusVisit> = constant({
  kind: "setting",
  role: "link",
  name: "address",
  title: "Primary address",
  group: "Communication",
  fields: [numberField("address", "Primary address", 0, MAX_PRIMARY_ADDRESS)],
  read: async (visit) => ({ address: (await firstTelegram(visit)).frame[ADDRESS_AT] }),
  write: (visit, { all }) => sendTo(visit, DATA_SEND, [0x01, 0x7a, numberOf(all, "address")]),
});

export const BAUD_RATE: Setting<MbusVisit> = constant({
  kind: "setting",
  role: "link",
  name: "baud",
  title: "Baud rate",
  group: "Communication",
  fields: [choiceField("baud", "Baud rate", inOrder(BAUDS, FIRST_BAUD_CI), "Bd")],
  write: (visit, { all }) => sendTo(visit, numberOf(all, "baud")),

  async read({ master, slave }) {
    await master.open(slave);
    return { baud: BAUDS.includes(slave.line.baud) ? FIRST_BAUD_CI + BAUDS.indexOf(slave.line.baud) : undefined };
  },
});

export const SECONDARY_ADDRESS: Setting<MbusVisit> = constant({
  kind: "setting",
  role: "link",
  name: "secondary",
  title: "Secondary address",
  group: "Communication",
  confirm:
    "The number is the meter's serial number on the bus: bills will show a replaced meter, and the meter forgets the old number.",
  fields: [textField("secondary", "Identification number", "\\d{8}", "8 digits")],

  async read(visit) {
    const { id, manufacturer, version, medium } = await firstTelegram(visit);
    if (!manufacturer) throw new BusFault("unexpected", "the meter's telegram has no secondary address");
    return { secondary: id, manufacturer, version, medium };
  },

  write(visit, { all }) {
    const maker = Array.from(String(all.manufacturer)).reduce(
      (code, letter) => (code << 5) | (letter.charCodeAt(0) & 31),
      0,
    );
    const id = bcdBytes(String(all.secondary)).reverse();
    const rest = [maker & 0xff, maker >> 8, numberOf(all, "version"), numberOf(all, "medium")];
    return sendTo(visit, DATA_SEND, [0x07, 0x79, ...id, ...rest]);
  },
});
