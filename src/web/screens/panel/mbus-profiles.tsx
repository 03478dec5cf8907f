import { change } from "../../actions/change.ts";
import { link } from "../../client/route.ts";
import type { Config } from "../../client/shapes.ts";
import { counted } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { confirmed } from "../../parts/overlays.tsx";
import { Card } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";

async function remove(id: string): Promise<void> {
  await confirmed(`Remove ${id}?`, "The profile is deleted from the gateway.", "Remove");
  await change("DELETE", `/api/mbus-profiles/${encodeURIComponent(id)}`);
}

export function MbusProfilesCard({ config: { mbusProfiles = {}, meters } }: { config: Config }) {
  const rows = Object.entries(mbusProfiles).map(([id, { records }]) => ({
    id,
    records,
    users: meters.filter(({ model }) => model === id),
  }));
  if (rows.length === 0) return null;
  return (
    <Card title="M-Bus profiles" about="They are made and changed on a meter's Records tab.">
      <Table
        rows={rows}
        columns={[
          { title: "Model id", cell: ({ id }) => <b>{id}</b> },
          { title: "Names", cell: ({ records }) => counted(records.length, "record") },
          { title: "Used by", cell: ({ users }) => counted(users.length, "meter") },
          {
            title: "",
            look: "action",
            cell: ({ id, users: [user] }) =>
              user ? (
                <a class="button quiet" href={link("meter", user.id, "records")}>
                  Open
                </a>
              ) : (
                <Button look="quiet" label={`Remove ${id}`} onClick={() => remove(id)}>
                  Remove
                </Button>
              ),
          },
        ]}
      />
    </Card>
  );
}
