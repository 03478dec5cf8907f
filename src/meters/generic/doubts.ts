import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import { alarms } from "../shared/alarms.ts";

// What a read-out leaves in doubt, as the bits of one flags quantity.

export const DOUBTS = quantityId("flags_ambiguous");

export const AMBIGUOUS = 0x001;
export const UNNAMED = 0x002;
export const BROKEN_OFF = 0x004;
export const NOTHING_TO_FREEZE = 0x008;
export const NEGATIVE = 0x010;
export const NO_TOTAL = 0x020;
export const RULE_UNUSED = 0x040;
export const STANDING = 0x080;
export const UNPROVEN = 0x100;
export const NOT_VALID = 0x200;

export const DOUBT_ALARMS = constant(
  alarms(
    "flags_ambiguous",
    [AMBIGUOUS, "setup", "Some values are left out: several records claim the same meaning"],
    [UNNAMED, "setup", "An energy or volume record has no name and is not billed; see the meter's records"],
    [
      BROKEN_OFF,
      "fault",
      "A telegram cannot be decoded to its end, so values may be missing; see the meter's records",
    ],
    [NOTHING_TO_FREEZE, "setup", "The meter gives no counter to freeze and bill; see its records"],
    [NEGATIVE, "fault", "A counter is negative, and is left out; see the meter's records"],
    [
      NO_TOTAL,
      "setup",
      "The meter sends tariffs but no total, and they cannot safely be added up; see its records",
    ],
    [RULE_UNUSED, "setup", "A row of the meter's profile fits none of its records"],
    [STANDING, "fault", "The meter reports a flow, but its values do not change, however it is asked"],
    [UNPROVEN, "setup", "The values may be old: the meter repeats one telegram, and its access number never moves"],
    [
      NOT_VALID,
      "fault",
      "The meter says that a main counter is not valid, so it is left out; see the meter's records",
    ],
  ),
);
