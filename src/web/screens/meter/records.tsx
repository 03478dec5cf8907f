import { changeConfig } from "../../actions/change.ts";
import { requestJson, SLOW_PATIENCE_MS } from "../../client/http.ts";
import { changes, useResource } from "../../client/resource.ts";
import type { Config, MeterRecord, MeterRecords, MeterTelegram, Profiles, RecordRow } from "../../client/shapes.ts";
import { loadConfig, meterPath, useConfig } from "../../client/site.ts";
import { capitalised, formatNumber, labelOf } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { confirmed, openDialog } from "../../parts/overlays.tsx";
import { Card, Loaded, Notice, Remark } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { describeRow, editProfileOf, freeProfileId, ownProfile, selectorOf } from "./record-rows.ts";

const NO_NAME = "none";
const NEW_SOURCE = "Bills never subtract a reading from before this change from one after it, and flag the period.";

interface Typed extends Pick<RecordRow, "scale" | "unsigned"> {
  value?: string;
  profileId: string;
}

/** Makers send reactive and apparent values in Wh and W. */
function unitFamily(unit: string): string {
  return unit.replace(/^(var|VA)/, "W").replace(/^J$/, "Wh");
}

function valueText({ value, unit, problem }: MeterRecord): string {
  if (value === null) return capitalised(problem ?? "no value");
  return `${typeof value === "number" ? formatNumber(value) : value} ${unit.replace("m3", "m³")}`;
}

function notesOf(record: MeterRecord): string {
  const places = (["storage", "tariff", "subunit"] as const).map((key) => record[key] && `${key} ${record[key]}`);
  const notes = [record.function !== "instantaneous" && record.function, record.phase?.toUpperCase()];
  return [record.quantity, ...notes, record.direction, record.qualifier, ...places].filter(Boolean).join(", ");
}

function warningFor(config: Config, id: string, model: string): string {
  const others = config.meters.filter((meter) => meter.model === model && meter.id !== id).map((meter) => meter.id);
  const shared = ownProfile(config, model) && others.length > 0;
  return `${shared ? `This changes ${others.join(", ")} too. ` : ""}${NEW_SOURCE}`;
}

async function nameRecord(id: string, { model, telegrams }: MeterRecords, index: number, record: MeterRecord) {
  const [config, { values }] = await Promise.all([loadConfig(), requestJson<Profiles>("/api/profiles")]);
  const profile = ownProfile(config, model);
  const row = profile?.records[record.row ?? -1];
  const fits = (unit: string) => unitFamily(unit) === unitFamily(record.unit);
  const sorted = [...values.filter(({ unit }) => fits(unit)), ...values.filter(({ unit }) => !fits(unit))];
  const choices = sorted.map(({ name, unit }) => ({
    value: name,
    label: `${labelOf(name)}${unit && unit !== "1" ? ` (${unit})` : ""}`,
  }));

  const save = ({ value, scale, unsigned, profileId }: Typed) =>
    changeConfig((now) =>
      editProfileOf(now, id, profileId, (edited) => {
        // A name goes to one record only, so giving it here takes it from another.
        const isKept = (each: RecordRow) =>
          JSON.stringify(each) !== JSON.stringify(row) && (each.value !== value || value === NO_NAME);
        edited.records = edited.records.filter(isKept);
        if (value)
          edited.records.push({ ...(row ?? selectorOf(telegrams, index, record)), value, scale, unsigned });
      }),
    );

  return openDialog(`Name record ${record.position}`, (done, cancel) => (
    <Form<Typed>
      initial={{ ...row, profileId: freeProfileId(config, telegrams[0]) }}
      fields={({ value }) => {
        const unit = values.find(({ name }) => name === value)?.unit;
        return [
          {
            name: "value",
            label: "Name",
            wide: true,
            placeholder: "Leave it to the gateway",
            choices: [{ value: NO_NAME, label: "No name, and no alarm about it" }, ...choices],
          },
          unit !== undefined && {
            name: "scale",
            label: "Multiply by",
            type: "number",
            step: 0,
            required: Boolean(unit && record.unit) && !fits(unit),
            placeholder: "1",
            help: unit && !fits(unit) ? `How many ${unit} is 1 ${record.unit || "count"}?` : undefined,
          },
          !profile && {
            name: "profileId",
            label: "Save as profile",
            required: true,
            help: "Meters of this kind can share it.",
          },
        ];
      }}
      moreFields={() => [
        {
          name: "unsigned",
          label: "It has no sign",
          type: "switch",
          help: "For a counter that reads negative once it is large.",
        },
      ]}
      onCancel={cancel}
      onSubmit={(typed) => save(typed).then(done)}
    >
      {() => (
        <>
          <p>
            {capitalised(notesOf(record))}: <b>{valueText(record)}</b>. Compare it with the meter's display.
          </p>
          <Notice tone="warn">
            {record.storage > 0 && "This is a stored value. It may be hours or months old."}
          </Notice>
          <p class="muted">{warningFor(config, id, model)}</p>
        </>
      )}
    </Form>
  ));
}

