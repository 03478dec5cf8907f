import { constant } from "../../util/constant.ts";
import { numberText } from "../../util/numbers.ts";

export type Cell = string | number | undefined;

export interface CsvStyle {
  readonly separator: string;
  readonly decimal: string;
}

const PLAIN_CSV: CsvStyle = constant({ separator: ",", decimal: "." });

/** ISO 8601 in UTC, or null for no time. */
export function isoTime(wallMs: number): string;
export function isoTime(wallMs: number | undefined): string | null;
export function isoTime(wallMs: number | undefined): string | null {
  return wallMs === undefined ? null : new Date(Math.round(wallMs)).toISOString();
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

function needsQuotes(text: string): boolean {
  // A regular expression would be compiled anew for each cell on XS.
  const hasMark = text.includes('"') || text.includes(",") || text.includes(";");
  return hasMark || text.includes("\t") || text.includes("\r") || text.includes("\n");
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. */
function csvCell(cell: Cell, { separator, decimal }: CsvStyle): string {
  if (cell === undefined || cell === "") return "";
  if (typeof cell === "number") {
    const text = decimal === "." ? numberText(cell) : numberText(cell).replace(".", decimal);
    return text.includes(separator) ? `"${text}"` : text;
  }
  const text = "=+-@\t\r".includes(cell[0]) ? `'${cell}` : cell;
  return needsQuotes(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A part of a row. */
export function csvCells(cells: readonly Cell[], style: CsvStyle): string {
  return cells.map((cell) => csvCell(cell, style)).join(style.separator);
}

export function csvRow(cells: readonly Cell[], style = PLAIN_CSV): string {
  return `${csvCells(cells, style)}\r\n`;
}
