import { requestJson } from "../../client/http.ts";
import { changes, useResource } from "../../client/resource.ts";
import { go, link } from "../../client/route.ts";
import type { Checks, Meter } from "../../client/shapes.ts";
import { meterPath, useModels, useSite } from "../../client/site.ts";
import { Button } from "../../parts/button.tsx";
import { toast } from "../../parts/overlays.tsx";
import { Loaded, Notice, Screen, Tabs } from "../../parts/surfaces.tsx";
import { editMeter } from "../panel/meter-form.tsx";
import { Alarms, WiringCard } from "./checks.tsx";
import { Controls } from "./controls.tsx";
import { QualityBadge } from "./quality.tsx";
import { Records } from "./records.tsx";
import { Values } from "./values.tsx";

export function MeterScreen({ id, tab }: { id: string; tab?: string }) {
  const resource = useResource<Meter>(meterPath(id), tab ? 5000 : 2000);
  const meter = resource.data;
  const { data: checks } = useResource<Checks>(`${meterPath(id)}/checks`, 5000);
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

  async function readNow(): Promise<void> {
    try {
      await requestJson(`${meterPath(id)}/read`, { method: "POST" });
      toast("Read just now.");
    } finally {
      changes.set(changes.value + 1);
    }
  }

  return (
    <Screen
      title={meter?.name ?? id}
      about={meter && `${model?.title ?? meter.model} on ${meter.bus}, Modbus TCP unit ${meter.unit}`}
      actions={
        meter && (
          <>
            <QualityBadge meter={meter} isOld={resource.isStale} />
            <Button onClick={readNow}>Read now</Button>
            <Button onClick={edit}>Edit</Button>
          </>
        )
      }
    >
      <Tabs tabs={tabs} current={tabs[tab === "records" ? 2 : tab ? 1 : 0]?.[1] ?? ""} />
      <Notice tone={meter?.quality === "good" ? "warn" : "bad"}>
        {meter?.error && `The latest poll failed: ${meter.error}.`}
      </Notice>
      {meter && <Alarms meter={meter} checks={checks} />}
      {tab ? other : <Loaded from={resource}>{(data) => <Values meter={data} />}</Loaded>}
      {!tab && <WiringCard id={id} checks={checks} />}
    </Screen>
  );
}
