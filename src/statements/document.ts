import type { CommonLoad, Tenancies, Tenancy } from "../serve/replies/tenancies.ts";
import { InputError } from "../util/errors.ts";
import { COUNTERS, holdingText, overlap, STANDING } from "./counters.ts";
import { isDay, overlapOf, spanOf } from "./days.ts";
import { isDecimal } from "./exact.ts";

/** The stored document, checked, with every list present. */
export type Lettings = Tenancies & Required<Pick<Tenancies, "tenancies" | "prices" | "common" | "readings">>;

type Rule = readonly [fits: (value: unknown) => boolean, expected: string];
/** A key that ends in "?" may be left out. Rules in a list are those of a list's items. */
type Rules = { readonly [key: string]: Rule | readonly [Rules] };

const MAX_TEXT = 200;
const isText = (value: unknown): boolean => typeof value === "string" && value !== "" && value.length <= MAX_TEXT;
const TEXT: Rule = [isText, `a text of up to ${MAX_TEXT} characters`];
const DAY: Rule = [isDay, "a day such as 2026-11-21"];
const NUMBER: Rule = [isDecimal, 'a number with up to 6 decimals, such as "0.315"'];
const COUNT: Rule = [(value) => isDecimal(value) && value[0] !== "-", `${NUMBER[1]}, and not negative`];
const SWITCH: Rule = [(value) => typeof value === "boolean", "true or false"];
const COUNTER: Rule = [(value) => COUNTERS.includes(value as string), "a counter such as energy_import"];

const RULES: Rules = {
  format: [(value) => value === 1, "1; a higher one needs a newer metergate"],
  "owner?": TEXT,
  "currency?": [(value) => typeof value === "string" && /^[A-Z]{3}$/.test(value), "a code such as EUR"],
  "note?": TEXT,
  "tenancies?": [
    {
      tenant: TEXT,
      meters: [{ meter: TEXT, "counter?": COUNTER }],
      from: DAY,
      "to?": DAY,
      "reference?": TEXT,
      "address?": TEXT,
      "parts?": COUNT,
    },
  ],
  "prices?": [
    {
      from: DAY,
      counter: [(value) => value === STANDING || COUNTER[0](value), `${COUNTER[1]}, or ${STANDING}`],
      price: NUMBER,
      "meter?": TEXT,
    },
  ],
  "common?": [
    {
      name: TEXT,
      meter: TEXT,
      counter: COUNTER,
      "lessSubMeters?": SWITCH,
      by: [(value) => value === "use" || value === "parts", "use or parts"],
      "among?": [(value) => Array.isArray(value) && value.length > 0 && value.every(isText), "a list of meters"],
      "from?": DAY,
      "to?": DAY,
    },
  ],
  "readings?": [{ meter: TEXT, counter: COUNTER, day: DAY, value: COUNT, "kept?": SWITCH }],
};

function fail(message: string): never {
  throw new InputError(message);
}

function checkShape(value: unknown, rules: Rules, place: string): void {
  if (typeof value !== "object" || !value || Array.isArray(value)) fail(`${place || "the file"} must be an object`);
  const members = new Map(Object.entries(value));
  const prefix = place && `${place}.`;
  for (const [marked, [rule, expected]] of Object.entries(rules)) {
    const key = marked.replace("?", "");
    const member: unknown = members.get(key);
    members.delete(key);
    if (member === undefined && key !== marked) continue;
    if (typeof rule === "function") {
      if (!rule(member)) fail(`${prefix}${key} must be ${expected}`);
    } else if (!Array.isArray(member)) fail(`${prefix}${key} must be a list`);
    else for (const [at, item] of member.entries()) checkShape(item, rule, `${prefix}${key}[${at}]`);
  }
  for (const key of members.keys()) fail(`${prefix}${key} is unknown`);
}

/** No use may be billed twice. A main meter less its sub-meters is its own use, so that goes for it too. */
function checkClaims(claimants: readonly (Tenancy | CommonLoad)[]): void {
  const claims = claimants.flatMap((each) => {
    const [name, holdings] = "tenant" in each ? [each.tenant, each.meters] : [each.name, [each]];
    if (holdings.length === 0) fail(`${name} has no meter`);
    if (each.from && each.to && each.to < each.from) fail(`${name} ends on ${each.to}, before its first day`);
    return holdings.map((holding) => ({ name, holding, span: spanOf(each) }));
  });
  claims.forEach((claim, at) => {
    for (let before = 0; before < at; before++) {
      const other = claims[before];
      const both = overlap(claim.holding, other.holding) && overlapOf(claim.span, other.span);
      if (!both) continue;
      const since = both.from === spanOf({}).from ? "" : ` on ${both.from}`;
      fail(
        `${other.name} and ${claim.name} would both be billed for ${holdingText(claim.holding)}${since}; the last day of one must be before the first day of the other`,
      );
    }
  });
}

function checkUnique(descriptions: readonly string[]): void {
  const seen = new Set<string>();
  for (const text of descriptions) {
    if (seen.has(text)) fail(`there are two ${text}`);
    seen.add(text);
  }
}

/** Throws an InputError that names what is wrong. */
export function checkedLettings(value: unknown): Lettings {
  checkShape(value, RULES, "");
  const stored = value as Tenancies;
  const { tenancies = [], prices = [], common = [], readings = [] } = stored;
  checkClaims([...tenancies, ...common]);
  checkUnique(prices.map(({ counter, meter, from }) => `prices of ${counter} for ${meter ?? "all"} from ${from}`));
  checkUnique(readings.map((reading) => `readings of ${holdingText(reading)} on ${reading.day}`));
  return { ...stored, tenancies, prices, common, readings };
}
