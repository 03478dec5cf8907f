import { change, changeConfig } from "../../actions/change.ts";
import { useResource } from "../../client/resource.ts";
import type { BillingRoutes, Config } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { dateAndTime } from "../../format/times.ts";
import { Button } from "../../parts/button.tsx";
import { labelled } from "../../parts/field.tsx";
import { Form } from "../../parts/form.tsx";
import { toast } from "../../parts/overlays.tsx";
import { Card, Facts } from "../../parts/surfaces.tsx";

const SCHEDULES = labelled({
  "1m": "Every minute",
  "5m": "Every 5 minutes",
  "15m": "Every 15 minutes",
  "30m": "Every 30 minutes",
  "1h": "Every hour",
  "1d": "Every day",
  "1w": "Every week",
  "1mo": "Every month",
});
const SOURCES: Record<string, string> = {
  sntp: "The time server",
  chip: "The clock chip",
  http: "A user",
  system: "The operating system",
};

type Typed = Pick<Config, "name" | "timezone" | "syncClocks"> & { every?: string };

async function setClock(): Promise<void> {
  // The time is taken only when the body is written, since signing in may come first.
  await change("PUT", "/api/clock", { toJSON: () => ({ time: new Date().toISOString() }) });
  toast("The clock is set.");
}

export function General({ config }: { config: Config }) {
  const { session, status, zone } = useSite();
  const { time, source } = status.clock;
  const zones = useResource<BillingRoutes["GET /api/timezones"][200]>("/api/timezones");
  const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return (
    <>
      <Card title="Site">
        <Form<Typed>
          initial={{
            name: config.name,
            timezone: config.timezone,
            syncClocks: config.syncClocks,
            every: config.freeze?.every,
          }}
          fields={[
            { name: "name", label: "Name", required: true, wide: true },
            {
              name: "timezone",
              label: "Time zone",
              wide: true,
              placeholder: "UTC",
              suggestions: zones.data?.timezones,
              help: `Billing days and months follow it. This device is in ${ownZone}.`,
            },
            {
              name: "every",
              label: "Freeze the counters",
              choices: SCHEDULES,
              placeholder: "Only on request",
              wide: true,
            },
            { name: "syncClocks", label: "Keep the meters' clocks in step", type: "switch" },
          ]}
          onSubmit={({ every, ...rest }) =>
            changeConfig((latest) => Object.assign(latest, rest, { freeze: { ...latest.freeze, every } }))
          }
        />
      </Card>
      <Card title="Clock" actions={session.board && <Button onClick={setClock}>Set from this device</Button>}>
        <Facts
          facts={[
            ["Time", time ? <span class="value">{dateAndTime(time)}</span> : "Not set"],
            ["Zone", zone],
            ["Set by", source && (SOURCES[source] ?? source)],
            ["Next freeze", dateAndTime(status.freeze.next)],
          ]}
        />
      </Card>
    </>
  );
}