function TelegramCard({ id, all, index }: { id: string; all: MeterRecords; index: number }) {
  const telegram: MeterTelegram = all.telegrams[index];
  const { manufacturer, medium, version, records, error, hex } = telegram;
  return (
    <Card
      title={`Telegram ${index + 1}`}
      about={[manufacturer, medium, version !== undefined && `version ${version}`].filter(Boolean).join(", ")}
    >
      <Notice>{error && `It breaks off at ${error}. The records after that are lost.`}</Notice>
      <Table
        rows={records}
        columns={[
          {
            title: "Record",
            look: "wide",
            cell: (record) => (
              <>
                {record.position}. {capitalised(notesOf(record))}
                <Remark tone="plain">{record.vif && `DIF ${record.dif}, VIF ${record.vif}`}</Remark>
              </>
            ),
          },
          { title: "Value", look: "number", cell: valueText },
          {
            title: "Served as",
            cell: ({ name, why, looksBillable }) => (
              <>
                {name && <b>{labelOf(name)}</b>}
                <Remark tone={looksBillable || name ? "warn" : "plain"}>{why}</Remark>
              </>
            ),
          },
          {
            title: "",
            look: "action",
            cell: (record) =>
              typeof record.value !== "string" && (
                <Button
                  look="quiet"
                  label={`Name record ${record.position} of telegram ${index + 1}`}
                  onClick={() => nameRecord(id, all, index, record)}
                >
                  Name
                </Button>
              ),
          },
        ]}
      />
      <details>
        <summary>Bytes</summary>
        <code>{hex}</code>
      </details>
    </Card>
  );
}

function ProfileCard({ id, all: { model, telegrams }, config }: { id: string; all: MeterRecords; config: Config }) {
  const profile = ownProfile(config, model);
  const used = new Set(telegrams.flatMap(({ records }) => records.map(({ row }) => row)));
  const edit = (work: Parameters<typeof editProfileOf>[3]) =>
    changeConfig((now) => editProfileOf(now, id, freeProfileId(now, telegrams[0]), work));

  async function remove(row: RecordRow): Promise<void> {
    await confirmed("Remove this row?", warningFor(config, id, model), "Remove");
    await edit((edited) => {
      edited.records = edited.records.filter((each) => JSON.stringify(each) !== JSON.stringify(row));
    });
  }

  const isCounted = ({ name, why }: MeterRecord) => !why && /energy|^volume(_\d)?$|mass|cost/.test(name ?? "");
  const mayBeSensor = profile?.sensor || !telegrams.some(({ records }) => records.some(isCounted));
  const toggleSensor = () =>
    edit((edited) => {
      edited.sensor = !edited.sensor;
    });
  return (
    <Card
      title={profile ? `Profile ${model}` : "Records"}
      about="Give a record a name, and it is served, frozen and billed under that name."
      actions={
        <>
          {mayBeSensor && (
            <Button onClick={toggleSensor}>
              {profile?.sensor ? "It should be billed" : "It has nothing to bill"}
            </Button>
          )}
          <Button onClick={() => changes.set(changes.value + 1)}>Read again</Button>
        </>
      }
    >
      {profile && profile.records.length > 0 && (
        <Table
          rows={profile.records}
          columns={[
            {
              title: "Record",
              look: "wide",
              cell: (row, index) => (
                <>
                  {describeRow(row)}
                  <Remark tone="warn">{!used.has(index) && "The meter sends no such record."}</Remark>
                </>
              ),
            },
            {
              title: "Name",
              cell: ({ value, scale }) =>
                `${value === NO_NAME ? "No name" : labelOf(value)}${scale ? ` × ${scale}` : ""}`,
            },
            {
              title: "",
              look: "action",
              cell: (row) => (
                <Button look="quiet" label={`Remove the row for ${describeRow(row)}`} onClick={() => remove(row)}>
                  Remove
                </Button>
              ),
            },
          ]}
        />
      )}
    </Card>
  );
}

/** The meter is read when this is opened, and after each change. */
export function Records({ id }: { id: string }) {
  const resource = useResource<MeterRecords>(`${meterPath(id)}/records`, undefined, SLOW_PATIENCE_MS);
  const config = useConfig().data;
  return (
    <Loaded from={resource}>
      {(all) => (
        <>
          {config && <ProfileCard id={id} all={all} config={config} />}
          {all.telegrams.map((_, index) => (
            <TelegramCard key={index} id={id} all={all} index={index} />
          ))}
        </>
      )}
    </Loaded>
  );
}
