import { useState } from "preact/hooks";
import { SLOW_PATIENCE_MS, withQuery } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import { link } from "../../client/route.ts";
import type { Amount, Balance, Difference, MeterUse, Report } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { dateAndTime, withLocalTimes } from "../../format/times.ts";
import { counted, formatValue, labelOf } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Input } from "../../parts/field.tsx";
import { Badge, Card, Empty, Loaded, Notice, Remark, Screen, Value } from "../../parts/surfaces.tsx";
import { type Column, Table } from "../../parts/table.tsx";
import { correctMeter, eventText } from "./correct-meter.tsx";
import { Corrections } from "./corrections.tsx";
import { HistoryChart } from "./history-chart.tsx";
import { PeriodPicker, useRange } from "./period-picker.tsx";

interface Shown {
  report: Report;
  counter: string;
}

/** A figure never stands without what is known of its error. */
function Bounded({ counter, amount }: { counter: string; amount: Amount | undefined }) {
  if (!amount) return <span class="muted">–</span>;
  const { value, error, low, high } = amount;
  const limits = [
    typeof low === "number" && `at least ${formatValue(counter, low)}`,
    typeof high === "number" && `at most ${formatValue(counter, high)}`,
  ];
  return (
    <>
      <b>{value === null ? "Unknown" : <Value name={counter} value={value} />}</b>
      {error === null || value === null ? (
        <Remark tone="warn">{limits.filter(Boolean).join(", ") || "no bounds"}</Remark>
      ) : (
        <small>± {formatValue(counter, error)}</small>
      )}
      <Flags flags={amount.flags} />
    </>
  );
}

function Flags({ flags }: { flags: readonly string[] }) {
  return (
    <div class="row end">
      {flags.map((flag) => (
        <Badge key={flag} tone="warn">
          {flag}
        </Badge>
      ))}
    </div>
  );
}

function Uses({ report, counter }: Shown) {
  const reading = (title: string, end: "opening" | "closing"): Column<MeterUse> => ({
    title,
    look: "number",
    cell: (meter) => {
      const { value, time } = meter.counters[counter]?.[end] ?? {};
      const isOfAnotherTime = time && time !== (end === "opening" ? report.from : report.to);
      return (
        <>
          <Value name={counter} value={value} />
          <small>{meter[end].method}</small>
          <Remark tone="warn">{isOfAnotherTime && `As of ${dateAndTime(time)}`}</Remark>
        </>
      );
    },
  });
  return (
    <Card
      title="By meter"
      about={`From ${dateAndTime(report.from)} to ${dateAndTime(report.to)}, ${useSite().zone}.`}
    >
      <Table<MeterUse>
        // A meter with no counter at all was missed, which must show.
        rows={report.meters.filter(({ counters }) => counters[counter] || Object.keys(counters).length === 0)}
        columns={[
          {
            title: "Meter",
            look: "wide",
            cell: ({ id, name, formerName, flags, counters, corrections }) => (
              <>
                <b>{name ?? id}</b>
                {formerName && <small>{`At the start of this period: ${formerName}`}</small>}
                {!counters[counter] && <Remark tone="warn">{flags.join(", ")}</Remark>}
                {counters[counter]?.events?.map((event) => (
                  <small key={event.event}>{`${event.flags[0]}: ${eventText(counter, event)}`}</small>
                ))}
                {corrections?.map(({ id, reason }) => (
                  <small key={id}>{`Correction ${id}: ${reason}`}</small>
                ))}
              </>
            ),
          },
          {
            title: "Used",
            look: "number",
            cell: ({ counters }) => <Bounded counter={counter} amount={counters[counter]} />,
          },
          reading("Opening reading", "opening"),
          reading("Closing reading", "closing"),
          {
            title: "",
            look: "action",
            cell: (meter) =>
              meter.counters[counter] && (
                <Button
                  look="quiet"
                  label={`Correct ${meter.name ?? meter.id}`}
                  onClick={() => correctMeter(report, meter, counter)}
                >
                  Correct
                </Button>
              ),
          },
        ]}
      />
    </Card>
  );
}

