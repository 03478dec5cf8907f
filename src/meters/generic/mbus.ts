import { BusFault } from "../../line/fault.ts";
import { constant } from "../../util/constant.ts";
import { crc32 } from "../../util/crc.ts";
import { alarms } from "../alarms.ts";
import type { MbusModel, MbusVisit } from "../model.ts";
import { QUANTITIES } from "../quantities.ts";
import type { Reading } from "../reading.ts";
import { STATUS_ALARMS, takeTelegram } from "../telegrams.ts";
import { decodeStandardRecord } from "./standard-records.ts";

function hasValues({ tiers }: Reading): boolean {
  return QUANTITIES.some(({ kind }, id) => tiers[id] && kind !== "flags");
}

/** Gives the number of telegrams. A chain ends where it comes round to records that it has had. */
async function readChain(model: MbusModel, { master, slave, reading }: MbusVisit): Promise<number> {
  const shapes: number[] = [];
  await master.readOut(slave, (telegram) => {
    reading.countedAtMs ??= master.requestedAtMs;
    let shape = 0;
    telegram.readRecords(({ offset }) => {
      shape = crc32(telegram.frame.subarray(offset, offset + 2), shape);
    });
    if (shapes.includes(shape)) return false;
    shapes.push(shape);
    return takeTelegram(model, telegram, reading);
  });
  return shapes.length;
}

/** Reads every telegram. `memo.setup` keeps the chain's length, which shows a meter that stays on its last one. */
export async function readWhole(model: MbusModel, visit: MbusVisit): Promise<void> {
  const { master, slave, reading, memo } = visit;
  await master.open(slave);
  let count = await readChain(model, visit);
  if (count < Number(memo.setup) || !hasValues(reading)) {
    reading.clear();
    await master.restart(slave);
    count = await readChain(model, visit);
  }
  memo.setup = String(count);
  if (!hasValues(reading)) throw new BusFault("unexpected", "the meter sends no value that has a standard meaning");
}

export const ANY_MBUS: MbusModel = constant({
  id: "mbus",
  title: "Any M-Bus meter",
  labels: [],
  protocol: "mbus",
  everySeconds: 900,
  alarms: [
    ...STATUS_ALARMS,
    ...alarms("flags_errors", [1, "fault", "The meter has error flags set; its manual explains them"]),
    ...alarms("flags_ambiguous", [1, "setup", "Some values are left out: several records claim the same meaning"]),
  ],
  telegramBytes: { live: [150], all: [150], billed: [150] },
  recognises: () => true,
  decoder: (telegram, reading) => (record) => decodeStandardRecord(record, telegram, reading),
  read: (visit) => readWhole(ANY_MBUS, visit),
});
