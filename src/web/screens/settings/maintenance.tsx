import { asAdmin, copyOf } from "../../actions/change.ts";
import { useSite } from "../../client/site.ts";
import { formatDuration } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { confirmed, toast } from "../../parts/overlays.tsx";
import { Card, Facts, Notice } from "../../parts/surfaces.tsx";

const FILE_FIELD = { name: "file", type: "file", required: true } as const;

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
