import type { Meter } from "../../client/shapes.ts";
import { dateAndTime } from "../../format/times.ts";
import { formatDuration, labelOf, scaleOf } from "../../format/values.ts";
import { Card, Empty, Facts, Tile, Value } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { LivePlot, PHASES } from "./live-plot.tsx";

const HEADLINES =
  "power energy_import energy_export frequency heat_power heat_energy volume temperature_flow".split(" ");
const COUNTER = /energy|^counter|^(volume|mass|input_count|operating_time)$/;

export function Values({ meter }: { meter: Meter }) {
  const { values, slow } = meter;
  const names = Object.keys(values);
  const stems = names.flatMap((name) => (name.endsWith("_l1") && !COUNTER.test(name) ? [name.slice(0, -3)] : []));
  const unphased = names.filter((name) => !stems.includes(name.replace(/_l[123]$/, "")));
  const shown = (name: string) => <Value name={name} value={values[name] ?? undefined} />;
  // What is read less often than the rest says so.
  const ageOf = (name: string) => slow?.names.includes(name) && `read ${formatDuration(slow.age)} ago`;

  const live = unphased.filter((name) => !slow?.names.includes(name));
  const list = (title: string, listed: string[], about?: string) =>
    listed.length > 0 && (
      <Card title={title} about={about}>
        {" "}
        <Facts facts={listed.map((name) => [labelOf(name), shown(name)])} />
      </Card>
    );

  if (names.length === 0) {
    return (
      <Card>
        <Empty title="No values yet" about="They appear as soon as the meter has answered." />
      </Card>
    );
  }
  return (
    <div class={meter.quality === "good" ? "stack" : "stack stale"}>
      <div class="tiles">
        {HEADLINES.filter((name) => name in values)
          .slice(0, 4)
          .map((name) => (
            <Tile key={name} label={labelOf(name)} note={ageOf(name)}>
              {shown(name)}
            </Tile>
          ))}
      </div>
      <LivePlot meter={meter} names={[...new Set([...stems, ...live])]} />
      <div class="flow">
        {stems.length > 0 && (
          <Card title="By phase">
            <Table
              keepsShape
              rows={stems}
              columns={[
                {
                  title: "",
                  cell: (stem) => (
                    <>
                      {labelOf(stem)} <span class="unit">{scaleOf(stem).unit}</span>
                      <small>{ageOf(`${stem}_l1`)}</small>
                    </>
                  ),
                },
                ...PHASES.map((phase) => ({
                  title: phase.toUpperCase(),
                  look: "number" as const,
                  cell: (stem: string) => <Value isBare name={stem} value={values[`${stem}_${phase}`]} />,
                })),
              ]}
            />
          </Card>
        )}
        {list(
          "Measurements",
          live.filter((name) => !COUNTER.test(name)),
        )}

        {list(
          "Counters",
          live.filter((name) => COUNTER.test(name)),
        )}
        {slow &&
          list(
            "Read less often",
            unphased.filter((name) => !live.includes(name)),
            `As they were ${formatDuration(slow.age)} ago.`,
          )}
        <Card title="This meter">
          <Facts
            facts={[
              ["Id", meter.id],
              ["Calls itself", meter.identity],
              ["Serial number", meter.serial],
              ["Fed from", meter.parent],
              ["Latest reading", dateAndTime(meter.time)],
            ]}
          />
        </Card>
      </div>
    </div>
  );
}
