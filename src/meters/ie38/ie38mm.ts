import type { DataRecord } from "../../protocols/mbus/record.ts";
import { constant } from "../../util/constant.ts";
import { BAUD_RATE, PRIMARY_ADDRESS, SECONDARY_ADDRESS, sendTo } from "../generic/link-controls.ts";
import { ANY_MBUS, readWhole } from "../generic/mbus.ts";
import { decodeStandardRecord } from "../generic/standard-records.ts";
import { quantityId } from "../quantities.ts";
import type { MbusModel } from "../shared/model.ts";
import { ELECTRICITY, numberIn } from "../shared/telegrams.ts";

const APPLICATION_RESET = 0x50;

/** The records that mean more on this meter than the standard says. */
function ownName({ info, phase, makerCode }: DataRecord): string | undefined {
  if (info.quantity === "manufacturer specific") return makerCode === 1 ? "tariff" : undefined;
  if (phase) return undefined;
  return info.unit === "W/V/A" ? "power_factor" : info.unit === "A" ? "current_sum" : undefined;
}

export const IE38MM: MbusModel = constant({
  id: "ie38mm",
  title: "Iskra IE38MM",
  labels: ["IE38MM"],
  protocol: "mbus",
  everySeconds: 30,
  alarms: ANY_MBUS.alarms,
  telegramBytes: { live: [210], all: [210], billed: [210] },
  controls: [
    PRIMARY_ADDRESS,
    SECONDARY_ADDRESS,
    BAUD_RATE,
    {
      kind: "command",
      name: "restart",
      title: "Restart the M-Bus interface",
      group: "Communication",
      fields: [],
      write: (visit) => sendTo(visit, APPLICATION_RESET),
    },
  ],
  // The manual's code, "73 26", spells ISS in wire order and \YF the other way round.
  recognises: ({ manufacturer = "", medium }) =>
    ["ISS", "ISK", "\\YF"].includes(manufacturer) && medium === ELECTRICITY,

  decoder: (telegram, reading) => (record) => {
    const name = ownName(record);
    if (name) reading.set(quantityId(name), numberIn(record));
    else decodeStandardRecord(record, telegram, reading);
  },
  read: (visit) => readWhole(IE38MM, visit),
});
