import { DAY_MS } from "../util/time/zone.ts";
import type { Line } from "./charges.ts";
import { counterLabel, quantityOf, unitOf, wholeOf } from "./counters.ts";
import { daysIn, type Span } from "./days.ts";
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
  const alike = own.filter((line) => line.meter === meter && wholeOf(line.counter ?? "") === wholeOf(first));
  const counter = alike.every((line) => line.counter === first) ? first : wholeOf(first);
  const every = daysIn(period) > MAX_DAILY_BARS ? "1mo" : "1d";
  const placeOf = (timeMs: number): number => (timeMs - reports.calendar.startOf(period.from)) / DAY_MS;
  const bars: Bar[] = [];
  for (const { from, until } of new Map(alike.map((line) => [line.from, line])).values()) {
    for (const report of await reports.series({ meter, counter, from, to: until, every })) {
      const { value = null, flags = [] } = meterIn(report, meter)?.counters[counter] ?? {};
      const [start, end] = [report.from, report.to].map((time) => placeOf(Date.parse(time)));
      bars.push({
        start: Math.max(start, placeOf(reports.calendar.startOf(from))),
        end: Math.min(end, placeOf(reports.calendar.startOf(until))),
        perDay: value === null ? undefined : Number(quantityOf(counter, value)) / 1e6 / (end - start),
        isFlagged: flags.length > 0,
      });
    }
  }
  return {
    meter,
    label: counterLabel(counter),
    unit: unitOf(counter),
    bars: bars.filter(({ start, end }) => end > start),
  };
}
