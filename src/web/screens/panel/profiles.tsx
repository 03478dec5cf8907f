import { useState } from "preact/hooks";
import { asAdmin, change } from "../../actions/change.ts";
import { textFileOf } from "../../actions/text-file.tsx";
import { requestJson, withQuery } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import type { LineEntry, Profile, Profiles, Trial as Tried, TriedRow } from "../../client/shapes.ts";
import { loadConfig } from "../../client/site.ts";
import { counted, formatNumber } from "../../format/values.ts";
import { Button, useWork } from "../../parts/button.tsx";
import { choicesOf } from "../../parts/field.tsx";
import { Form } from "../../parts/form.tsx";
import { confirmed, openDialog, toast } from "../../parts/overlays.tsx";
import { Card, Notice, Remark } from "../../parts/surfaces.tsx";
import { type Column, editColumn, Table } from "../../parts/table.tsx";
import { lineFields } from "./line-fields.ts";

const PATH = "/api/profiles";
const EXAMPLE =
  "register,function,type,order,scale,value\n0,4,f32,high-first,1,voltage_l1\n72,4,f32,high-first,1000,energy_import";

interface Typed extends LineEntry {
  id: string;
  text?: string;
  file?: File;
  bus?: string;
  address?: number;
}

const TRIED_COLUMNS: Column<TriedRow>[] = [
  { title: "Register", cell: ({ register }) => register },
  { title: "Value", cell: ({ value }) => value },
  { title: "Bytes", cell: ({ raw }) => <code>{raw}</code> },
  {
    title: "Reads as",
    cell: ({ result, unit, warning }) => (
      <>
        {typeof result === "number" ? `${formatNumber(result)} ${unit === "1" ? "" : unit}` : (result ?? "–")}
        <Remark tone="warn">{warning}</Remark>
      </>
    ),
  },
];

const pathOf = (id: string) => `${PATH}/${encodeURIComponent(id)}`;

/** A register a line. */
function textOf({ registers, ...rest }: Profile): string {
  const head = JSON.stringify({ ...rest, registers: [] }).slice(0, -"]}".length);
  return `${head}\n${registers.map((row) => JSON.stringify(row)).join(",\n")}\n]}`;
}

function bodyOf({ file, text }: Partial<Typed>): Blob | Promise<Blob> {
  if (!file && !text) throw new Error("Type the registers, or choose a file.");
  return file ? textFileOf(file) : new Blob([text ?? ""]);
}

function Trial({ typed }: { typed: Partial<Typed> }) {
  const [rows, setRows] = useState<TriedRow[]>();
  const [error, setError] = useState("");
  const { run } = useWork(setError);
  async function attempt(): Promise<void> {
    const { bus, address, baud, parity, stopBits } = typed;
    setError("");
    setRows(undefined);
    if (!bus || !address) throw new Error("Give the Modbus bus and the address of a meter to try it on.");
    const path = withQuery(`${PATH}/try`, { bus, address, baud, parity, stopBits });
    setRows((await asAdmin<Tried>(path, { method: "POST", body: await bodyOf(typed) })).rows);
  }
  return (
    <>
      <div class="row">
        <Button onClick={() => run(attempt)}>Try on the meter</Button>
        <small class="grow">Only reads, and saves nothing. Compare the values with the meter's display.</small>
      </div>
      <Notice>{error}</Notice>
      {rows && <Table columns={TRIED_COLUMNS} rows={rows} />}
    </>
  );
}

async function remove(id: string): Promise<void> {
  await confirmed(`Remove ${id}?`, "The profile is deleted from the gateway.", "Remove");
  await change("DELETE", pathOf(id));
}

/** Edits the profile `id`, or adds one, which may start as a copy of the built-in `original`. */
async function editProfile(id?: string, original?: string): Promise<boolean> {
  const copy = original && textOf(await requestJson<Profile>(pathOf(original)));
  const [config, { profiles, types, values }] = await Promise.all([loadConfig(), requestJson<Profiles>(PATH)]);
  if (id && !Object.hasOwn(profiles, id)) throw new Error(`Profile "${id}" has been removed meanwhile.`);
  const buses = Object.keys(config.buses).filter((name) => config.buses[name].protocol === "modbus");
  const user = config.meters.find(({ model }) => model === (id ?? original));
  async function save(typed: Typed): Promise<void> {
    if (!id && Object.hasOwn(profiles, typed.id)) throw new Error(`There is a profile "${typed.id}" already.`);
    await change("PUT", pathOf(typed.id), await bodyOf(typed));
    toast(`Saved. A Modbus meter can now have the model ${typed.id}.`);
  }
  return openDialog(id ? `Profile ${id}` : "Add a profile", (done, cancel) => (
    <Form<Typed>
      initial={{ bus: buses[0], ...user, id, text: id ? textOf(profiles[id]) : copy }}
      fields={({ file }) => [
        { name: "id", label: "Model id", required: true, disabled: !!id, placeholder: "my-meter" },
        { name: "file", label: "From a file", type: "file" },
        !file && {
          name: "text",
          label: "Or the registers, as CSV or JSON",
          type: "lines",
          placeholder: EXAMPLE,
          help: `Registers are 0-based. Types: ${types.join(", ")}. The scale gives V, A, W and Wh.`,
        },
        { name: "bus", label: "Bus to try it on", choices: choicesOf(buses) },
        { name: "address", label: "Address to try it on", type: "number", min: 1, max: 255 },
      ]}
      moreFields={() => lineFields("modbus", "The bus's")}
      onCancel={cancel}
      onSubmit={(typed) => save(typed).then(done)}
      extra={id && <Button onClick={() => remove(id).then(done)}>Remove</Button>}
    >
      {(typed) => (
        <>
          <details>
            <summary>Names of values</summary>
            <code>{values.map(({ name }) => name).join(", ")}</code>
          </details>
          <Trial typed={typed} />
        </>
      )}
    </Form>
  ));
}

export function ProfilesCard() {
  const resource = useResource<Profiles>(PATH);
  const { data } = resource;
  return (
    <Card
      title="Profiles"
      about="For a Modbus meter that is not among the models: a table of its registers."
      actions={
        <Button icon="add" onClick={() => editProfile()}>
          Add a profile
        </Button>
      }
    >
      <Notice>{resource.error?.message}</Notice>
      {data && Object.keys(data.profiles).length > 0 && (
        <Table
          rows={Object.entries(data.profiles)}
          columns={[
            { title: "Model id", cell: ([id]) => <b>{id}</b> },
            { title: "Title", cell: ([, { title }]) => title },
            { title: "Reads", cell: ([, { registers }]) => counted(registers.length, "value") },
            editColumn<[string, Profile]>(
              ([id]) => id,
              ([id]) => editProfile(id),
            ),
          ]}
        />
      )}
      {data && (
        <details>
          <summary>Start from a built-in profile</summary>
          <div class="row">
            {data.builtIn
              .filter(({ id }) => !Object.hasOwn(data.profiles, id))
              .map(({ id, title }) => (
                <Button key={id} onClick={() => editProfile(undefined, id)}>
                  {title}
                </Button>
              ))}
          </div>
        </details>
      )}
    </Card>
  );
}
