import { BusFault } from "../../protocols/line/fault.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { nextTurn } from "../../util/next-turn.ts";
import { quantityId } from "../quantities.ts";
import { alarms } from "./alarms.ts";
import type { MbusModel } from "./model.ts";
import { LIVE, type Reading } from "./reading.ts";
import { wrongMeter } from "./wrong-meter.ts";

export const ELECTRICITY = 2;
const RECORDS_PER_TURN = 6;
const STATUS = quantityId("flags_status");

export const STATUS_ALARMS = constant(
  alarms(
    "flags_status",
    [0x02, "fault", "The meter reports an application error"],
    [0x04, "supply", "Power or battery low"],
    [0x08, "fault", "The meter reports a permanent error"],
    [0x10, "fault", "The meter reports a temporary error"],
  ),
);

export function numberIn(record: DataRecord): number {
  return typeof record.value === "number" ? record.value : Number.NaN;
}

/** A present value, as opposed to a stored one, an extreme, a limit or a rate. */
export function isPresentValue(record: DataRecord): boolean {
  return record.storage === 0 && record.function === "instantaneous" && !record.qualifier;
}

export function notThisModel({ id, manufacturer }: Telegram, model: MbusModel): BusFault {
  return wrongMeter(`number ${id ?? "unknown"} of maker ${manufacturer ?? "unknown"}`, model.title);
}

export function requireModel(model: MbusModel, telegram: Telegram): void {
  if (!model.recognises(telegram)) throw notThisModel(telegram, model);
}

function takeHeader(telegram: Telegram, reading: Reading): void {
  if (reading.serial && telegram.id && telegram.id !== reading.serial) {
    throw new BusFault("unexpected", `two meters answer at this address: ${reading.serial} and ${telegram.id}`);
  }
  reading.serial ??= telegram.id;
  reading.tier = LIVE;
  reading.set(STATUS, reading.values[STATUS] | (telegram.status ?? 0));
}

/** Checks that a telegram is this model's and this meter's, and adds it to the reading. True if more follow. */
export function takeTelegram(model: MbusModel, telegram: Telegram, reading: Reading): boolean {
  requireModel(model, telegram);
  takeHeader(telegram, reading);
  const decode = model.decoder(telegram, reading);
  let index = 0;
  const { more } = telegram.readRecords((record) => decode(record, index++));
  reading.signPowerFactors();
  return more;
}

/** As `takeTelegram`, for a poll: a few records a turn, and the driver checks the model. */
export async function takeRecords(
  telegram: Telegram,
  reading: Reading,
  decode: (record: DataRecord, index: number) => void,
): Promise<boolean> {
  takeHeader(telegram, reading);
  let index = 0;
  const visit = (record: DataRecord): void => decode(record, index++);
  let ending = telegram.readRecords(visit, RECORDS_PER_TURN);
  while (ending.pausedAt !== undefined) {
    await nextTurn();
    ending = telegram.readRecords(visit, RECORDS_PER_TURN, ending.pausedAt);
  }
  reading.signPowerFactors();
  return ending.more;
}
