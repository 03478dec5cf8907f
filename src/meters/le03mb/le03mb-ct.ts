import { constant } from "../../util/constant.ts";
import { DOUBT_ALARMS } from "../generic/doubts.ts";
import { poll } from "../generic/poll.ts";
import { quantityId } from "../quantities.ts";
import type { MbusModel } from "../shared/model.ts";
import { STATUS_ALARMS } from "../shared/telegrams.ts";
import { LE03MB_CONTROLS } from "./controls.ts";
import { EASTRON_HABITS } from "./habits.ts";

const INSTANTANEOUS_CI = 0xb1;
const IMPORT = quantityId("energy_import");

export const LE03MB_CT: MbusModel = constant({
  id: "le03mb-ct",
  title: "F&F LE-03MB CT",
  labels: ["LE-03MB CT"],
  protocol: "mbus",
  everySeconds: 30,
  alarms: [...STATUS_ALARMS, ...DOUBT_ALARMS],
  telegramBytes: { live: [99, 150], all: [99, 150], billed: [99] },
  controls: LE03MB_CONTROLS,
  specialCi: INSTANTANEOUS_CI,
  hasAll: ({ tiers }, scope, telegrams) => tiers[IMPORT] > 0 && (scope === "billed" || telegrams === 2),
  read: (visit, scope) => poll(LE03MB_CT, visit, scope),

  recognises(telegram) {
    const quantities: string[] = [];
    telegram.readRecords(({ info, storage, tariff }) => quantities.push(storage || tariff ? "" : info.quantity));
    return EASTRON_HABITS.some(({ layout }) => layout?.join() === quantities.join());
  },
});
