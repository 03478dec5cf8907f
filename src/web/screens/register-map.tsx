import { useState } from "preact/hooks";
import { Download } from "../actions/download.tsx";
import { useResource } from "../client/resource.ts";
import { link } from "../client/route.ts";
import type { Config, Meter } from "../client/shapes.ts";
import { meterPath, useConfig } from "../client/site.ts";
import { formatNumber } from "../format/values.ts";
import { Input } from "../parts/field.tsx";
import { Card, Loaded, Notice, Screen, Tile } from "../parts/surfaces.tsx";
import { Table } from "../parts/table.tsx";

const PATH = "/api/modbus-map.csv";
const GATEWAY_UNIT = 255;

type Tag = Record<"tag" | "unit" | "address" | "gateway_address" | "type" | "value_unit", string>;

/** A tag is "meter.name". */
const nameOf = (tag: string) => tag.slice(tag.lastIndexOf(".") + 1);

function Tags({ config }: { config: Config }) {
  const [unit, setUnit] = useState(config.meters[0]?.unit ?? GATEWAY_UNIT);
  const id = config.meters.find((meter) => meter.unit === unit)?.id;
  const tags = useResource<Tag[]>(`${PATH}?unit=${unit}`);
  const meter = useResource<Meter>(id && meterPath(id), 3000);
  const choices = [
    ...config.meters.map((each) => ({ value: each.unit, label: `${each.unit}: ${each.name ?? each.id}` })),
    { value: GATEWAY_UNIT, label: `${GATEWAY_UNIT}: the gateway` },
  ];
  const valueNow = ({ tag, value_unit }: Tag) => {
    const value = meter.data?.values[nameOf(tag)];
    // HTTP gives the base unit, which a few registers do not have.
    if (typeof value !== "number" || ["kWh", "l"].includes(value_unit)) return null;
    return <span class="value">{formatNumber(value)}</span>;
  };
  return (
    <Card>
      <div class="row filters">
        <Input
          field={{ name: "unit", label: "Unit", choices }}
          value={unit}
          onChange={(value) => setUnit(Number(value))}
        />
        <p class="muted grow">
          Every meter has the same registers. They are 0-based, and read with function 3 or 4.
        </p>
      </div>
      <Loaded from={tags}>
        {(rows) => (
          <Table
            keepsShape
            rows={rows.filter((row) => Number(row.unit) === unit)}
            isStale={() => !!meter.isStale || meter.data?.quality !== "good"}
            columns={[
              { title: "Address", cell: ({ address }) => address },

              {
                title: "Tag",
                cell: ({ tag, type, value_unit }) => (
                  <>
                    {nameOf(tag)
                      .split(/(?=_)/)
                      .map((word) => [word, <wbr key={word} />])}
                    <small>
                      {type} {value_unit === "1" ? "" : value_unit}
                    </small>
                  </>
                ),
              },
              { title: "Now", look: "number", cell: valueNow },
              { title: "In unit 255", look: "number", cell: ({ gateway_address }) => gateway_address },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

export function RegisterMap() {
  return (
    <Screen
      title="Register map"
      about="What a SCADA reads over Modbus TCP. SunSpec is at 40000 on every meter's unit."
      actions={
        <Download path={PATH} fileName="modbus-map.csv" look="primary">
          Tag list CSV
        </Download>
      }
    >
      <Loaded from={useConfig()}>
        {(config) => {
          const { host, port, wordOrder, holdLastValues } = config.modbusTcp;
          return (
            <>
              {host.startsWith("127.") && (
                <Notice tone="info">
                  Modbus TCP listens on {host}, so only the gateway's own machine reaches it.{" "}
                  <a href={link("settings", "modbus")}>Change that</a>
                </Notice>
              )}
              <div class="tiles">
                <Tile label="Host">{host === "0.0.0.0" ? location.hostname : host}</Tile>
                <Tile label="Port">{port || "Any free"}</Tile>
                <Tile label="Word order">{wordOrder === "low-first" ? "Low first" : "High first"}</Tile>
                <Tile label="A stale meter gives">{holdLastValues ? "Last values" : "Exception 0B"}</Tile>
              </div>
              <Tags config={config} />
            </>
          );
        }}
      </Loaded>
    </Screen>
  );
}
