import { constant } from "../../util/constant.ts";
import { roundTo } from "../../util/numbers.ts";
import { alarms } from "../shared/alarms.ts";

/** The meter folds the quadrant into -2..2. */
export function unfoldPowerFactor(sent: number): number {
  return roundTo(sent > 1 ? 2 - sent : sent < -1 ? -2 - sent : sent, 7);
}

/** The labels of the 63 A, the transformer and the 125 A meter of a series, such as "55". */
export function labelsOf(series: string): string[] {
  return [1, 2, 3].map((range) => `iEM3${range}${series}`);
}

/** The series in a model name, such as "55" in "iEM3155", or "". XS would compile a regular expression at each call. */
export function seriesOf(product: string): string {
  const name = product.toUpperCase().replace("EM 3", "EM3");
  const at = name.indexOf("EM3");
  return at >= 0 && "123X".includes(name[at + 3]) ? name.slice(at + 4, at + 6) : "";
}

export const OVERLOAD_ALARMS = constant([
  ...alarms("flags_limits", [0xffff, "limit", "Overload"]),
  ...alarms("flags_unacknowledged", [0xffff, "limit", "An overload has not been acknowledged"]),
]);

/** M-Bus and LonWorks have the same bits. */
export const ERROR_ALARMS = constant(
  alarms(
    "flags_errors",
    [0x001, "fault", "Code 101: EEPROM error, metering has stopped"],
    [0x002, "fault", "Code 102: no calibration table, metering has stopped"],
    [0x004, "setup", "Code 201: the frequency differs from its setting"],
    [0x008, "wiring", "Code 202: the wiring differs from its setting"],
    [0x010, "wiring", "Code 203: phase sequence reversed"],
    [0x020, "wiring", "Code 204: negative total energy, check the voltage and current connections"],
    [0x040, "clock", "Code 205: clock reset by a power failure"],
    [0x080, "setup", "Code 206: the pulse output is too slow and drops pulses"],
    [0x100, "clock", "Code 207: the internal clock is faulty"],
    [0x200, "fault", "Internal data bus error"],
  ),
);
