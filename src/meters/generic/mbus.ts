import { BusFault } from "../../protocols/line/fault.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { QUANTITIES } from "../quantities.ts";
import { alarms } from "../shared/alarms.ts";
import type { MbusModel, MbusVisit } from "../shared/model.ts";
import type { Reading } from "../shared/reading.ts";
import { requireModel, STATUS_ALARMS, takeRecords } from "../shared/telegrams.ts";
import { BAUD_RATE, PRIMARY_ADDRESS } from "./link-controls.ts";
import { decodeStandardRecord } from "./standard-records.ts";

function hasValues({ tiers }: Reading): boolean {
  return QUANTITIES.some(({ kind }, id) => tiers[id] && kind !== "flags");
}

/** Where a record stands, and its first two bytes. */
function markAt({ frame }: Telegram, offset: number): string {
  return String.fromCharCode(offset, frame[offset] + 1, frame[offset + 1] + 1);
}

/** A shape is a telegram's length and its records' marks. Comparing one needs no walk of the records. */
function hasShape(telegram: Telegram, shape: string): boolean {
  for (let at = 1; at < shape.length; at += 3) {
    if (!shape.startsWith(markAt(telegram, shape.charCodeAt(at)), at)) return false;
  }
  return shape.charCodeAt(0) === telegram.frame.length;
}

/** Adds each telegram's shape to `shapes`. A chain ends where it comes round to records that it has had. */
function readChain(model: MbusModel, { master, slave, reading }: MbusVisit, shapes: string[]): Promise<number> {
  return master.readOut(slave, (telegram) => {
    reading.countedAtMs ??= master.requestedAtMs;
    if (shapes.some((shape) => hasShape(telegram, shape))) return false;
    requireModel(model, telegram);
    const decode = model.decoder(telegram, reading);
    let shape = String.fromCharCode(telegram.frame.length);
    return takeRecords(telegram, reading, (record, index) => {
      shape += markAt(telegram, record.offset);
      decode(record, index);
    }).then((hasMore) => {
      shapes.push(shape);
      return hasMore;
    });
  });
}

/** Reads every telegram. `memo.setup` keeps the chain's length, which shows a meter that stays on its last one. */
export async function readWhole(model: MbusModel, visit: MbusVisit): Promise<void> {
  const { master, slave, reading, memo } = visit;
  await master.open(slave);
  const shapes: string[] = [];
  await readChain(model, visit, shapes);
  if (shapes.length < Number(memo.setup) || !hasValues(reading)) {
    reading.clear();
    shapes.length = 0;
    await master.restart(slave);
    await readChain(model, visit, shapes);
  }
  memo.setup = String(shapes.length);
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
  controls: [PRIMARY_ADDRESS, BAUD_RATE],
  recognises: () => true,
  decoder: (telegram, reading) => (record) => decodeStandardRecord(record, telegram, reading),
  read: (visit) => readWhole(ANY_MBUS, visit),
});
