import { useState } from "preact/hooks";
import { useResource } from "../client/resource.ts";
import { link } from "../client/route.ts";
import type { BusStatus, Meter, MeterList } from "../client/shapes.ts";
import { useSite } from "../client/site.ts";
import { dateOf, timeOfDay } from "../format/times.ts";
import { counted, formatNumber } from "../format/values.ts";
import { Search } from "../parts/field.tsx";
import { Card, Loaded, Remark, Screen, Tile, Value } from "../parts/surfaces.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { EventTable } from "./events.tsx";
import { QualityBadge } from "./meter/quality.tsx";
import { PROTOCOLS } from "./panel/line-fields.ts";
import { FirstUse } from "./recording.tsx";

const EVERY_MS = 3000;
const RATES = ["power", "heat_power", "volume_flow"];
const TOTALS = ["energy_import", "heat_energy", "volume", "energy_export"];
const BUSY_LOAD = 0.85;

function FirstOf({ names, meter }: { names: string[]; meter: Meter }) {
  const name = names.find((each) => each in meter.values) ?? "";
  return <Value name={name} value={meter.values[name]} />;
}

function FirstSteps() {
  const hasBus = useSite().status.buses.length > 0;
  const steps = [
    ["Add a bus", "Say which port the meters are wired to.", "panel", "Buses and meters"],
    ["Find the meters", "A scan tries the addresses and line settings, and only reads.", "scan", "Scan"],
    ["Hand over to the SCADA", "Every meter gets the same registers. Take the tag list.", "map", "Register map"],
  ];
  const next = hasBus ? 1 : 0;
  return (
    <Card title="From a wired panel to a tag list">
      <ol class="steps">
        {steps.map(([title, about, path, action], index) => (
          <li key={path} class={index < next ? "good" : index === next ? "info" : "plain"}>
            <h3>{title}</h3>
            <p class="muted">{about}</p>
            <a class={index === next ? "button primary" : "button"} href={link(path)}>
              {action}
            </a>
          </li>
        ))}
      </ol>
    </Card>
  );
}

function Summary({ meters, isOld }: { meters: Meter[]; isOld?: boolean }) {
  const { freeze } = useSite().status;
  const live = meters.filter(({ quality }) => quality === "good").length;
  const alarms = meters.flatMap((meter) => meter.alarms).length;
  const main = meters.find(({ id, parent }) => !parent && meters.some((other) => other.parent === id));
  const toneIf = (isWell: boolean) => (isOld ? undefined : isWell ? "good" : "warn");
  return (
    <div class="tiles">
      <Tile
        label="Meters live"
        tone={toneIf(live === meters.length)}
        note={live < meters.length && `${meters.length - live} without a fresh reading`}
      >
        <span class="value">
          {live} of {meters.length}
        </span>
      </Tile>
      <Tile label="Alarms" tone={alarms > 0 ? toneIf(false) : undefined}>
        <span class="value">{alarms || "None"}</span>
      </Tile>
      {main && (
        <Tile label="Main meter" note={main.name ?? main.id}>
          <span class={main.quality === "good" ? undefined : "stale"}>
            <FirstOf names={RATES} meter={main} />
          </span>
        </Tile>
      )}
      <Tile
        label="Latest freeze"
        note={[freeze.latest && dateOf(freeze.latest), !freeze.next && "No schedule"].filter(Boolean).join(" · ")}
      >
        {freeze.latest ? timeOfDay(freeze.latest) : "None"}
      </Tile>
    </div>
  );
}

function Meters({ meters, isOld }: { meters: Meter[]; isOld?: boolean }) {
  const [search, setSearch] = useState("");
  const matches = ({ id, name, model, bus, serial, quality }: Meter) =>
    [id, name, model, bus, serial, quality].join(" ").toLowerCase().includes(search.trim().toLowerCase());
  const needsCare = ({ alarms, error, quality }: Meter) =>
    Number(alarms.length > 0 || (!!error && quality !== "good"));
  const columns: Column<Meter>[] = [
    {
      title: "Meter",
      look: "bare",
      cell: ({ id, name, model, bus, unit }) => (
        <>
          <a href={link("meter", id)}>{name ?? id}</a>
          <small>{`${model} · ${bus} · unit\u00a0${unit}`}</small>
        </>
      ),
    },
    {
      title: "State",
      look: "bare",
      cell: (meter) => (
        <>
          <QualityBadge meter={meter} isOld={isOld} />
          {meter.quality !== "good" && <Remark tone="bad">{meter.error}</Remark>}
          {meter.alarms.map((alarm) => (
            <Remark key={alarm} tone="warn">
              {alarm}
            </Remark>
          ))}
        </>
      ),
    },
    { title: "Power", look: "number", cell: (meter) => <FirstOf names={RATES} meter={meter} /> },
    { title: "Reading", look: "number", cell: (meter) => <FirstOf names={TOTALS} meter={meter} /> },
  ];
  const rows = meters.filter(matches).sort((a, b) => needsCare(b) - needsCare(a));
  return (
    <Card title="Meters" actions={<Search label="Filter the meters" value={search} onChange={setSearch} />}>
      <Table columns={columns} rows={rows} rowKey={({ id }) => id} isStale={({ quality }) => quality !== "good"} />
      {rows.length === 0 && <p class="muted">No meter matches.</p>}
    </Card>
  );
}

function BusLoad({ bus }: { bus: BusStatus }) {
  const { name, protocol, line, load, requests, timeouts, garbled, error } = bus;
  return (
    <div class={load > BUSY_LOAD ? "bus warn" : "bus"}>
      <div class="row">
        <span class="grow">
          <b>{name}</b> <span class="muted">{`${PROTOCOLS[protocol]}, ${line}`}</span>
        </span>
        <span class="value">{Math.round(100 * load)} % busy</span>
      </div>
      <progress value={load} aria-label={`Load of ${name}`} />
      <small>{`${counted(requests, "request")}, ${formatNumber(timeouts)} unanswered, ${formatNumber(garbled)} garbled`}</small>
      <Remark tone="bad">{error}</Remark>
    </div>
  );
}

export function Overview() {
  const { status, isStale } = useSite();
  const meters = useResource<MeterList>(`/api/meters?values=${[...RATES, ...TOTALS]}`, EVERY_MS);
  const isOld = meters.isStale;
  const wired = status.buses.filter(({ protocol }) => protocol !== "pulse");
  return (
    <Screen title="Overview">
      <FirstUse />
      <Loaded from={meters}>
        {({ meters }) =>
          meters.length === 0 ? (
            !status.safeMode && <FirstSteps />
          ) : (
            <>
              <Summary meters={meters} isOld={isOld} />
              <Meters meters={meters} isOld={isOld} />
            </>
          )
        }
      </Loaded>
      <div class={isStale ? "columns stale" : "columns"}>
        {wired.length > 0 && (
          <Card title="Buses" actions={<a href={link("monitor")}>Bus monitor</a>}>
            {wired.map((bus) => (
              <BusLoad key={bus.name} bus={bus} />
            ))}
          </Card>
        )}
        <Card title="Latest events" actions={<a href={link("events")}>Event log</a>}>
          <EventTable events={status.events.slice(-4)} />
        </Card>
      </div>
    </Screen>
  );
}
