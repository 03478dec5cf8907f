import type { CommonLoad, DayReading, Price, Tenancy } from "../../../serve/replies/tenancies.ts";
import { COUNTERS, counterLabel, STANDING, unitOf } from "../../../statements/counters.ts";
import type { Lettings } from "../../../statements/document.ts";
import { holdingsIn, holdingsText, type KnownMeter } from "../../../statements/tenancy-list.ts";
import { loadConfig } from "../../client/site.ts";
import { Button } from "../../parts/button.tsx";
import { type Field, labelled } from "../../parts/field.tsx";
import { type Fields, Form } from "../../parts/form.tsx";
import { confirmed, openDialog } from "../../parts/overlays.tsx";
import { load, save } from "./lettings.tsx";

type List = "tenancies" | "prices" | "common" | "readings";

/** How the entries of one list are edited. `Typed` is an entry as its form holds it. */
interface Kind<Entry, Typed> {
  readonly list: List;
  readonly noun: string;
  fields(meters: readonly KnownMeter[], typed: Partial<Typed>): Fields;
  typed(entry: Partial<Entry>): Partial<Typed>;
  entry(typed: Typed, meters: readonly KnownMeter[]): Entry;
}

type WithNumber<Entry, Key extends keyof Entry> = Omit<Entry, Key> & { [Own in Key]?: number };

const FIRST_DAY: Field = { name: "from", label: "First day", type: "date", required: true };
const LAST_DAY: Field = {
  name: "to",
  label: "Last day",
  type: "date",
  placeholder: "",
  help: "Empty while it goes on.",
};
/** Below this, a number with six decimals goes through a float unchanged. */
const EXACT = { type: "number", step: 0, max: 999_999_999 } as const;

const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));

function meterField(meters: readonly KnownMeter[]): Field {
  const choices = meters.map(({ id, name }) => ({ value: id, label: name ? `${name} (${id})` : id }));
  return { name: "meter", label: "Meter", choices, required: true };
}

function counterField(...more: string[]): Field {
  const choices = [...more, ...COUNTERS].map((value) => ({ value, label: counterLabel(value) }));
  return { name: "counter", label: "Counter", choices, required: true };
}

/** The configured meters, and those that were taken out but still have a tenancy. */
export async function knownMeters({ tenancies }: Lettings): Promise<KnownMeter[]> {
  const { meters } = await loadConfig();
  const named = new Set(tenancies.flatMap((tenancy) => tenancy.meters.map(({ meter }) => meter)));
  return [...meters, ...[...named].filter((id) => !meters.some((own) => own.id === id)).map((id) => ({ id }))];
}

export const TENANCY: Kind<Tenancy, Omit<WithNumber<Tenancy, "parts">, "meters"> & { meters: string }> = {
  list: "tenancies",
  noun: "tenancy",
  fields: (meters) => [
    { name: "tenant", label: "Tenant", required: true },
    { name: "reference", label: "Reference", help: "A flat's or a customer's number." },
    {
      name: "meters",
      label: "Meters",
      required: true,
      wide: true,
      suggestions: meters.map(({ id }) => id),
      help: "Ids or names, with commas between them. For one counter, write floor-2:energy_import_l1.",
    },
    FIRST_DAY,
    LAST_DAY,
    { name: "address", label: "Address" },
    {
      name: "parts",
      label: "Parts",
      ...EXACT,
      min: 0,
      help: "For common load by fixed parts, such as the floor area.",
    },
  ],
  typed: (entry) => ({ ...entry, meters: holdingsText(entry.meters ?? []), parts: numberOf(entry.parts) }),
  entry: (typed, meters) => ({
    ...typed,
    meters: holdingsIn(typed.meters, meters),
    parts: typed.parts?.toString(),
  }),
};

export const PRICE: Kind<Price, WithNumber<Price, "price">> = {
  list: "prices",
  noun: "price",
  fields: (meters, { counter = "" }) => [
    counterField(STANDING),
    { ...meterField(meters), required: false, placeholder: "All meters" },
    {
      name: "price",
      label: "Price",
      unit: `for 1 ${unitOf(counter)}`,
      ...EXACT,
      required: true,
      help: "In whole currency, not in cents. A credit is negative.",
    },
    { ...FIRST_DAY, label: "Valid from" },
  ],
  typed: (entry) => ({ counter: "energy_import", ...entry, price: numberOf(entry.price) }),
  entry: (typed) => ({ ...typed, price: String(typed.price) }),
};