/** Where energy is generated behind the main meter, neither import nor export balances by itself. */
function balanceFor({ counters }: Balance, counter: string): Difference | undefined {
  const isEnergy = counter === "energy_import" || counter === "energy_export";
  return (isEnergy && counters.energy_net) || counters[counter];
}

function Balances({ report, counter }: Shown) {
  const rows = report.balances.flatMap((balance) => {
    const amounts = balanceFor(balance, counter);
    return amounts ? [{ balance, isNet: amounts === balance.counters.energy_net, ...amounts }] : [];
  });
  const nameOf = (id: string) => report.meters.find((meter) => meter.id === id)?.name ?? id;
  if (report.balances.length === 0) {
    return (
      <Card title="Balance" about="To compare a main meter with its sub-meters, set “Fed from” on each of those." />
    );
  }
  if (rows.length === 0) return null;
  return (
    <Card
      title="Balance"
      about="What a main meter has counted and its sub-meters have not: common loads and losses."
    >
      <Table
        rows={rows}
        columns={[
          {
            title: "Main meter",
            look: "bare",
            cell: ({ balance, isNet }) => (
              <>
                <b>{nameOf(balance.id)}</b>
                <small>{counted(balance.subMeters.length, "sub-meter")}</small>
                {isNet && <small>Net: import less export, as energy is generated on site</small>}
              </>
            ),
          },
          { title: "Difference", look: "number", cell: (row) => <Bounded counter={counter} amount={row} /> },
          { title: "Main", look: "number", cell: ({ main }) => <Value name={counter} value={main} /> },
          {
            title: "Sub-meters",
            look: "number",
            cell: ({ subMeters }) => <Value name={counter} value={subMeters} />,
          },
        ]}
      />
    </Card>
  );
}

export function Consumption() {
  const resource = useResource<Report>(
    withQuery("/api/consumption", { ...useRange() }),
    undefined,
    SLOW_PATIENCE_MS,
  );
  const isZoneLikely = (useSite().status.timezone ?? "UTC") !== "UTC" || new Date().getTimezoneOffset() === 0;
  const [chosen, choose] = useState("energy_import");
  const counters = [...new Set(resource.data?.meters.flatMap((meter) => Object.keys(meter.counters)))];
  const counter = counters.includes(chosen) ? chosen : counters[0];
  return (
    <Screen title="Consumption" about="What each meter has counted between two freezes, with the worst-case error.">
      <PeriodPicker report="consumption">
        {counter && (
          <Input
            field={{
              name: "counter",
              label: "Counter",
              choices: counters.map((value) => ({ value, label: labelOf(value) })),
            }}
            value={counter}
            onChange={(value) => choose(String(value))}
          />
        )}
      </PeriodPicker>
      {resource.error?.status === 404 ? (
        <Card>
          <Empty
            title="Nothing to report for this period"
            about={withLocalTimes(resource.error.message)}
            actions={
              <a class="button" href={link("freezes")}>
                Go to the freezes
              </a>
            }
          />
        </Card>
      ) : resource.error?.status === 409 ? (
        <>
          <Notice>{withLocalTimes(resource.error.message)}</Notice>
          <Corrections flags={["clock"]} />
        </>
      ) : (
        <Loaded from={resource}>
          {(report) => (
            <>
              <Notice tone="info">
                {!isZoneLikely && (
                  <>
                    Days and months end at midnight UTC. <a href={link("settings")}>Set the site's time zone</a>
                  </>
                )}
              </Notice>
              {report.notes.map((note) => (
                <Notice key={note} tone="info">
                  {withLocalTimes(note)}
                </Notice>
              ))}
              {counter && <HistoryChart report={report} counter={counter} />}
              <Uses report={report} counter={counter} />
              <Balances report={report} counter={counter} />
              <Corrections flags={Object.keys(report.legend)} />
              {Object.entries(report.legend).map(([flag, meaning]) => (
                <p key={flag} class="muted">
                  <Badge tone="warn">{flag}</Badge> {meaning}
                </p>
              ))}
            </>
          )}
        </Loaded>
      )}
    </Screen>
  );
}
