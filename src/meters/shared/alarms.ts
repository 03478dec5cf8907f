import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";

/** A kind's index is its bit in the Modbus map, the same for every model. */
export const ALARM_KINDS = constant(["fault", "wiring", "clock", "limit", "supply", "setup", "replaced"] as const);
export type AlarmKind = (typeof ALARM_KINDS)[number];

/** Raised while a flags quantity has any bit of `mask`. */
export interface Alarm {
  readonly flags: number;
  readonly mask: number;
  readonly kind: AlarmKind;
  readonly text: string;
}

export function alarms(flags: string, ...rows: [mask: number, kind: AlarmKind, text: string][]): Alarm[] {
  return rows.map(([mask, kind, text]) => ({ flags: quantityId(flags), mask, kind, text }));
}

export function raisedAlarms(all: readonly Alarm[], flagsOf: (id: number) => number): Alarm[] {
  const raised: Alarm[] = [];
  for (let at = 0, flags = -1, bits = 0; at < all.length; at++) {
    const alarm = all[at];
    if (alarm.flags !== flags) {
      flags = alarm.flags;
      bits = flagsOf(flags);
    }
    if (bits & alarm.mask) raised.push(alarm);
  }
  return raised;
}
