import { useState } from "preact/hooks";
import type { RegisterBlocks } from "../../serve/replies/modbus.ts";
import { CsvDownload, CsvFormatPicker } from "../actions/csv-download.tsx";
import { useResource } from "../client/resource.ts";
import { link } from "../client/route.ts";
import type { Config } from "../client/shapes.ts";
import { useConfig } from "../client/site.ts";
import { type RegisterType, registerValue } from "../format/registers.ts";
import { formatNumber } from "../format/values.ts";
import { Input } from "../parts/field.tsx";
import { Card, Loaded, Notice, Screen, Tile } from "../parts/surfaces.tsx";
import { Table } from "../parts/table.tsx";
import { OwnMap } from "./own-map.tsx";

const PATH = "/api/modbus-map.csv";
const GATEWAY_UNIT = 255;
const EXCEPTIONS: Record<number, string | undefined> = { 4: "No value that fits", 11: "Meter not answering" };

type ListedTag = Record<"tag" | "address" | "gateway_address" | "type" | "word_order" | "value_unit", string>;

interface Tag {
  readonly address: number;
  readonly name: string;
  readonly type: RegisterType;
  readonly order: string;
  /** Its unit of measure, or its scale. */
  readonly note: string;
  readonly hasMark: boolean;
  readonly gatewayAddress?: string;
}

function listedTag({ tag, address, type, word_order, value_unit, gateway_address }: ListedTag): Tag {
  return {
    address: Number(address),
    // A tag is "meter.name".
    name: tag.slice(tag.lastIndexOf(".") + 1),
    type: type as RegisterType,
    order: word_order,
    note: value_unit === "1" ? "" : value_unit,
    hasMark: type[0] === "i",
    gatewayAddress: gateway_address,
  };
}

function ownTags({ modbusMap = [], modbusTcp }: Config, unit: number): Tag[] {
  return modbusMap
    .filter((row) => row.unit === unit)
    .map(({ address, meter, value, type, scale, order = modbusTcp.wordOrder, missing }) => ({
      address,
      name: `${meter}.${value}`,
      type,
      order,
      note: scale ? `× ${formatNumber(scale)}` : "",
      hasMark: missing === "mark",
    }));
}

function TagTable({ tags, unit, isOwn }: { tags: Tag[]; unit: number; isOwn?: boolean }) {
  const registers = useResource<RegisterBlocks>(`/api/modbus-registers?unit=${unit}`, 3000);
  const valueNow = (tag: Tag) => {
    const now = registerValue(registers.data?.blocks ?? [], tag, tag.hasMark);
    if (!now) return null;
    if ("value" in now) return <span class="value">{formatNumber(now.value)}</span>;
    if ("isAbsent" in now) return <span class="muted">Absent</span>;
    return (
      <>
        Exception {now.exception.toString(16).toUpperCase().padStart(2, "0")}
        <small>{EXCEPTIONS[now.exception]}</small>
      </>
    );
  };
  return (
    <Table
      keepsShape
      rows={tags}
      isStale={() => !!registers.isStale}
      columns={[
        { title: "Address", cell: ({ address }) => String(address) },
        {
          title: "Tag",
          cell: ({ name, type, note }) => (
            <>
              {name.split(/(?=[_.])/).map((word) => [word, <wbr key={word} />])}
              <small>
                {type} {note}
              </small>
            </>
          ),
        },
        { title: "Now", look: "number", cell: valueNow },
        ...(isOwn
          ? []
          : [{ title: "In unit 255", look: "number" as const, cell: (tag: Tag) => tag.gatewayAddress }]),
      ]}
    />
  );
}

function Tags({ config, isCut, onCut }: { config: Config; isCut: boolean; onCut(isCut: boolean): void }) {
  const [chosen, setUnit] = useState<number>();
  const ownUnits = [...new Set(config.modbusMap?.map((row) => row.unit))];
  const choices = [
    ...config.meters.map((each) => ({ value: each.unit, label: `${each.unit}: ${each.name ?? each.id}` })),
    ...ownUnits.map((value) => ({ value, label: `${value}: your own map` })),
    { value: GATEWAY_UNIT, label: `${GATEWAY_UNIT}: the gateway` },
  ];
  const unit = (choices.find(({ value }) => value === chosen) ?? choices[0]).value;
  const isOwn = ownUnits.includes(unit);
  const listed = useResource<ListedTag[]>(isOwn ? undefined : `${PATH}?unit=${unit}&present=${isCut}`);
  return (
    <Card>
      <div class="row filters">
        <Input
          field={{ name: "unit", label: "Unit", choices }}
          value={unit}
          onChange={(value) => setUnit(Number(value))}
        />
        <Input
          field={{ name: "present", label: "Only the values that each meter has", type: "switch" }}
          value={isCut}
          onChange={(value) => onCut(Boolean(value))}
        />
        <CsvFormatPicker />
        <p class="muted grow">Addresses are 0-based, and read with function 3 or 4.</p>
      </div>
      {isOwn ? (
        <TagTable tags={ownTags(config, unit)} unit={unit} isOwn />
      ) : (
        <Loaded from={listed}>{(rows) => <TagTable tags={rows.map(listedTag)} unit={unit} />}</Loaded>
      )}
    </Card>
  );
}

export function RegisterMap() {
  const [isCut, setCut] = useState(true);
  return (
    <Screen
      title="Register map"
      about="What a SCADA reads over Modbus TCP. SunSpec is at 40000 on every meter's unit."
      actions={
        <CsvDownload path={PATH} query={{ present: String(isCut) }} fileName="modbus-map.csv" look="primary">
          Tag list CSV
        </CsvDownload>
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
              <OwnMap config={config} />
              <Tags config={config} isCut={isCut} onCut={setCut} />
            </>
          );
        }}
      </Loaded>
    </Screen>
  );
}
