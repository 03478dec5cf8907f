import type { Day } from "../serve/replies/tenancies.ts";
import { InputError } from "../util/errors.ts";
import { addDays, isDay } from "./days.ts";

type Order = "day first" | "month first" | undefined;

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const SLASHED = /^(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)\b/;
/** The day that a spreadsheet counts its dates from. */
const SERIAL_ZERO = "1899-12-30";
/** As spreadsheets have it, a year of two digits from this on is of the last century. */
const CENTURY_TURN = 69;

/** What a file's dates such as 21/11/2026 show of their order. Undefined if none shows it, or if they disagree. */
export function slashOrderOf(texts: readonly string[]): Order {
  const [isDayFirst, isMonthFirst] = [1, 2].map((at) =>
    texts.some((text) => Number(SLASHED.exec(text)?.[at]) > 12),
  );
  return isDayFirst === isMonthFirst ? undefined : isDayFirst ? "day first" : "month first";
}

function partsOf(text: string, order: Order): (string | number)[] {
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return yearFirst.slice(1);
  const dotted = /^(\d\d?)\. ?(\d\d?)\. ?(\d{4}|\d\d)$/.exec(text);
  if (dotted) return dotted.slice(1).reverse();
  const [slashed, first, second, year] = SLASHED.exec(text) ?? [];
  if (slashed === text) {
    if (!order && Number(first) !== Number(second))
      throw new InputError(`"${text}" may have the day or the month first; write it as 2026-11-21 or 21.11.2026`);
    return order === "month first" ? [year, first, second] : [year, second, first];
  }
  const words = text.toLowerCase().split(/[ ,./-]+/);
  const named = words.findIndex((word) => MONTHS.includes(word.slice(0, 3)));
  if (words.length !== 3 || (named !== 0 && named !== 1)) return [];
  return [words[2], MONTHS.indexOf(words[named].slice(0, 3)) + 1, Number.parseInt(words[1 - named], 10)];
}

/** A date as people and spreadsheets write it. A time after it must be midnight. */
export function dayIn(typed: string, order: Order): Day {
  const text = typed.replace(/[ T](0?0:00(:00(\.0+)?)?Z?|12:00(:00)? ?AM)$/i, "");
  const [year = "", month, date] = partsOf(text, order).map((part) => String(part).padStart(2, "0"));
  const century = year.length > 2 ? "" : Number(year) < CENTURY_TURN ? "20" : "19";
  const day = /^[2-7]\d{4}([.,]0+)?$/.test(text)
    ? addDays(SERIAL_ZERO, Number.parseInt(text, 10))
    : `${century}${year}-${month}-${date}`;
  if (isDay(day)) return day;
  throw new InputError(`"${typed}" is not a day such as 2026-11-21 or 21.11.2026`);
}

/** Whether it is a day in either order of day and month. */
export function looksLikeDay(text: string): boolean {
  try {
    return Boolean(dayIn(text, slashOrderOf([text]) ?? "day first"));
  } catch {
    return false;
  }
}
