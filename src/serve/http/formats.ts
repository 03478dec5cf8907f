import { InputError } from "../../util/errors.ts";

/** ISO 8601 in UTC, or null for no time. */
export function isoTime(wallMs: number | undefined): string | null {
  return wallMs === undefined ? null : new Date(Math.round(wallMs)).toISOString();
}

/** A date, which is its midnight in UTC, or a time with its offset. */
export function parseTime(name: string, text: string): number {
  // A "+" in a query that was not escaped arrives as a space.
  const iso = text.trim().replace(/ (?=\d\d:\d\d$)/, text.includes("T") ? "+" : "T");
  const match = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d{1,3})?)?(Z|[+-]\d\d:\d\d))?$/.exec(iso);
  const timeMs = match ? Date.parse(iso) : Number.NaN;
  if (!match || Number.isNaN(timeMs) || !isoTime(Date.parse(match[1]))?.startsWith(match[1])) {
    throw new InputError(
      `${name} must be a date such as 2026-11-01, or a time with its zone such as 2026-11-01T06:00Z`,
    );
  }
  return timeMs;
}

/** `{"key":[...]}`, an item at a time. */
export function* jsonList<T>(
  head: string,
  items: Iterable<T>,
  write: (item: T) => Iterable<string>,
): Generator<string> {
  yield `{${head}:[`;
  let separator = "";
  for (const item of items) {
    if (separator) yield separator;
    yield* write(item);
    separator = ",";
  }
  yield "]}";
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. */
export function csvRow(cells: readonly (string | number | undefined)[]): string {
  const written = cells.map((cell = "") => {
    if (typeof cell === "number") return String(cell);
    const text = cell !== "" && "=+-@\t\r".includes(cell[0]) ? `'${cell}` : cell;
    return [...'",;\r\n'].some((special) => text.includes(special)) ? `"${text.replaceAll('"', '""')}"` : text;
  });
  return `${written.join(",")}\r\n`;
}