export const COMMON_LOAD: Kind<CommonLoad, CommonLoad> = {
  list: "common",
  noun: "common load",
  fields: (meters) => [
    { name: "name", label: "Name", required: true, help: "As the statements show it, such as Stairs and lift." },
    { name: "by", label: "Shared by", choices: labelled({ use: "Use", parts: "Fixed parts" }) },
    meterField(meters),
    counterField(),
    { name: "lessSubMeters", label: "Only what its sub-meters do not count", type: "switch" },
    {
      name: "among",
      label: "Among",
      type: "list",
      wide: true,
      placeholder: "All tenancies",
      help: "Or only those with these meters' ids.",
    },
    { ...FIRST_DAY, required: false },
    LAST_DAY,
  ],
  typed: (entry) => ({ by: "use", counter: "energy_import", ...entry }),
  entry: (typed, meters) => ({
    ...typed,
    among: typed.among && holdingsIn(typed.among.join(), meters).map(({ meter }) => meter),
  }),
};

export const READING: Kind<DayReading, WithNumber<DayReading, "value">> = {
  list: "readings",
  noun: "reading",
  fields: (meters, { counter = "" }) => [
    meterField(meters),
    counterField(),
    {
      name: "day",
      label: "At the start of",
      type: "date",
      required: true,
      help: "For a move, the new tenant's first day.",
    },
    { name: "value", label: "Reading", unit: unitOf(counter), ...EXACT, min: 0, required: true },
  ],
  typed: (entry) => ({ counter: "energy_import", ...entry, value: numberOf(entry.value) }),
  entry: (typed) => ({ ...typed, value: String(typed.value) }),
};

/** Opens the form of a stored entry, or of a new one that starts from `given`. */
export async function editEntry<Entry, Typed extends object>(
  kind: Kind<Entry, Typed>,
  old?: Entry,
  given: Partial<Entry> = {},
): Promise<void> {
  const stored = await load();
  const meters = await knownMeters(stored.lettings);
  const entries = stored.lettings[kind.list] as Entry[];
  const at = old ? entries.findIndex((entry) => JSON.stringify(entry) === JSON.stringify(old)) : entries.length;
  if (at < 0) throw new Error(`Someone else has changed this ${kind.noun}. Reload the page to see it.`);
  const saveAs = (...now: Entry[]) =>
    save(stored, { [kind.list]: [...entries.slice(0, at), ...now, ...entries.slice(at + 1)] });
  const remove = async (): Promise<void> => {
    await confirmed(`Remove this ${kind.noun}?`, "Statements change too, also those of past months.", "Remove");
    await saveAs();
  };
  await openDialog(`${old ? "Edit the" : "Add a"} ${kind.noun}`, (done, cancel) => (
    <Form<Typed>
      initial={kind.typed(old ?? given)}
      fields={(typed) => kind.fields(meters, typed)}
      onCancel={cancel}
      onSubmit={(typed) => saveAs(kind.entry(typed, meters)).then(done)}
      extra={
        old && (
          <Button look="danger" onClick={() => remove().then(done)}>
            Remove
          </Button>
        )
      }
    />
  ));
}

export async function editOwner(): Promise<void> {
  const stored = await load();
  await openDialog("Owner and currency", (done, cancel) => (
    <Form<Pick<Lettings, "owner" | "currency" | "note">>
      initial={stored.lettings}
      fields={[
        { name: "owner", label: "Owner", help: "Heads every statement, and pays for vacant time." },
        { name: "currency", label: "Currency", placeholder: "EUR", pattern: "[A-Za-z]{3}" },
        { name: "note", label: "Note", wide: true, help: "At the foot of every statement, such as where to pay." },
      ]}
      onCancel={cancel}
      onSubmit={(typed) => save(stored, { ...typed, currency: typed.currency?.toUpperCase() }).then(done)}
    />
  ));
}
