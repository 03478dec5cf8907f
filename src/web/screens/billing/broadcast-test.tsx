import { useState } from "preact/hooks";
import { asAdmin } from "../../actions/change.ts";
import type { BroadcastTest as Result } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { choicesOf } from "../../parts/field.tsx";
import { Form } from "../../parts/form.tsx";
import { Badge, Card, Notice, Remark } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";

function Outcome({ frames, heardFirst, meters }: Result) {
  const isSound = heardFirst === meters.length;
  const advice = isSound ? "" : " For the others, check the termination, the bias and the cable's shield.";
  return (
    <>
      <Notice
        tone={isSound ? "good" : "warn"}
      >{`${heardFirst} of ${meters.length} heard the first frame.${advice}`}</Notice>
      <Table
        rows={meters}
        columns={[
          { title: "Meter", look: "bare", cell: ({ id }) => <b>{id}</b> },
          {
            title: "First frame heard",
            look: "bare",
            cell: ({ frame, note }) => (
              <>
                <Badge tone={frame === 1 ? "good" : frame ? "warn" : "bad"}>
                  {frame ? `Frame ${frame} of ${frames}` : "None"}
                </Badge>
                <Remark tone="plain">{note}</Remark>
              </>
            ),
          },
        ]}
      />
    </>
  );
}

export function BroadcastTest() {
  const buses = useSite().status.buses.flatMap(({ name, protocol }) => (protocol === "modbus" ? [name] : []));
  const [result, setResult] = useState<Result>();
  async function run({ bus = buses[0] }: { bus?: string }): Promise<void> {
    setResult(undefined);
    setResult(await asAdmin(`/api/buses/${encodeURIComponent(bus)}/broadcast-test`, { method: "POST" }));
  }
  if (buses.length === 0) return null;
  return (
    <Card
      title="Reliability test"
      about="Broadcasts a series of frames, then asks each IE38MD which it heard first. One that misses them would miss a countdown too."
    >
      <Form
        initial={{ bus: buses[0] }}
        fields={[buses.length > 1 && { name: "bus", label: "Bus", choices: choicesOf(buses) }]}
        action="Run the test"
        look=""
        onSubmit={run}
      />
      {result && <Outcome {...result} />}
    </Card>
  );
}
