import { useResource } from "../../client/resource.ts";
import { go, link } from "../../client/route.ts";
import type { Meter } from "../../client/shapes.ts";
import { meterPath, useModels, useSite } from "../../client/site.ts";
import { Button } from "../../parts/button.tsx";
import { Loaded, Notice, Screen, Tabs } from "../../parts/surfaces.tsx";
import { editMeter } from "../panel/meter-form.tsx";
import { Controls } from "./controls.tsx";
import { QualityBadge } from "./quality.tsx";
import { Records } from "./records.tsx";
import { Values } from "./values.tsx";

export function MeterScreen({ id, tab }: { id: string; tab?: string }) {
  const resource = useResource<Meter>(meterPath(id), tab ? 5000 : 2000);
  const meter = resource.data;
  const { session } = useSite();
  const models = useModels() ?? [];
  const model = models.find((each) => each.id === meter?.model);
  const tabs: [string, string][] = [
    ["Values", link("meter", id)],
    ["Settings and commands", link("meter", id, "settings")],
  ];
  if (model?.protocol === "mbus") tabs.push(["Records", link("meter", id, "records")]);
  const other = tab === "records" ? <Records id={id} /> : <Controls id={id} />;

  async function edit(): Promise<void> {
    // After a change, this id may be gone.
    if (await editMeter(session, id)) go("");
  }

  return (
    <Screen
      title={meter?.name ?? id}
      about={meter && `${model?.title ?? meter.model} on ${meter.bus}, Modbus TCP unit ${meter.unit}`}
      actions={
        meter && (
          <>
            <QualityBadge meter={meter} isOld={resource.isStale} />
            <Button onClick={edit}>Edit</Button>
          </>
        )
      }
    >
      <Tabs tabs={tabs} current={tabs[tab === "records" ? 2 : tab ? 1 : 0]?.[1] ?? ""} />
      <Notice tone={meter?.quality === "good" ? "warn" : "bad"}>
        {meter?.error && `The latest poll failed: ${meter.error}.`}
      </Notice>
      {meter?.alarms.map((alarm) => (
        <Notice key={alarm} tone="warn">
          {alarm}
        </Notice>
      ))}
      {tab ? other : <Loaded from={resource}>{(data) => <Values meter={data} />}</Loaded>}
    </Screen>
  );
}
