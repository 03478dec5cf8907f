import { link } from "../../client/route.ts";
import type { Config, MeterEntry, Protocol } from "../../client/shapes.ts";
import { useConfig, useModels, useSite } from "../../client/site.ts";
import { counted } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Card, Empty, Loaded, Remark, Screen } from "../../parts/surfaces.tsx";
import { editColumn, Table } from "../../parts/table.tsx";
import { editBus } from "./bus-form.tsx";
import { describeLine, isModbusTcp, PROTOCOLS } from "./line-fields.ts";
import { MbusProfilesCard } from "./mbus-profiles.tsx";
import { editMeter } from "./meter-form.tsx";
import { importMeterList } from "./meter-list.tsx";
import { ProfilesCard } from "./profiles.tsx";

function likelyProtocol(port: string): Protocol {
  if (/ms\/?tp/i.test(port)) return "bacnet";
  return /m-?bus/i.test(port) ? "mbus" : "modbus";
}

function BusesCard({ config }: { config: Config }) {
  const { session, status } = useSite();
  const buses = Object.entries(config.buses).map(([name, bus]) => ({ name, ...bus }));
  const unused = session.ports.filter((port) => !buses.some((bus) => bus.port === port));
  return (
    <Card
      title="Buses"
      about={buses.length === 0 && "Start here: one bus for each port that has meters wired to it."}
      actions={
        <Button icon="add" look={buses.length === 0 ? "primary" : undefined} onClick={() => editBus(session)}>
          Add a bus
        </Button>
      }
    >
      {buses.length > 0 && (
        <Table
          rows={buses}
          rowKey={({ name }) => name}
          columns={[
            {
              title: "Bus",
              look: "wide",
              cell: ({ name }) => (
                <>
                  <b>{name}</b>
                  <small>{counted(config.meters.filter(({ bus }) => bus === name).length, "meter")}</small>
                </>
              ),
            },
            {
              title: "Protocol",
              cell: (bus) => `${PROTOCOLS[bus.protocol]} ${isModbusTcp(bus) ? "TCP" : describeLine(bus)}`,
            },
            {
              title: "Port",
              cell: ({ name, port }) =>
                port && (
                  <>
                    <code>{port}</code>
                    <Remark tone="bad">{status.buses.find((bus) => bus.name === name)?.error}</Remark>
                  </>
                ),
            },
            editColumn<{ name: string }>(
              ({ name }) => name,
              ({ name }) => editBus(session, name),
            ),
          ]}
        />
      )}
      {unused.length > 0 && (
        <div class="row">
          <span class="muted">Unused ports:</span>
          {unused.map((port) => (
            <Button
              key={port}
              look="quiet"
              icon="add"
              onClick={() => editBus(session, undefined, { protocol: likelyProtocol(port), port })}
            >
              {port}
            </Button>
          ))}
        </div>
      )}
    </Card>
  );
}

function MetersCard({ config }: { config: Config }) {
  const { session } = useSite();
  const models = useModels() ?? [];
  const addressOf = ({ secondary, address, input, neuron, subnet, node }: MeterEntry) =>
    secondary ?? address ?? input ?? neuron ?? `${subnet}/${node}`;
  return (
    <Card
      title="Meters"
      actions={
        <>
          <Button onClick={importMeterList}>Import CSV</Button>
          <Button icon="add" onClick={() => editMeter(session)}>
            Add a meter
          </Button>
        </>
      }
    >
      {config.meters.length === 0 ? (
        <Empty
          title="No meters yet"
          about="A scan finds them, with their models and line settings."
          actions={
            <a class="button primary" href={link("scan")}>
              Scan for meters
            </a>
          }
        />
      ) : (
        <Table
          rows={config.meters}
          rowKey={({ id }) => id}
          columns={[
            {
              title: "Meter",
              look: "wide",
              cell: ({ id, name, model }) => (
                <>
                  <a href={link("meter", id)}>{name ? `${name} (${id})` : id}</a>
                  <small>{models.find((each) => each.id === model)?.title ?? model}</small>
                </>
              ),
            },
            {
              title: "Bus and address",
              cell: (meter) => (
                <>
                  {meter.bus}, {addressOf(meter)}
                  <small>{describeLine(meter)}</small>
                </>
              ),
            },
            { title: "Unit", cell: ({ unit }) => unit },
            { title: "Fed from", cell: ({ parent }) => parent ?? "–" },
            editColumn<MeterEntry>(
              ({ id }) => id,
              ({ id }) => editMeter(session, id),
            ),
          ]}
        />
      )}
    </Card>
  );
}

export function Panel() {
  return (
    <Screen title="Buses and meters" about="Changes apply at once, with no restart.">
      <Loaded from={useConfig()}>
        {(config) => (
          <>
            <BusesCard config={config} />
            {Object.keys(config.buses).length > 0 && (
              <>
                <MetersCard config={config} />
                <ProfilesCard />
                <MbusProfilesCard config={config} />
              </>
            )}
          </>
        )}
      </Loaded>
    </Screen>
  );
}
