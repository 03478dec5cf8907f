import { changeConfig } from "../../actions/change.ts";
import { requestJson } from "../../client/http.ts";
import type { Config, MeterEntry, Model, ModelList, Session } from "../../client/shapes.ts";
import { loadConfig } from "../../client/site.ts";
import { Button } from "../../parts/button.tsx";
import { choicesOf, labelled } from "../../parts/field.tsx";
import { type Fields, Form } from "../../parts/form.tsx";
import { confirmed, openDialog } from "../../parts/overlays.tsx";
import { isModbusTcp, lineFields } from "./line-fields.ts";
import { nodeFields } from "./lon-fields.ts";
import { dropMeters, freeUnit, meterCalled, storeMeter } from "./meter-entries.ts";

interface Catalogue {
  config: Config;
  models: Model[];
  session: Session;
}

const COUNTED = {
  energy_import: "Imported energy",
  energy_export: "Exported energy",
  heat_energy: "Heat",
  volume: "Volume",
};

function pulseFields({ counts }: { counts?: string }, { board }: Session): Fields {
  const unit = counts === "volume" ? "m³" : "kWh";
  const number = { type: "number", step: 0, min: 0, unit } as const;
  return [
    { name: "input", label: "Input", required: true, choices: board ? choicesOf(board.inputs) : undefined },
    { name: "counts", label: "Counts", choices: labelled(COUNTED) },
    {
      ...number,
      name: "pulses",
      label: "Pulses",
      unit: `per ${unit}`,
      required: true,
      help: "From the meter's label.",
    },
    { ...number, name: "start", label: "Starting reading", placeholder: "0", help: "What the meter shows now." },
    { name: "debounce", label: "Debounce", unit: "ms", type: "number", placeholder: "10" },
  ];
}

function fieldsFor({ config, models, session }: Catalogue, meter: Partial<MeterEntry>): Fields {
  const protocol = config.buses[meter.bus ?? ""]?.protocol;
  const fitting = models.filter((model) => model.protocol === protocol);
  const others = config.meters.filter(({ id }) => id !== meter.id);
  const address = { name: "address", type: "number", required: true } as const;
  return [
    { name: "id", label: "Id", required: true, help: "Short; it starts every tag's name." },
    { name: "name", label: "Name", placeholder: "Optional" },
    { name: "bus", label: "Bus", choices: choicesOf(Object.keys(config.buses)), required: true },
    {
      name: "model",
      label: "Model",
      choices: fitting.map(({ id, title }) => ({ value: id, label: title })),
      required: true,
      help: fitting.find(({ id }) => id === meter.model)?.isProfile
        ? "A profile may not fit your meter, and the built-in ones were never tried on one. Compare the values with its display."
        : undefined,
    },
    protocol === "modbus" && {
      ...address,
      label: "Address",
      min: 1,
      max: isModbusTcp(config.buses[meter.bus ?? ""]) ? 255 : 247,
    },
    protocol === "bacnet" && { ...address, label: "MAC address", min: 0, max: 127 },
    protocol === "mbus" && { ...address, label: "Primary address", min: 0, max: 250, required: !meter.secondary },
    protocol === "mbus" && { name: "secondary", label: "Or secondary address", placeholder: "8 digits" },
    ...(protocol === "lon" ? nodeFields(meter) : []),
    ...(protocol === "pulse" ? pulseFields(meter, session) : []),
    { name: "unit", label: "Modbus TCP unit", type: "number", min: 1, max: 247, required: true },
    {
      name: "parent",
      label: "Fed from",
      choices: others.map(({ id, name }) => ({ value: id, label: name })),
      placeholder: "No other meter",
      help: "For the balance.",
    },
  ];
}

function moreFieldsFor({ config, models }: Catalogue, meter: Partial<MeterEntry>): Fields {
  const protocol = config.buses[meter.bus ?? ""]?.protocol;
  const { every, isProfile } = models.find(({ id }) => id === meter.model) ?? {};
  const rating = {
    type: "number",
    step: 0,
    help: "Limits how fast its counters may rise, and sets SunSpec's scale.",
  } as const;
  return [
    { name: "every", label: "Poll every", unit: "s", type: "number", step: 0, placeholder: String(every ?? "") },
    protocol !== "pulse" && {
      name: "serial",
      label: "Serial number",
      placeholder: "Any",
      help: "Refuse any other meter.",
    },
    protocol !== "pulse" && {
      name: "freeze",
      label: "Freeze only at",
      placeholder: "Every freeze",
      choices: labelled({ "1d": "Day ends", "1mo": "Month ends" }),
      help: "For a battery meter. It is then read once a freeze.",
    },
    protocol !== "pulse" && {
      name: "bill",
      label: "Also bill",
      type: "list",
      wide: true,
      placeholder: "Totals and tariffs only",
      help: "More counters, with commas between them, such as energy_import_l1 or input_count.",
    },
    ...(protocol === "bacnet" ? [] : lineFields(protocol, "The bus's")),
    isProfile && {
      name: "ratio",
      label: "Current transformer ratio",
      placeholder: "The meter's own",
      help: "Such as 200/5. Only for a meter that does not multiply by it itself.",
    },
    isProfile && { name: "voltageRatio", label: "Voltage transformer ratio", placeholder: "The meter's own" },
    protocol === "modbus" && {
      name: "pause",
      label: "Pause before a request",
      unit: "ms",
      type: "number",
      min: 0,
      max: 1000,
      placeholder: "Learnt",
    },
    protocol !== "bacnet" && {
      name: "medium",
      label: "Its volume is of",
      choices: [
        { value: "", label: "What the meter says, or water" },
        { value: "water", label: "Water" },
        { value: "gas", label: "Gas" },
        { value: "other", label: "Something else" },
      ],
      help: "For Home Assistant.",
    },
    { ...rating, name: "maxCurrent", label: "Highest current", unit: "A" },
    { ...rating, name: "maxVoltage", label: "Highest voltage", unit: "V" },
  ];
}

async function remove(id: string): Promise<void> {
  const consequence = "It will no longer be read, and its tags go bad in the SCADA. Stored freezes are kept.";
  await confirmed(`Remove ${id}?`, consequence, "Remove");
  await changeConfig((config) => dropMeters(config, (meter) => meter.id === id), "Removed.");
}

/** Edits the configured meter `oldId`, or adds one that starts as `preset`. */
export async function editMeter(session: Session, oldId?: string, preset?: Partial<MeterEntry>): Promise<boolean> {
  const [config, { models }] = await Promise.all([loadConfig(), requestJson<ModelList>("/api/models")]);
  const catalogue = { config, models, session };
  const initial = oldId ? meterCalled(config, oldId) : preset;
  return openDialog(oldId ? `Meter ${oldId}` : "Add a meter", (done, cancel) => (
    <Form<MeterEntry>
      initial={{ bus: Object.keys(config.buses)[0], unit: freeUnit(config), counts: "energy_import", ...initial }}
      fields={(meter) => fieldsFor(catalogue, meter)}
      moreFields={(meter) => moreFieldsFor(catalogue, meter)}
      onCancel={cancel}
      onSubmit={(entry) => changeConfig((latest) => storeMeter(latest, oldId, entry)).then(done)}
      extra={oldId && <Button onClick={() => remove(oldId).then(done)}>Remove</Button>}
    />
  ));
}
