import { asAdmin, change } from "../../actions/change.ts";
import { CsvDownload, CsvFormatPicker } from "../../actions/csv-download.tsx";
import { textFileOf } from "../../actions/text-file.tsx";
import type { ListChanges } from "../../client/shapes.ts";
import { counted } from "../../format/values.ts";
import { Form } from "../../parts/form.tsx";
import { confirmed, openDialog, toast } from "../../parts/overlays.tsx";
import { Facts } from "../../parts/surfaces.tsx";

const PATH = "/api/meter-list";

async function upload({ file, replaces }: { file: File; replaces?: boolean }): Promise<void> {
  const method = replaces ? "PUT" : "POST";
  const body = await textFileOf(file);
  const { added, changed, removed, meters, ignoredColumns } = await asAdmin<ListChanges>(`${PATH}?check=true`, {
    method,
    body,
  });
  const effects = (
    <Facts
      facts={[
        ["Added", added.join(", ") || "None"],
        ["Changed", changed.join(", ") || "None"],
        ["Removed", removed.join(", ") || "None"],
        ["Columns left out", ignoredColumns.join(", ")],
      ]}
    />
  );
  await confirmed(`Import ${file.name}?`, effects, "Import", removed.length > 0 ? "danger" : "primary");
  await change(method, PATH, body);
  toast(`Imported. The gateway has ${counted(meters, "meter")}.`);
}

export function importMeterList(): Promise<boolean> {
  return openDialog("Import a meter list", (done, cancel) => (
    <Form<Parameters<typeof upload>[0]>
      fields={[
        {
          name: "file",
          label: "CSV file",
          type: "file",
          required: true,
          help: "A row for each meter, under headings such as id, name, model, bus, address, secondary, unit and parent.",
        },
        { name: "replaces", label: "Remove the meters that are not in the file", type: "switch" },
      ]}
      action="Check the file"
      onCancel={cancel}
      onSubmit={(values) => upload(values).then(done)}
      extra={
        <>
          <CsvFormatPicker label="Present list with" />
          <CsvDownload path={`${PATH}.csv`} fileName="meter-list.csv">
            Present list
          </CsvDownload>
        </>
      }
    />
  ));
}
