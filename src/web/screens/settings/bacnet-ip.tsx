import type { BacnetIpEntry, BacnetIpStatus, BacnetPoints } from "../../../serve/replies/bacnet-ip.ts";
import { changeConfig } from "../../actions/change.ts";
import { saveFile } from "../../actions/download.tsx";
import { request, SLOW_PATIENCE_MS } from "../../client/http.ts";
import type { Config } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { edeText } from "../../format/ede.ts";
import { counted, formatNumber } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { Card, Facts, Notice } from "../../parts/surfaces.tsx";
import { ALLOW_FIELD } from "./modbus.tsx";
import { LISTEN_FIELDS } from "./network.tsx";

const REGISTRATIONS = {
  asking: "Asking",
  registered: "Registered",
  refused: "It refuses the gateway",
  "no answer": "It does not answer",
};

const TTL_FIELD = {
  name: "ttl",
  label: "Registration lasts",
  unit: "s",
  type: "number",
  min: 30,
  max: 65535,
  placeholder: "300",
} as const;

async function saveEde(project: string): Promise<void> {
  const { body } = await request("/api/bacnet-points", { patienceMs: SLOW_PATIENCE_MS });
  const points: BacnetPoints = JSON.parse(await body.text());
  const text = edeText(points, project, new Date().toISOString().slice(0, 10));
  saveFile(new Blob([text], { type: "text/csv" }), `metergate-${points.device}_EDE.csv`);
}

function Device({ now }: { now: BacnetIpStatus }) {
  const { name, meters } = useSite().status;
  return (
    <Card
      title={`Device ${now.device}`}
      actions={
        <Button icon="download" onClick={() => saveEde(name)}>
          EDE file
        </Button>
      }
    >
      <Notice>{now.error}</Notice>
      {meters.waiting > 0 && (
        <Notice tone="info">
          The values of {counted(meters.waiting, "meter")} are missing from the object list and the EDE file. A
          meter's values are listed once it has answered.
        </Notice>
      )}
      <Facts
        facts={[
          ["UDP port", String(now.port)],
          ["Objects", formatNumber(now.objects)],
          ["Requests", formatNumber(now.requests)],
          ["From clients not allowed", formatNumber(now.refused)],
          ["COV subscriptions", `${formatNumber(now.subscriptions)} of ${formatNumber(now.maxSubscriptions)}`],
          ["Notifications sent", formatNumber(now.notifications)],
          ["BBMD", now.registration ? REGISTRATIONS[now.registration] : "None"],
        ]}
      />
    </Card>
  );
}

export function BacnetIp({ config }: { config: Config }) {
  const now = useSite().status.bacnetIp;
  return (
    <>
      <Card title="BACnet/IP" about="A building system reads the meters here. Nothing can be written.">
        <Form<BacnetIpEntry & { isOn: boolean }>
          initial={{ isOn: !!config.bacnetIp, host: "0.0.0.0", port: 47808, ...config.bacnetIp }}
          fields={({ isOn, bbmd }) => [
            { name: "isOn", label: "Serve the meters over BACnet/IP", type: "switch" },
            ...(isOn
              ? ([
                  {
                    name: "device",
                    label: "Device ID",
                    type: "number",
                    min: 0,
                    max: 4194302,
                    required: true,
                    wide: true,
                    help: "Nothing else in the BACnet network may have it. Ask whoever runs the building system.",
                  },
                  ...LISTEN_FIELDS,
                  { ...ALLOW_FIELD, placeholder: "Anyone" },
                  {
                    name: "bbmd",
                    label: "BBMD",
                    placeholder: "None",
                    help: "Its address, if the building system is in another subnet.",
                  },
                  !!bbmd && TTL_FIELD,
                ] as const)
              : []),
          ]}
          onSubmit={({ isOn, ...values }) =>
            changeConfig((latest) => Object.assign(latest, { bacnetIp: isOn ? values : undefined }))
          }
        />
      </Card>
      {now && <Device now={now} />}
    </>
  );
}
