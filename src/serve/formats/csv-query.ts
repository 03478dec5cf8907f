import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { nearest } from "../../util/nearest.ts";
import type { Cell, CsvStyle } from "./formats.ts";

type Query = ReadonlyMap<string, string>;

const SEPARATORS = constant(["comma", "semicolon", "tab"]);
/** Makes a spreadsheet read the file as UTF-8. */
export const BYTE_ORDER_MARK = "\ufeff";

/** A parameter that must be one of `choices`, in any letter case. */
export function choiceIn(query: Query, key: string, choices: readonly string[]): string | undefined {
  const text = query.get(key)?.toLowerCase();
  if (!text || choices.includes(text)) return text || undefined;
  const advice = choices.length > 3 ? `the nearest is ${nearest(text, choices)}` : `give ${choices.join(" or ")}`;
  throw new InputError(`${key}: "${query.get(key)}" is unknown; ${advice}`);
}

/** What `separator` and `decimal` ask for. Call it before the reply begins, so that a slip can be an error. */
export function csvStyleOf(query: Query): CsvStyle {
  const separator = choiceIn(query, "separator", SEPARATORS) ?? "comma";
  const decimal = choiceIn(query, "decimal", ["point", "comma"]) ?? (separator === "semicolon" ? "comma" : "point");
  return { separator: ",;\t"[SEPARATORS.indexOf(separator)], decimal: decimal === "comma" ? "," : "." };
}

/** A spreadsheet needs the mark to know UTF-8, but scripts that read the plain form expect none. */
export function csvMarkOf(query: Query): string {
  return query.has("separator") ? BYTE_ORDER_MARK : "";
}

/** The import refuses "1,125", which has two meanings, so such a number gets a further 0. */
export function importableCell(value: unknown, { separator, decimal }: CsvStyle): Cell {
  if (typeof value !== "number") return String(value ?? "");
  const [whole, fraction] = String(value).split(".");
  const isInDoubt =
    fraction?.length === 3 &&
    Math.abs(value) >= 1 &&
    Math.abs(value) < 1000 &&
    (separator !== "," || decimal !== ".");
  return isInDoubt ? `${whole}${decimal}${fraction}0` : value;
}
