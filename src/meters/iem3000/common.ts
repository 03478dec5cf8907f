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
