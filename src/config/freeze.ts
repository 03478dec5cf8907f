import { messageOf } from "../util/errors.ts";
import { PERIOD_FORMS, parsePeriod, periodText } from "../util/time/schedule.ts";
import type { Zone } from "../util/time/zone.ts";
import { findZone } from "../util/time/zone-names.ts";
import type { Section } from "./section.ts";

export function freezeEveryOf(section: Section | undefined): number | undefined {
  const text = section?.text("every");
  if (!section || !text) return undefined;
  return parsePeriod(text) ?? section.fail("every", `"${text}" is not ${PERIOD_FORMS}`);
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
