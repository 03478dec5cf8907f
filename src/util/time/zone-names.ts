import { InputError } from "../errors.ts";
import { nearest } from "../nearest.ts";
import { type Zone, zoneFromRule } from "./zone.ts";
import { IRREGULAR_ZONES, ZONE_TABLE } from "./zone-table.ts";

function* namesIn(line: string): Generator<string> {
  let area = "";
  const words = /\s(\S+)/g;
  for (let match = words.exec(line); match; match = words.exec(line)) {
    if (match[1].endsWith("/")) area = match[1];
    else yield area + match[1];
  }
}

export function* zoneNames(): Generator<string> {
  for (const line of ZONE_TABLE) yield* namesIn(line);
}

/** A zone by its IANA name, in any case, or by a POSIX rule. */
export function findZone(text: string): Zone {
  const wanted = text.replaceAll(" ", "_").toLowerCase();
  const city = wanted.slice(wanted.lastIndexOf("/") + 1);
  const similar: string[] = [];
  for (const line of ZONE_TABLE) {
    if (!line.toLowerCase().includes(city.slice(0, 3))) continue;
    for (const name of namesIn(line)) {
      const zone = name.toLowerCase() === wanted && zoneFromRule(name, line.slice(0, line.indexOf(" ")));
      if (zone) return zone;
      if (similar.length < 20 && name.toLowerCase().includes(`/${city.slice(0, 3)}`)) similar.push(name);
    }
  }
  if (IRREGULAR_ZONES.some((name) => name.toLowerCase() === wanted)) {
    throw new InputError(
      `the clocks of ${text} follow no fixed rule; give a POSIX rule, such as <+01>-1 for UTC+1`,
    );
  }
  // As a POSIX rule, UTC+1 would be an hour behind UTC.
  if (/^(utc|gmt)?_?[+-]/.test(wanted)) {
    throw new InputError(
      `"${text}" is an offset, which says nothing of summer time; give a name such as Europe/Berlin`,
    );
  }
  const zone = zoneFromRule(text, text);
  if (zone) return zone;
  const sameCity = similar.find((name) => name.toLowerCase().endsWith(`/${city}`));
  const example = sameCity ?? (similar.length > 0 ? nearest(text, similar) : "Europe/Berlin");
  throw new InputError(`"${text}" is not a known time zone; give a name such as ${example}`);
}
