import { useEffect, useState } from "preact/hooks";
import { change } from "../actions/change.ts";
import { useResource } from "../client/resource.ts";
import { link } from "../client/route.ts";
import type { CommissioningRoutes, Found, LineEntry, Scan as ScanState } from "../client/shapes.ts";
import { useSite } from "../client/site.ts";
import { counted, formatDuration } from "../format/values.ts";
import { Button } from "../parts/button.tsx";
import { choicesOf } from "../parts/field.tsx";
import { Form } from "../parts/form.tsx";
import { toast } from "../parts/overlays.tsx";
import { Badge, Card, Loaded, Notice, Remark, Screen, type Tone } from "../parts/surfaces.tsx";
import { Table } from "../parts/table.tsx";
import { lineFields } from "./panel/line-fields.ts";
import { editMeter } from "./panel/meter-form.tsx";
import { NoBus, useWiredBuses } from "./panel/wired-buses.tsx";

const PATH = "/api/scan";

const STATUSES: Record<Found["status"], [Tone, string]> = {
  new: ["info", "New"],
  configured: ["good", "Adopted"],
  unknown: ["warn", "Unknown model"],
  clash: ["bad", "Address clash"],
};

function StartForm({ buses, isFirst }: { buses: string[]; isFirst: boolean }) {
  const range = { type: "number", min: 0, max: 250 } as const;
  return (
    <Card>
      <Form<LineEntry & { primary: boolean; secondary: boolean }>
        initial={{ primary: true, secondary: true }}
        fields={[{ name: "bus", label: "Bus", choices: choicesOf(buses), placeholder: "Every bus" }]}
        moreFields={() => [
          ...lineFields(undefined, "Try the likely ones"),
          { ...range, name: "from", label: "From address" },
          { ...range, name: "to", label: "To address" },
          { name: "thorough", label: "Thorough", type: "switch", help: "More line settings and longer waits." },
          { name: "primary", label: "M-Bus: try the primary addresses", type: "switch" },
          { name: "secondary", label: "M-Bus: search the secondary addresses", type: "switch" },
        ]}
        action={isFirst ? "Start the scan" : "Scan again"}
        look={isFirst ? "primary" : ""}
        onSubmit={(options) => change("POST", PATH, options)}
      />
    </Card>
  );
}

function Progress({ scan }: { scan: ScanState }) {
  return (
    <Card
      title="Scanning"
      about={`${formatDuration(scan.seconds)} so far. The likely settings come first: stop once all your meters are listed.`}
      actions={<Button onClick={() => change("DELETE", PATH)}>Stop</Button>}
    >
      {scan.buses.map(({ name, progress, step }) => (
        <div key={name} class="bus">
          <b>{name}</b> <span class="muted">{step ?? "finished"}</span>
          <progress value={progress} aria-label={`Progress on ${name}`} />
        </div>
      ))}
    </Card>
  );
}

function Results({ scan }: { scan: ScanState }) {
  const { session } = useSite();
  const fresh = scan.found.flatMap(({ status, entry }) => (status === "new" && entry ? [entry] : []));

  async function adoptAll(): Promise<void> {
    const { adopted } = await change<CommissioningRoutes["POST /api/scan/adopt"][200]>("POST", `${PATH}/adopt`);
    toast(`${counted(adopted.length, "meter")} adopted.`);
  }

  const actionFor = ({ entry, meter, status, description, bus, address, secondary }: Found) => {
    if (meter) return <a href={link("meter", meter)}>{meter}</a>;
    if (!entry) return null;
    const action = status === "new" ? "Name and adopt" : "Choose a model";
    return (
      <Button
        look="quiet"
        label={`${action}: ${description} on ${bus}, address ${secondary ?? address}`}
        onClick={() => editMeter(session, undefined, { ...entry, model: entry.model ?? undefined })}
      >
        {action}
      </Button>
    );
  };

  // Each bus's notes say what to check.
  if (scan.found.length === 0) return scan.state === "running" ? null : <Card title="No meter was found" />;
  return (
    <Card
      title={`${counted(scan.found.length, "meter")} found`}
      about={scan.state === "cancelled" && "The scan was stopped early, so there may be more."}
      actions={
        fresh.length > 0 ? (
          <Button look="primary" onClick={adoptAll}>
            Adopt {counted(fresh.length, "new meter")}
          </Button>
        ) : (
          scan.found.some(({ meter }) => meter) && (
            <a class="button primary" href={link("map")}>
              Get the tag list
            </a>
          )
        )
      }
    >
      <Table
        rows={scan.found}
        columns={[
          {
            title: "Meter",
            look: "wide",
            cell: ({ description, note, status }) => (
              <>
                <b>{description}</b>
                <Remark tone={status === "clash" ? "bad" : "plain"}>{note}</Remark>
              </>
            ),
          },
          {
            title: "Bus and address",
            cell: ({ bus, address, secondary, line }) => (
              <>
                {bus}, {[address, secondary].filter((part) => part !== null).join(" or ")}
                <small>{line}</small>
              </>
            ),
          },
          { title: "Serial number", cell: ({ serial }) => serial ?? "–" },
          {
            title: "State",
            look: "bare",
            cell: ({ status }) => <Badge tone={STATUSES[status][0]}>{STATUSES[status][1]}</Badge>,
          },
          { title: "", look: "bare", cell: actionFor },
        ]}
      />
    </Card>
  );
}

export function Scan() {
  const buses = useWiredBuses();
  const [isRunning, setRunning] = useState(false);
  const resource = useResource<ScanState>(PATH, isRunning ? 1000 : 10_000);
  const state = resource.data?.state;
  useEffect(() => setRunning(state === "running"), [state]);
  return (
    <Screen title="Scan" about="Finds the meters on the wire. It only reads, and freezes go on meanwhile.">
      {buses.length === 0 ? (
        <NoBus />
      ) : (
        <Loaded from={resource}>
          {(scan) => (
            <>
              {state === "running" && <Progress scan={scan} />}
              {scan.buses.map(({ name, error, notes }) => [
                <Notice key="error">{error && `${name}: ${error}`}</Notice>,
                notes.map((note) => <Notice key={note} tone="warn">{`${name}: ${note}`}</Notice>),
              ])}
              {state !== "idle" && <Results scan={scan} />}
              {state !== "running" && <StartForm buses={buses} isFirst={state === "idle"} />}
            </>
          )}
        </Loaded>
      )}
    </Screen>
  );
}
