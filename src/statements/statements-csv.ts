import { BYTE_ORDER_MARK } from "../serve/formats/csv-query.ts";
import { type CsvStyle, csvCells } from "../serve/formats/formats.ts";
import type { Line } from "./charges.ts";
import { lastDayOf, type Span } from "./days.ts";
import { DECIMALS, decimalText } from "./exact.ts";
import { distinct } from "./remarks.ts";
import { type Billing, standingOf, totalOf } from "./statements.ts";

const COLUMNS =
  "kind tenant reference status item meter counter from to opening_serial opening closing_serial closing quantity unit price share_weight share_of amount provisional_amount currency flags remarks".split(
    " ",
  );

/** A row for each line, and one for each total. A provisional amount has a column of its own, so no sum takes it for final. */
export function statementsCsv({ statements, period, currency, decimals }: Billing, style: CsvStyle): string {
  const text = (value: string | null | undefined): string => csvCells([value ?? undefined], style);
  const number = (value: bigint | undefined, places = DECIMALS, least = 0): string => {
    const cell = value === undefined ? "" : decimalText(value, places, least).replace(".", style.decimal);
    return cell.includes(style.separator) ? `"${cell}"` : cell;
  };
  const rows = statements.flatMap(({ name, reference, lines }) => {
    const row = (covered: readonly Line[], span: Span, line?: Line): string[] => {
      const { opening, closing } = line?.usage ?? {};
      const status = standingOf(covered);
      const amount = number(totalOf(covered), decimals, decimals);
      const remarks = distinct(covered.flatMap((each) => each.remarks));
      return [
        ...[line?.kind ?? "total", name, reference, status, line?.label, line?.meter, line?.counter].map(text),
        ...[span.from, lastDayOf(span)],
        ...[text(opening?.serial), number(opening?.reading), text(closing?.serial), number(closing?.reading)],
        ...[number(line?.quantity), text(line?.unit), number(line?.price)],
        ...[number(line?.share?.weight), number(line?.share?.of)],
        ...(status === "provisional" ? ["", amount] : [amount, ""]),
        currency,
        [...new Set(remarks.map(({ flag }) => flag))].join(" "),
        text(
          line &&
            remarks
              .map((remark) => remark.text.replace(/\{([\d.-]+)\}/g, (_, own) => own.replace(".", style.decimal)))
              .join(" "),
        ),
      ];
    };
    return [...lines.map((line) => row([line], line, line)), row(lines, period)];
  });
  return `${BYTE_ORDER_MARK}${[COLUMNS, ...rows].map((cells) => `${cells.join(style.separator)}\r\n`).join("")}`;
}
