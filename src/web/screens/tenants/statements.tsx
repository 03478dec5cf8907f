import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { counterLabel } from "../../../statements/counters.ts";
import { isDay, periodNamed, periodText, type Span, spanOf } from "../../../statements/days.ts";
import { sheetsOf } from "../../../statements/sheet.ts";
import { SHEET_STYLE } from "../../../statements/sheet-style.ts";
import { type Billing, billingOf, standingOf, totalOf } from "../../../statements/statements.ts";
import { statementsCsv } from "../../../statements/statements-csv.ts";
import { keyOf } from "../../../statements/usage.ts";
import { Wording } from "../../../statements/wording.ts";
import { CsvFormatPicker } from "../../actions/csv-download.tsx";
import { requestJson, SLOW_PATIENCE_MS } from "../../client/http.ts";
import { link } from "../../client/route.ts";
import { useSite } from "../../client/site.ts";
import { Store, useStore } from "../../client/store.ts";
import { locale } from "../../format/locale.ts";
import { dateText } from "../../format/times.ts";
import { counted } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { type Field, Input, labelled } from "../../parts/field.tsx";
import { Badge, Card, Empty, Notice, Screen } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { MonthPicker, useToday } from "../billing/month-picker.tsx";
import { monthBefore } from "../billing/period.ts";
import { editEntry, READING } from "./entry-forms.tsx";
import { type Stored, save, WithLettings } from "./lettings.tsx";
import { SaveCsv } from "./save-csv.tsx";

const PERIODS = labelled({ month: "A month", "last-year": "Last year", days: "Other days" });
const STANDINGS = {
  final: ["good", "Final"],
  noted: ["info", "With remarks"],
  provisional: ["warn", "Provisional"],
} as const;

const choice = new Store({ period: "month", month: "", from: "", to: "" });

interface Progress {
  readonly billing?: Billing;
  readonly error?: string;
  readonly reports?: number;
}

function useBilling({ lettings }: Stored, period: Span): Progress {
  const { timezone } = useSite().status;
  const [progress, setProgress] = useState<Progress>({});
  useEffect(() => {
    let [isWanted, reports] = [true, 0];
    const tell = (news: Progress) => isWanted && setProgress(news);
    const getJson = <Reply,>(path: string): Promise<Reply> => {
      tell({ reports: reports++ });
      return requestJson(path, { patienceMs: SLOW_PATIENCE_MS, isWanted: () => isWanted });
    };
    billingOf(lettings, period, { getJson, timezone, withCharts: true }).then(
      (billing) => tell({ billing }),
      ({ message }: Error) => tell({ error: message }),
    );
    return () => {
      isWanted = false;
    };
  }, [lettings, period.from, period.until, timezone]);
  return progress;
}

function Sheets({ billing, only }: { billing: Billing; only: number | undefined }) {
  const printing = { locale: locale(), gateway: useSite().status.name, today: useToday() };
  // The page's policy admits no second style element, but lets its script add a rule.
  useLayoutEffect(() => {
    const [styles] = document.styleSheets;
    const at = styles.insertRule(`@media all {${SHEET_STYLE}}`, styles.cssRules.length);
    return () => styles.deleteRule(at);
  }, []);
  const shown = billing.statements.filter((_, at) => at === (only ?? at));
  // The command line shares this markup, which escapes all text.
  return <div class="sheets" dangerouslySetInnerHTML={{ __html: sheetsOf(billing, shown, printing) }} />;
}

/** What the bookkeeper can do to make the statements final, and to keep them so. */
function Advice({
  billing: { unbilled, lacking, perishable, statements },
  stored,
}: {
  billing: Billing;
  stored: Stored;
}) {
  const keep = (): Promise<void> => {
    const others = stored.lettings.readings.filter((old) => !perishable.some((own) => keyOf(own) === keyOf(old)));
    return save(stored, { readings: [...others, ...perishable] });
  };
  const flags = statements.flatMap(({ lines }) =>
    lines.flatMap(({ remarks }) => remarks.filter(({ isDoubt }) => isDoubt)),
  );
  return (
    <>
      <Notice tone="warn">
        {unbilled.length > 0 && `No statement covers these meters: ${unbilled.join(", ")}.`}
      </Notice>
      {flags.length > 0 && (
        <Notice tone="warn">
          A provisional statement says why in its remarks. Prices are under{" "}
          <a href={link("tenancies")}>Tenancies</a>, and a replaced meter is corrected under{" "}
          <a href={link("consumption")}>Consumption</a>.
        </Notice>
      )}
      {perishable.length > 0 && (
        <Notice tone="info">
          <div class="row">
            <span class="grow">
              These statements use {counted(perishable.length, "reading")} from within a month. The gateway may thin
              those out after 93 days, and the statements would then be estimates.
            </span>
            <Button onClick={keep}>Keep these readings</Button>
          </div>
        </Notice>
      )}
      {lacking.length > 0 && (
        <Card title="Missing readings" about="If someone read the meter on that day, type the reading in.">
          <Table
            rows={lacking}
            columns={[
              { title: "Meter", look: "wide", cell: ({ meter }) => <b>{meter}</b> },
              { title: "Counter", cell: ({ counter }) => counterLabel(counter) },
              { title: "At the start of", cell: ({ day }) => dateText(day) },
              {
                title: "",
                look: "action",
                cell: (wanted) => {
                  const old = stored.lettings.readings.find((own) => keyOf(own) === keyOf(wanted));
                  return (
                    <Button
                      look="quiet"
                      label={`Type in ${wanted.meter}, ${dateText(wanted.day)}`}
                      onClick={() => editEntry(READING, old, wanted)}
                    >
                      Type in
                    </Button>
                  );
                },
              },
            ]}
          />
        </Card>
      )}
    </>
  );
}

