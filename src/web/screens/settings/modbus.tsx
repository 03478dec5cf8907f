import { changeConfig } from "../../actions/change.ts";
import type { Config, PassThroughEntry } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { counted } from "../../format/values.ts";
import { labelled } from "../../parts/field.tsx";
import { Form } from "../../parts/form.tsx";
import { Card, Notice } from "../../parts/surfaces.tsx";
import { NoBus } from "../panel/wired-buses.tsx";
import { LISTEN_FIELDS } from "./network.tsx";

const FIRST_PASS_THROUGH_PORT = 5021;
export const ALLOW_FIELD = {
  name: "allow",
  label: "Allowed clients",
  type: "list",
  wide: true,
  help: "Addresses or subnets, such as 192.168.1.20, 10.0.0.0/24.",
} as const;

export function ModbusTcp({ config }: { config: Config }) {
  return (
    <Card title="Modbus TCP server" about="A SCADA reads the meters here. Nothing can be written.">
      <Form<Config["modbusTcp"]>
        initial={config.modbusTcp}
        fields={[
          ...LISTEN_FIELDS,
          {
            name: "wordOrder",
            label: "Word order",
            choices: labelled({ "high-first": "High word first", "low-first": "Low word first" }),
          },
          { ...ALLOW_FIELD, placeholder: "Anyone" },
          {
            name: "holdLastValues",
            label: "Serve a stale meter's last values",
            type: "switch",
            help: "In place of exception 0B. The SCADA must then check register 0, or old values will look live.",
          },
        ]}
        onSubmit={(values) => changeConfig((latest) => Object.assign(latest.modbusTcp, values))}
      />
    </Card>
  );
}

function BusPassThrough({ config, bus, port }: { config: Config; bus: string; port: number }) {
  const entry = config.passThrough?.find((each) => each.bus === bus);
  const now = useSite().status.passThrough?.find((each) => each.bus === bus);
  const tools = config.buses[bus].protocol === "mbus" ? "M-Bus tools" : "Modbus TCP tools";
  return (
    <Card
      title={bus}
      about={
        now
          ? `${counted(now.requests, "request")}, ${now.refused} refused.`
          : `Lets ${tools} reach the meters while polling goes on.`
      }
    >
      <Notice>{now?.error}</Notice>
      <Form<PassThroughEntry & { isOn: boolean }>
        initial={{ isOn: !!entry, host: "0.0.0.0", port, ...entry }}
        fields={({ isOn }) => [
          { name: "isOn", label: "Pass requests through to this bus", type: "switch" },
          ...(isOn
            ? ([
                ...LISTEN_FIELDS,
                { ...ALLOW_FIELD, required: true },
                { name: "write", label: "Allow writes", type: "switch", help: "These clients need no token." },
              ] as const)
            : []),
        ]}
        onSubmit={({ isOn, ...values }) =>
          changeConfig((latest) => {
            const others = latest.passThrough?.filter((each) => each.bus !== bus) ?? [];
            latest.passThrough = isOn ? [...others, { ...values, bus }] : others;
          })
        }
      />
    </Card>
  );
}

export function PassThrough({ config }: { config: Config }) {
  const buses = Object.keys(config.buses).filter((name) =>
    ["modbus", "mbus"].includes(config.buses[name].protocol),
  );
  if (buses.length === 0) return <NoBus />;
  return buses.map((bus, index) => (
    <BusPassThrough key={bus} config={config} bus={bus} port={FIRST_PASS_THROUGH_PORT + index} />
  ));
}
