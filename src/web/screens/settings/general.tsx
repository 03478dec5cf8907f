import { change, changeConfig } from "../../actions/change.ts";
import type { Config } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { dateAndTime } from "../../format/times.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { toast } from "../../parts/overlays.tsx";
import { Card, Facts } from "../../parts/surfaces.tsx";
import { SCHEDULE_FIELD, useZoneField } from "../recording.tsx";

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
  const zoneField = useZoneField();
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
            { ...zoneField, placeholder: "UTC", wide: true },
            { ...SCHEDULE_FIELD, placeholder: "Only on request", wide: true },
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
