import type { Tenancy } from "../../../serve/replies/tenancies.ts";
import { checkedLettings } from "../../../statements/document.ts";
import { mergedTenancies, readTenancyList, tenancyListCsv } from "../../../statements/tenancy-list.ts";
import { textFileOf } from "../../actions/text-file.tsx";
import { dateText } from "../../format/times.ts";
import { Form } from "../../parts/form.tsx";
import { confirmed, openDialog } from "../../parts/overlays.tsx";
import { Facts } from "../../parts/surfaces.tsx";
import { knownMeters } from "./entry-forms.tsx";
import { load, save } from "./lettings.tsx";
import { SaveCsv } from "./save-csv.tsx";

function namesOf(tenancies: readonly Tenancy[]): string {
  return tenancies.map(({ tenant, from }) => `${tenant} (from ${dateText(from)})`).join(", ") || "None";
}

async function upload({ file, replaces }: { file: File; replaces?: boolean }): Promise<void> {
  const stored = await load();
  const old = stored.lettings.tenancies;
  const bytes = new Uint8Array(await (await textFileOf(file)).arrayBuffer());
  const list = readTenancyList(bytes, await knownMeters(stored.lettings));
  const { tenancies, added, changed, removed } = mergedTenancies(old, list, !replaces);
  checkedLettings({ ...stored.lettings, tenancies });
  const effects = (
    <Facts
      facts={[
        ["Added", namesOf(added)],
        ["Changed", namesOf(changed)],
        ["Removed", namesOf(removed)],
        ["Columns left out", list.ignoredColumns.join(", ")],
      ]}
    />
  );
  await confirmed(`Import ${file.name}?`, effects, "Import", removed.length > 0 ? "danger" : "primary");
  await save(stored, { tenancies });
}

export function importTenancies(present: readonly Tenancy[]): Promise<boolean> {
  return openDialog("Import tenancies", (done, cancel) => (
    <Form<Parameters<typeof upload>[0]>
      fields={[
        {
          name: "file",
          label: "CSV file",
          type: "file",
          required: true,
          help: "A row for each tenancy, under the headings tenant, meter, from and to. It may also have counter, reference, address and parts.",
        },
        { name: "replaces", label: "Remove the tenancies that are not in the file", type: "switch" },
      ]}
      action="Check the file"
      onCancel={cancel}
      onSubmit={(values) => upload(values).then(done)}
      extra={
        <SaveCsv fileName="tenancies.csv" write={(style) => tenancyListCsv(present, style)}>
          Present list
        </SaveCsv>
      }
    />
  ));
}
