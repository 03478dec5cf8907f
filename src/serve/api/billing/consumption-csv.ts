import { methodOf } from "../../../billing/freezing/history.ts";
import type { Row } from "../../../billing/ledger/row.ts";
import { errorOf } from "../../../billing/reports/flags.ts";
import type { Use } from "../../../billing/reports/trail.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { localText } from "../../../util/time/parse.ts";
import { type Cell, csvCells } from "../../formats/formats.ts";
import type { BillingQuery } from "./billing-query.ts";
import type { Report } from "./consumption-report.ts";

const COLUMNS =
  "kind meter name from to timezone counter unit consumption error low high opening closing flags " +
  "opening_time opening_method opening_serial closing_time closing_method closing_serial former_name";
const AMOUNTS = 7;
/** Those after the flags. */
const END_CELLS = 7;

export function consumptionHeader(query: BillingQuery): string {
  return `\ufeff${query.csvRow(COLUMNS.split(" "))}`;
}

function blanks(count: number): Cell[] {
  return Array.from({ length: count }, () => "");
}

/** A row for each counter of each meter, and then for each balance. Times are local. */
export function* reportCsv(report: Report): Generator<string> {
  const { period, query } = report;
  const { zone, style } = query;
  const span = [localText(zone, period.from.timeMs), localText(zone, period.to.timeMs), zone?.name ?? "UTC"];
  const endCells = (row: Row | undefined, reading: Use["closing"], end: "opening" | "closing"): Cell[] => {
    const { timeMs } = period[end];
    if (row && reading && 1000 * reading.readAt === timeMs) {
      const method = methodOf(row);
      const isEstimate = method !== "frozen" && method !== "interpolated";
      return [
        localText(zone, period.books.timeline.timeMsOf(period[end])),
        isEstimate ? "estimated" : method,
        row.serial,
      ];
    }
    const method = reading && 1000 * reading.readAt > timeMs ? "first reading" : "missed";
    return [reading && localText(zone, 1000 * reading.readAt), method, row?.serial];
  };

  yield* report.eachMeter((meter) => {
    const [name, formerName] = report.namesOf(meter);
    const start = ["meter", meter.row.id, name, ...span];
    if (meter.uses.length === 0) {
      return query.csvRow([
        ...start,
        "",
        ...blanks(AMOUNTS),
        meter.flags.join(" "),
        ...blanks(END_CELLS - 1),
        formerName,
      ]);
    }
    const startText = csvCells(start, style);
    // The counters mostly share their times, and writing those for each would overrun a board's turn.
    let [times, endsText] = ["", ""];
    const rows = report.wanted(meter.uses).map((use) => {
      const { id, value, low, high, opening, closing } = use;
      const ownTimes = `${opening.readAt} ${closing?.readAt}`;
      if (ownTimes !== times) {
        times = ownTimes;
        endsText = query.csvRow([
          ...endCells(meter.opening, opening, "opening"),
          ...endCells(meter.closing, closing, "closing"),
          formerName,
        ]);
      }
      const amounts = query.amountCells(id, [value, errorOf(id, use), low, high, opening.value, closing?.value]);
      const ownText = csvCells([QUANTITIES[id].name, ...amounts, use.flags.join(" ")], style);
      return [startText, ownText, endsText].join(style.separator);
    });
    for (const correction of meter.corrections) {
      const counter = correction.counter === undefined ? "" : QUANTITIES[correction.counter].name;
      const about = ["correction", meter.row.id, correction.reason, ...span, counter];
      rows.push(query.csvRow([...about, ...blanks(AMOUNTS), "corrected", ...blanks(END_CELLS)]));
    }
    return rows.join("");
  });
  yield* report.eachBalance((balance) => {
    const rows = report.wanted(balance.differences()).map((line) => {
      const amounts = query.amountCells(line.id, [line.value, errorOf(line.id, line), line.low, line.high]);
      const rest = ["", "", line.flags.join(" "), ...blanks(END_CELLS)];
      return query.csvRow(["balance", balance.id, "", ...span, line.name, ...amounts, ...rest]);
    });
    return rows.join("");
  });
}
