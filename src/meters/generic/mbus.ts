import { constant } from "../../util/constant.ts";
import { alarms } from "../shared/alarms.ts";
import type { MbusModel } from "../shared/model.ts";
import { STATUS_ALARMS } from "../shared/telegrams.ts";
import { DOUBT_ALARMS } from "./doubts.ts";
import { BAUD_RATE, PRIMARY_ADDRESS } from "./link-controls.ts";
import { poll } from "./poll.ts";

export const ANY_MBUS: MbusModel = constant({
  id: "mbus",
  title: "Any M-Bus meter",
  labels: [],
  protocol: "mbus",
  everySeconds: 900,
  alarms: [
    ...STATUS_ALARMS,
    ...alarms("flags_errors", [0xffffff, "fault", "The meter has error flags set; its manual explains them"]),
    ...DOUBT_ALARMS,
  ],
  telegramBytes: { live: [150], all: [150], billed: [150] },
  controls: [PRIMARY_ADDRESS, BAUD_RATE],
  recognises: () => true,
  read: (visit, scope) => poll(ANY_MBUS, visit, scope),
});
