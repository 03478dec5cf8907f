import type { OwnMapSummary } from "../../serve/replies/modbus.ts";
import { asAdmin, change } from "../actions/change.ts";
import { CsvDownload } from "../actions/csv-download.tsx";
import { textFileOf } from "../actions/text-file.tsx";
import type { Config } from "../client/shapes.ts";
import { counted } from "../format/values.ts";
import { Button } from "../parts/button.tsx";
import { Form } from "../parts/form.tsx";
import { confirmed, openDialog, toast } from "../parts/overlays.tsx";
import { Card, Facts } from "../parts/surfaces.tsx";

const PATH = "/api/own-map";
const BASES = ["0", "1", "30001", "40001", "400001"];

async function upload({ file, unit, base }: { file: File; unit?: number; base?: string }): Promise<void> {
  const query = new URLSearchParams({ ...(unit ? { unit: String(unit) } : {}), ...(base ? { base } : {}) });
  const body = await textFileOf(file);
  const summary = await asAdmin<OwnMapSummary>(`${PATH}?${query}&check=true`, { method: "PUT", body });
  const effects = (
    <Facts
      facts={[
        ["Rows", String(summary.rows)],
        ["Units", summary.units.join(", ")],
        ["Replaces", summary.replaced ? counted(summary.replaced, "row") : ""],
        ["Columns left out", summary.ignoredColumns.join(", ")],
      ]}
    />
  );
  await confirmed(`Import ${file.name}?`, effects, "Import", summary.replaced ? "danger" : "primary");
  await change("PUT", `${PATH}?${query}`, body);
  toast(`Imported. Choose unit ${summary.units[0]} to see its registers.`);
}

function importMap(): Promise<boolean> {
  return openDialog("Import your own map", (done, cancel) => (
    <Form<Parameters<typeof upload>[0]>
      fields={[
        {
          name: "file",
          label: "CSV file",
          type: "file",
          required: true,
          wide: true,
          help: "A row for each value, under the headings address, meter, value, type and scale.",
        },
        {
          name: "unit",
          label: "Unit",
          type: "number",
          min: 1,
          max: 254,
          help: "One that no meter has. Or use a column named unit.",
        },
        {
          name: "base",
          label: "The file's addresses count from",
          choices: [{ value: "", label: "Not sure" }, ...BASES.map((value) => ({ value, label: value }))],
          help: "Not sure means 0, unless they look like 40001.",
        },
      ]}
      action="Check the file"
      onCancel={cancel}
      onSubmit={(values) => upload(values).then(done)}
    />
  ));
}

async function removeMap(): Promise<void> {
  await confirmed(
    "Remove your own map?",
    "A SCADA that reads its units will get exception 0A.",
    "Remove",
    "danger",
  );
  await change("DELETE", PATH);
}

export function OwnMap({ config: { modbusMap } }: { config: Config }) {
  const units = [...new Set(modbusMap?.map(({ unit }) => unit))];
  const about = modbusMap
    ? `${counted(modbusMap.length, "value")} on unit ${units.join(", ")}.`
    : "To replace another gateway, lay its registers out on a unit of their own. The SCADA's project stays as it is.";
  return (
    <Card title="Your own map" about={about}>
      <div class="row">
        <Button onClick={importMap}>Import a map</Button>
        <CsvDownload path={`${PATH}.csv`} fileName="own-map.csv">
          {modbusMap ? "Present map" : "Empty file"}
        </CsvDownload>
        {modbusMap && <Button onClick={removeMap}>Remove</Button>}
      </div>
    </Card>
  );
}
