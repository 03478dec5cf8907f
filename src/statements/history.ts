import { DAY_MS } from "../util/time/zone.ts";
import type { Line } from "./charges.ts";
import { counterLabel, quantityOf, unitOf, wholeOf } from "./counters.ts";
import { daysIn, type Span } from "./days.ts";
import { sum } from "./exact.ts";
import { type GatewayReports, meterIn } from "./gateway-reports.ts";

/** Use a day, over a stretch of time. */
export interface Bar {
  /** In days since the period's start. */
  readonly start: number;
  readonly end: number;
  readonly perDay: number | undefined;
  readonly isFlagged: boolean;
}

export interface History {
  readonly meter: string;
  readonly label: string;
  readonly unit: string;
  readonly bars: readonly Bar[];
}

const MAX_DAILY_BARS = 93;

/** Of the first counter on a statement, and only for the days that it is billed for. */
export async function historyOf(
  reports: GatewayReports,
  lines: readonly Line[],
  period: Span,
): Promise<History | undefined> {
  const own = lines.filter(({ usage }) => usage?.quantity !== undefined);
  const { meter, counter: first } = own.find(({ counter }) => counter?.startsWith("energy_import")) ?? own[0] ?? {};
  if (!meter || !first) return undefined;
  const isAlike = (line: Line): boolean =>
    line.kind === "use" && line.meter === meter && wholeOf(line.counter ?? "") === wholeOf(first);
  const alike = own.filter(isAlike);
  const counter = alike.every((line) => line.counter === first) ? first : wholeOf(first);
  const every = daysIn(period) > MAX_DAILY_BARS ? "1mo" : "1d";
  const placeOf = (timeMs: number): number => (timeMs - reports.calendar.startOf(period.from)) / DAY_MS;
  const bars: Bar[] = [];
  for (const span of new Map(alike.map((line) => [line.from, line])).values()) {
    const [start, end] = [span.from, span.until].map((day) => placeOf(reports.calendar.startOf(day)));
    const series = await reports.series({ meter, counter, from: span.from, to: span.until, every });
    const found = series.map((report): Bar => {
      const { value = null, flags = [] } = meterIn(report, meter)?.counters[counter] ?? {};
      const [start, end] = [report.from, report.to].map((time) => placeOf(Date.parse(time)));
      const perDay = value === null ? undefined : Number(quantityOf(counter, value)) / 1e6 / (end - start);
      return { start, end, perDay, isFlagged: flags.some((flag) => flag !== "shifted") };
    });
    const isOpen = span.remarks.some(({ flag }) => flag === "open");
    if (found[0]?.start === start && (isOpen || found.at(-1)?.end === end)) bars.push(...found);
    else {
      // The freezes do not meet these days, and would show another tenant's use. What is billed stands as one bar.
      const billed = lines.filter((line) => isAlike(line) && line.from === span.from);
      const perDay = Number(sum(billed.map(({ quantity }) => quantity ?? 0n))) / 1e6 / (end - start);
      bars.push({ start, end, perDay, isFlagged: billed.some(({ remarks }) => remarks.length > 0) });
    }
  }
  return { meter, label: counterLabel(counter), unit: unitOf(counter), bars };
}
