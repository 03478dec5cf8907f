import type { ComponentChildren } from "preact";
import { counterLabel, unitOf } from "../../../statements/counters.ts";
import { PriceList } from "../../../statements/price-list.ts";
import { holdingsText } from "../../../statements/tenancy-list.ts";
import { Download } from "../../actions/download.tsx";
import { dateText } from "../../format/times.ts";
import { counted, formatNumber } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { confirmed } from "../../parts/overlays.tsx";
import { Card, Facts, Screen } from "../../parts/surfaces.tsx";
import { type Column, editColumn, Table } from "../../parts/table.tsx";
import { COMMON_LOAD, editEntry, editOwner, PRICE, READING, TENANCY } from "./entry-forms.tsx";
import { importTenancies } from "./import-list.tsx";
import { PATH, type Stored, save, uploadCopy, WithLettings } from "./lettings.tsx";

const dayText = (day: string | undefined): string => (day ? dateText(day) : "–");
const numberText = (text: string | undefined): string => (text ? formatNumber(Number(text)) : "–");

interface ListProps<Entry, Typed extends object> {
  title: string;
  about: string;
  kind: Parameters<typeof editEntry<Entry, Typed>>[0];
  entries: readonly Entry[];
  /** The first column. */
  heading: string;
  nameOf: (entry: Entry) => string;
  detailOf?: (entry: Entry) => string | undefined;
  columns: Column<Entry>[];
  action?: ComponentChildren;
}

function List<Entry, Typed extends object>(props: ListProps<Entry, Typed>) {
  const { title, about, kind, entries, nameOf, detailOf } = props;
  const add = (
    <Button icon="add" onClick={() => editEntry(kind)}>
      Add a {kind.noun}
    </Button>
  );
  const first: Column<Entry> = {
    title: props.heading,
    look: "wide",
    cell: (entry) => (
      <>
        <b>{nameOf(entry)}</b>
        <small>{detailOf?.(entry)}</small>
      </>
    ),
  };
  return (
    <Card title={title} about={about} actions={[props.action, add]}>
      {entries.length > 0 && (
        <Table
          rows={entries}
          columns={[first, ...props.columns, editColumn(nameOf, (entry) => editEntry(kind, entry))]}
        />
      )}
    </Card>
  );
}

function Lists({ stored }: { stored: Stored }) {
  const { tenancies, prices, common, readings, owner, note } = stored.lettings;
  const { currency } = new PriceList([], stored.lettings.currency);
  const typed = readings.filter(({ kept }) => !kept);
  const keptCount = readings.length - typed.length;
  async function forgetKept(): Promise<void> {
    const consequence =
      "Once the gateway has thinned out those days, statements that part a month on them are estimates.";
    await confirmed(`Remove ${counted(keptCount, "kept reading")}?`, consequence, "Remove");
    await save(stored, { readings: typed });
  }
  return (
    <>
      <List
        title="Tenants"
        about="When a tenant moves out, give the tenancy its last day. Vacant time goes to the owner."
        kind={TENANCY}
        entries={tenancies}
        heading="Tenant"
        nameOf={({ tenant }) => tenant}
        detailOf={({ reference }) => reference}
        columns={[
          { title: "Meters", cell: ({ meters }) => holdingsText(meters) },
          { title: "First day", cell: ({ from }) => dayText(from) },
          { title: "Last day", cell: ({ to }) => dayText(to) },
          { title: "Parts", look: "number", cell: ({ parts }) => numberText(parts) },
        ]}
        action={<Button onClick={() => importTenancies(tenancies)}>Import CSV</Button>}
      />
      <List
        title="Prices"
        about="When a price changes, add the new one. Editing the old one changes past statements too."
        kind={PRICE}
        entries={[...prices].sort((a, b) => (a.counter + a.from).localeCompare(b.counter + b.from))}
        heading="For"
        nameOf={({ counter }) => counterLabel(counter)}
        detailOf={({ meter }) => meter}
        columns={[
          { title: "Valid from", cell: ({ from }) => dayText(from) },
          {
            title: "Price",
            look: "number",
            cell: ({ price, counter }) => `${numberText(price)} ${currency}/${unitOf(counter)}`,
          },
        ]}
      />
      <List
        title="Common load"
        about="Use that the tenants share, such as the stairs' lights."
        kind={COMMON_LOAD}
        entries={common}
        heading="Name"
        nameOf={({ name }) => name}
        detailOf={({ counter }) => counterLabel(counter)}
        columns={[
          {
            title: "Meter",
            cell: ({ meter, lessSubMeters }) => meter + (lessSubMeters ? ", less its sub-meters" : ""),
          },
          { title: "Shared by", cell: ({ by }) => (by === "use" ? "Use" : "Fixed parts") },
          { title: "Among", cell: ({ among }) => among?.join(", ") ?? "All tenancies" },
        ]}
      />
      <List
        title="Typed readings"
        about="For the day of a move or a new price, where the gateway has no reading of its own."
        kind={READING}
        entries={typed}
        heading="Meter"
        nameOf={({ meter }) => meter}
        detailOf={({ counter }) => counterLabel(counter)}
        columns={[
          { title: "At the start of", cell: ({ day }) => dayText(day) },
          {
            title: "Reading",
            look: "number",
            cell: ({ value, counter }) => `${numberText(value)} ${unitOf(counter)}`,
          },
        ]}
        action={
          keptCount > 0 && (
            <Button look="quiet" onClick={forgetKept}>{`Remove ${counted(keptCount, "kept reading")}`}</Button>
          )
        }
      />
      <Card
        title="Owner and currency"
        actions={
          <Button label="Edit the owner" onClick={editOwner}>
            Edit
          </Button>
        }
      >
        <Facts
          facts={[
            ["Owner", owner ?? "Not set"],
            ["Currency", currency],
            ["Note", note],
          ]}
        />
      </Card>
      <div class="row">
        <Download path={PATH} fileName="tenancies.json">
          Save a copy
        </Download>
        <Button onClick={uploadCopy}>Upload a saved copy</Button>
      </div>
    </>
  );
}

export function Tenancies() {
  return (
    <Screen title="Tenancies" about="Who has which meter from when to when, and what it costs.">
      <WithLettings>{(stored) => <Lists stored={stored} />}</WithLettings>
    </Screen>
  );
}
