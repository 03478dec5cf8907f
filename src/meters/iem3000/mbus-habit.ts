import { constant } from "../../util/constant.ts";
import { byCode, THREE_PHASES } from "../shared/habit-rules.ts";
import type { Habit, HabitRule } from "../shared/record-rules.ts";
import { ELECTRICITY } from "../shared/telegrams.ts";
import { unfoldPowerFactor } from "./common.ts";

const COPY = "a coarse copy of another record";

function own(code: string, name: string, convert?: (value: number) => number): HabitRule {
  return [
    { quantity: "manufacturer specific", code },
    { name, convert },
  ];
}

function unlessNegative(value: number): number {
  return value < 0 ? Number.NaN : value;
}

export const IEM3X35_HABIT: Habit = constant<Habit>({
  title: "Schneider iEM3x35",
  makers: ["SEC"],
  media: [ELECTRICITY],
  rules: [
    // These are in kWh, although their VIF says Wh.
    [{ quantity: "energy", isReal: true }, { ignored: COPY }],
    [{ quantity: "cumulation counter", isReal: true }, { ignored: COPY }],
    [{ quantity: "cumulation counter" }, { name: "input_count" }],
    [{ subunit: 1 }, { kind: "reactive" }],
    [{ subunit: 2 }, { kind: "apparent" }],
    [{ quantity: "energy", code: "09" }, { direction: "backward" }],
    own("0A", "power_factor", unfoldPowerFactor),
    own("0B", "frequency"),
    own("10", "tariff", (tariff) => (tariff < 1 ? Number.NaN : tariff)),
    own("20", "operating_time", unlessNegative),
    own("26", "vt_primary", unlessNegative),
    own("27", "vt_secondary", unlessNegative),
    own("29", "ct_primary", unlessNegative),
    own("2A", "ct_secondary", unlessNegative),
    own("2B", "flags_vts", unlessNegative),
    own("32", "digital_input", unlessNegative),
    own("37", "flags_limits", unlessNegative),
    own("38", "flags_unacknowledged", unlessNegative),
    [{ code: "3A" }, { name: "last_overload", exponent: 3 }],
    ...byCode({ "00": "avg", ...THREE_PHASES, "04": "ln_avg", "0D": "partial" }),
    ...byCode({ "05": "l12", "06": "l23", "07": "l31", "08": "ll_avg" }),
  ],
});
