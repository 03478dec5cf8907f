import { asAdmin, change, copyOf } from "../../actions/change.ts";
import { Download } from "../../actions/download.tsx";
import type { ConfigRoutes } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { isoDateOf } from "../../format/times.ts";
import { counted, formatDuration } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { confirmed, toast } from "../../parts/overlays.tsx";
import { Card, Facts, Notice } from "../../parts/surfaces.tsx";

const FILE_FIELD = { name: "file", type: "file", required: true } as const;

async function restore({ file }: { file: File }): Promise<void> {
  const consequence =
    "It replaces the buses, meters and settings, and the network's too if it has them. Stored freezes are kept.";
  await confirmed(`Restore ${file.name}?`, consequence, "Restore");
  const { meters } = await change<ConfigRoutes["PUT /api/config"][200]>("PUT", "/api/config", await copyOf(file));
  toast(`Restored, with ${counted(meters, "meter")}.`);
}

async function update({ file }: { file: File }): Promise<void> {
  await confirmed(`Install ${file.name}?`, "The gateway restarts, and reads no meter for that moment.", "Install");
  await asAdmin("/api/firmware", { method: "PUT", body: await copyOf(file) });
  toast("The image was taken. The gateway is restarting.", "info");
}

async function restart(): Promise<void> {
  await confirmed("Restart the gateway?", "It reads no meter and counts no pulse for that moment.", "Restart");
  await asAdmin("/api/restart", { method: "POST" });
  toast("The gateway is restarting.", "info");
}

export function Backup() {
  const { name } = useSite().status;
  return (
    <>
      <Card
        title="Back up"
        about="The whole configuration, without tokens and passwords. Freezes have their own CSV."
      >
        <div>
          <Download path="/api/config" fileName={`${name} ${isoDateOf(Date.now())}.json`} look="primary">
            Download a backup
          </Download>
        </div>
      </Card>
      <Card title="Restore" about="A file that is refused changes nothing. The tokens stay as they are.">
        <Form fields={[{ ...FILE_FIELD, label: "Backup file" }]} action="Restore" onSubmit={restore} />
      </Card>
    </>
  );
}

export function Update() {
  const { version, uptime, board } = useSite().status;
  return (
    <>
      {board ? (
        <Card title="Firmware" about="An image that does not prove healthy is rolled back. ">
          <Notice tone="info">
            {board.firmware === "on trial" &&
              "This firmware is still on trial. A restart now brings the one before back."}
          </Notice>
          <Form fields={[{ ...FILE_FIELD, label: "Image (.bin)" }]} action="Install" onSubmit={update} />
        </Card>
      ) : (
        <Card title="Software" about="This gateway runs on Node. Update its package, then restart it." />
      )}
      <Card title="This gateway" actions={board && <Button onClick={restart}>Restart</Button>}>
        <Facts
          facts={[
            ["Version", version],
            ["Board", board?.name],
            ["Running for", formatDuration(uptime)],
            ["Latest start", board?.resetReason],
          ]}
        />
      </Card>
    </>
  );
}
