import { messageOf } from "../util/errors.ts";
import { MONTH_MS, PERIOD_FORMS, parsePeriod, periodText } from "../util/time/schedule.ts";
import { DAY_MS, type Zone } from "../util/time/zone.ts";
import { findZone } from "../util/time/zone-names.ts";
import type { Section } from "./section.ts";

export function freezeEveryOf(section: Section | undefined): number | undefined {
  const text = section?.text("every");
  if (!section || !text) return undefined;
  return parsePeriod(text) ?? section.fail("every", `"${text}" is not ${PERIOD_FORMS}`);
}

export function meterFreezeOf(section: Section): number {
  const text = section.text("freeze") ?? "";
  const periodMs = parsePeriod(text);
  if (periodMs === DAY_MS || periodMs === MONTH_MS) return periodMs;
  return section.fail("freeze", `"${text}" is not "1d" or "1mo"; leave it out, and the meter is in every freeze`);
}

export function freezeJson(everyMs: number | undefined): object | undefined {
  return everyMs === undefined ? undefined : { every: periodText(everyMs) };
}

export function timezoneOf(top: Section): Zone | undefined {
  const text = top.text("timezone");
  try {
    return text === undefined ? undefined : findZone(text);
  } catch (error) {
    return top.fail("timezone", messageOf(error));
  }
}
