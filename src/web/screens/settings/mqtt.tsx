import { changeConfig } from "../../actions/change.ts";
import type { Config } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { formatNumber } from "../../format/values.ts";
import { Form } from "../../parts/form.tsx";
import { Badge, Card, Facts, Notice } from "../../parts/surfaces.tsx";

export function Mqtt({ config }: { config: Config }) {
  const { status, isStale } = useSite();
  const { mqtt } = status;
  return (
    <>
      <Card title="Broker" about="Publishes readings, alarms and freezes. With no address, MQTT is off.">
        <Form<NonNullable<Config["mqtt"]>>
          initial={{ homeAssistant: true, ...config.mqtt }}
          fields={({ url }) => [
            { name: "url", label: "Address", wide: true, placeholder: "mqtt://host:1883, or mqtts://host:8883" },
            { name: "username", label: "User name" },
            {
              name: "password",
              label: "Password",
              type: "password",
              placeholder: config.mqtt && "Unchanged",
              help: "Type it again for another host or user.",
            },
            url?.startsWith("mqtts") && {
              name: "ca",
              label: "CA certificate",
              type: "lines",
              placeholder: "-----BEGIN CERTIFICATE-----",
              help: "A board needs it. Elsewhere the system's own are the default.",
            },
            { name: "homeAssistant", label: "Announce the meters to Home Assistant", type: "switch" },
          ]}
          moreFields={() => [
            { name: "every", label: "Publish every", unit: "s", type: "number", min: 1, placeholder: "10" },
            {
              name: "id",
              label: "Gateway id",
              placeholder: "A new one of its own",
              help: "Unique on the broker. Changing it moves all topics.",
            },
            { name: "prefix", label: "Topic prefix", placeholder: "metergate" },
            { name: "discoveryPrefix", label: "Discovery prefix", placeholder: "homeassistant" },
          ]}
          onSubmit={(values) =>
            changeConfig((latest) => Object.assign(latest, { mqtt: values.url ? values : undefined }))
          }
        />
      </Card>
      {mqtt && (
        <Card
          title="Connection"
          actions={
            !isStale && (
              <Badge tone={mqtt.connected ? "good" : "bad"}>{mqtt.connected ? "Connected" : "Not connected"}</Badge>
            )
          }
        >
          <Notice>{mqtt.error}</Notice>
          <Facts
            facts={[
              ["Topics", <code key="topic">{mqtt.topic}/…</code>],
              ["Messages sent", formatNumber(mqtt.messages)],
              ["Freezes sent", formatNumber(mqtt.freezesSent)],
              ["Freezes waiting", formatNumber(mqtt.freezesWaiting)],
            ]}
          />
        </Card>
      )}
    </>
  );
}