function Results({ stored, period }: { stored: Stored; period: Span }) {
  const { billing, error, reports = 0 } = useBilling(stored, period);
  const [only, showOnly] = useState<number>();
  if (error) return <Notice>{error}</Notice>;
  // Until the effect has run, the figures are those of the tenancies before a change.
  if (billing?.lettings !== stored.lettings)
    return <p class="loading">Reading the ledger: {counted(reports, "report")} so far…</p>;
  const words = new Wording(locale(), billing);
  const total = (lines: Parameters<typeof totalOf>[0]): string => {
    const cents = totalOf(lines);
    return cents === undefined
      ? "Unknown"
      : (standingOf(lines) === "provisional" ? "≈\u00a0" : "") + words.money(cents);
  };
  return (
    <>
      <Advice billing={billing} stored={stored} />
      <Card
        title="Totals"
        about={`${words.span(period)}. All together: ${total(billing.statements.flatMap(({ lines }) => lines))}`}
        actions={
          <>
            <SaveCsv
              fileName={`statements_${periodText(period)}.csv`}
              write={(style) => statementsCsv(billing, style)}
            >
              Download CSV
            </SaveCsv>
            <Button look="primary" onClick={() => print()}>
              {only === undefined ? "Print all" : "Print this one"}
            </Button>
          </>
        }
      >
        <Table
          rows={billing.statements}
          columns={[
            {
              title: "Tenant",
              look: "wide",
              cell: ({ name, reference }) => [<b key="name">{name}</b>, <small key="reference">{reference}</small>],
            },
            {
              title: "State",
              cell: ({ lines }) => {
                const [tone, text] = STANDINGS[standingOf(lines)];
                return <Badge tone={tone}>{text}</Badge>;
              },
            },
            { title: "Total", look: "number", cell: ({ lines }) => total(lines) },
            {
              title: "",
              look: "action",
              cell: ({ name }, at) => (
                <Button
                  look="quiet"
                  label={at === only ? undefined : `Show only ${name}`}
                  onClick={() => showOnly(at === only ? undefined : at)}
                >
                  {at === only ? "Show all" : "Show only"}
                </Button>
              ),
            },
          ]}
        />
      </Card>
      <Sheets billing={billing} only={only} />
    </>
  );
}

export function Statements() {
  const chosen = useStore(choice);
  const today = useToday();
  const month = chosen.month || monthBefore(today);
  const days = isDay(chosen.from) && isDay(chosen.to) ? spanOf(chosen) : undefined;
  const period =
    chosen.period === "days" ? days : periodNamed(chosen.period === "month" ? month : chosen.period, today);
  const input = (field: Field & { name: keyof typeof chosen }) => (
    <Input
      field={field}
      value={chosen[field.name]}
      onChange={(value) => choice.set({ ...chosen, [field.name]: value })}
    />
  );
  const toTenancies = (
    <a class="button primary" href={link("tenancies")}>
      Go to the tenancies
    </a>
  );
  return (
    <Screen title="Statements" about="What each tenant owes, on one A4 page each.">
      <div class="row filters">
        {input({ name: "period", label: "Period", choices: PERIODS })}
        {chosen.period === "month" && (
          <MonthPicker value={month} onChange={(month) => choice.set({ ...chosen, month })} />
        )}
        {chosen.period === "days" && input({ name: "from", label: "First day", type: "date" })}
        {chosen.period === "days" && input({ name: "to", label: "Last day", type: "date" })}
        <CsvFormatPicker />
      </div>
      <WithLettings>
        {(stored) =>
          stored.lettings.tenancies.length === 0 ? (
            <Card>
              <Empty
                title="No tenancies yet"
                about="Say who has which meter, and what it costs."
                actions={toTenancies}
              />
            </Card>
          ) : (
            period && <Results key={periodText(period)} stored={stored} period={period} />
          )
        }
      </WithLettings>
    </Screen>
  );
}
