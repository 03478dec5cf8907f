import type { BusFault } from "../../protocols/line/fault.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { alarms } from "./alarms.ts";
import type { MbusModel } from "./model.ts";
import { wrongMeter } from "./wrong-meter.ts";

export const ELECTRICITY = 2;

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

export function notThisModel({ id, manufacturer }: Telegram, model: MbusModel): BusFault {
  return wrongMeter(`number ${id ?? "unknown"} of maker ${manufacturer ?? "unknown"}`, model.title);
}
