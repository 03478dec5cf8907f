import { useState } from "preact/hooks";
import { SLOW_PATIENCE_MS, withQuery } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import type { Report, ReportSeries } from "../../client/shapes.ts";
import { formatTime, type TimeStyle } from "../../format/times.ts";
import { labelOf } from "../../format/values.ts";
import { Chart } from "../../parts/chart.tsx";
import { Card, Loaded } from "../../parts/surfaces.tsx";
import { stepFor } from "./period.ts";

/** What a bar is called, and how its starting time labels it. */
const STEPS: Record<string, [name: string, label: TimeStyle]> = {
  "15m": ["quarter hour", "minute"],
  "1h": ["hour", "dayAndMinute"],
  "1d": ["day", "day"],
  "1w": ["week", "day"],
  "1mo": ["month", "month"],
};

export function HistoryChart({ report, counter }: { report: Report; counter: string }) {
  const meters = report.meters.filter(({ counters }) => counters[counter]);
  const [chosen, choose] = useState("");
  const meter = meters.find(({ id }) => id === chosen) ?? meters[0];
  const { from, to } = report;
  const every = stepFor(from, to);
  const [stepName, label] = STEPS[every];
  const path = withQuery("/api/consumption", { from, to, every, meter: meter.id, counter });
  const history = useResource<ReportSeries>(path, undefined, SLOW_PATIENCE_MS);
  const balanceOf = (period: Report) => period.balances.find(({ id }) => id === meter.id)?.counters[counter];

  /** A bar cannot show that its figure has no bound, so such a figure is left out. */
  function valuesOf(period: Report) {
    const own = period.meters.find(({ id }) => id === meter.id)?.counters[counter];
    const balance = balanceOf(period);
    return [own?.error === null ? null : own?.value, balance?.error === null ? null : balance?.subMeters];
  }

  return (
    <Card
      title={`${labelOf(counter)} by ${stepName}`}
      about="Each bar runs from the freeze at its label to the next bar's."
      actions={
        <select
          aria-label="Meter to chart"
          value={meter.id}
          onChange={(event) => choose(event.currentTarget.value)}
        >
          {meters.map(({ id, name }) => (
            <option key={id} value={id}>
              {name ?? id}
            </option>
          ))}
        </select>
      }
    >
      <Loaded from={history}>
        {({ periods }) => {
          const series = [meter.name ?? meter.id, ...(periods.some(balanceOf) ? ["Its sub-meters"] : [])];

          return (
            <Chart
              asBars
              title={labelOf(counter)}
              quantity={counter}
              series={series}
              points={periods.map((period) => ({ x: Date.parse(period.from), values: valuesOf(period) }))}
              formatX={(x) => formatTime(label, x)}
            />
          );
        }}
      </Loaded>
    </Card>
  );
}
