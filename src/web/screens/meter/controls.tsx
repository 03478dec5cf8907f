import { useEffect, useState } from "preact/hooks";
import { asAdmin } from "../../actions/change.ts";
import { requestJson, SLOW_PATIENCE_MS } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import type { Control, ControlList, Outcome, Readout } from "../../client/shapes.ts";
import { meterPath } from "../../client/site.ts";
import { withLocalTimes } from "../../format/times.ts";
import { typedNumber } from "../../format/typed-numbers.ts";
import { Button, useWork } from "../../parts/button.tsx";
import { Form, type Values } from "../../parts/form.tsx";
import { confirmed } from "../../parts/overlays.tsx";
import { Card, Empty, Facts, Loaded, Notice } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { bodyOf, formField } from "./control-fields.ts";

/** Apart from the fields' own names. */
const PASSWORD = " password";

type Row = (string | number | null)[];

interface OfMeter {
  id: string;
  control: Control;
}

/** With no mark between thousands, since many are codes or addresses. */
function shown(value: unknown): string {
  return typeof value === "number" ? typedNumber(value) : withLocalTimes(String(value ?? "–"));
}

function Report({ control, read }: { control: Control; read: Readout }) {
  const { columns = [], rows = [] } = read;
  return (
    <>
      <Facts
        facts={control.fields.map(({ name, label, unit = "" }) => [label, `${shown(read.values[name])} ${unit}`])}
      />
      {rows.length > 0 && (
        <Table
          keepsShape
          rows={rows}
          columns={columns.map((title, place) => ({ title, cell: (row: Row) => shown(row[place]) }))}
        />
      )}
    </>
  );
}

/** Mounted when its section is opened, which is when the meter is asked. */
function ControlForm({ id, control }: OfMeter) {
  const { kind, path, readable, fields, password, confirm, title } = control;
  const [read, setRead] = useState<Readout>();
  const [outcome, setOutcome] = useState<Outcome>();
  const [error, setError] = useState("");
  const { isBusy, run } = useWork(setError);

  const load = () =>
    run(async () => {
      setError("");
      setRead(undefined);
      setRead(await requestJson(path, { patienceMs: SLOW_PATIENCE_MS }));
    });
  useEffect(() => {
    if (readable) load();
  }, []);

  async function send(values: Values, edited: Values): Promise<void> {
    setOutcome(undefined);
    const body = bodyOf(control, readable ? edited : values);
    if (readable && Object.values(body).every((value) => value === undefined)) {
      throw new Error("Nothing has been changed.");
    }
    if (confirm) await confirmed(`${title}: ${id}`, confirm, "Go ahead");
    if (confirm) body.confirm = true;
    if (values[PASSWORD]) body.password = values[PASSWORD];
    const reply = await asAdmin<Outcome>(path, { method: kind === "command" ? "POST" : "PUT", body });
    setOutcome(reply);
    if (readable) setRead(reply.values && { values: reply.values });
    if (readable && !reply.values) load();
  }

  const again = readable && !isBusy && <Button onClick={load}>Read again</Button>;
  const isWritable = kind !== "report" && (read || !readable);
  return (
    <div class="stack">
      {control.help && <p class="muted">{control.help}</p>}
      {isBusy && <p class="muted">Asking the meter…</p>}
      <Notice>{error}</Notice>
      {kind === "report" && read && <Report control={control} read={read} />}
      {isWritable ? (
        <Form
          initial={read?.values}
          fields={[
            ...fields.map((field) => ({
              ...formField(field, !readable && field.type !== "flags"),
              placeholder:
                read?.values[field.name] === null && !field.secret ? "Not given by the meter" : undefined,
            })),
            password &&
              formField({
                ...password,
                name: PASSWORD,
                label: "The meter's password",
                help: password.label,
                secret: true,
              }),
          ]}
          action={kind === "command" ? title : "Write to the meter"}
          look={confirm ? "danger" : "primary"}
          extra={again}
          onSubmit={send}
        />
      ) : (
        <div>{again}</div>
      )}
      <Notice tone={outcome?.verified ? "good" : "info"}>{outcome?.message}</Notice>
    </div>
  );
}

function Section({ id, control }: OfMeter) {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="section" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {control.title}
        {control.kind !== "setting" && <small>{control.kind}</small>}
      </summary>
      {isOpen && <ControlForm id={id} control={control} />}
    </details>
  );
}

export function Controls({ id }: { id: string }) {
  const resource = useResource<ControlList>(`${meterPath(id)}/controls`);
  return (
    <Loaded from={resource}>
      {({ controls }) => {
        if (controls.length === 0) {
          return (
            <Card>
              <Empty title="Nothing to set" about="This model takes no settings or commands over its bus." />
            </Card>
          );
        }
        return [...new Set(controls.map(({ group }) => group))].map((group) => (
          <Card key={group} title={group}>
            <div class="sections">
              {controls.map(
                (control) => control.group === group && <Section key={control.path} id={id} control={control} />,
              )}
            </div>
          </Card>
        ));
      }}
    </Loaded>
  );
}
