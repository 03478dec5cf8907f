import { constant } from "../../util/constant.ts";
import { BAUD_RATE, PRIMARY_ADDRESS, SECONDARY_ADDRESS, sendTo } from "../generic/link-controls.ts";
import { ANY_MBUS } from "../generic/mbus.ts";
import { poll } from "../generic/poll.ts";
import type { MbusModel } from "../shared/model.ts";
import type { Habit } from "../shared/record-rules.ts";
import { ELECTRICITY } from "../shared/telegrams.ts";

const APPLICATION_RESET = 0x50;

/** The records that mean more on this meter than the standard says. */
const HABIT: Habit = constant<Habit>({
  title: "Iskra IE38MM",
  rules: [
    [{ quantity: "manufacturer specific", code: "01" }, { name: "tariff" }],
    [{ unit: "W/V/A", phase: "none" }, { name: "power_factor" }],
    [{ unit: "A", phase: "none" }, { name: "current_sum" }],
  ],
});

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
  habit: HABIT,
  read: (visit, scope) => poll(IE38MM, visit, scope),
});
