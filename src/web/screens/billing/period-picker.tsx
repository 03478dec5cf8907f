import { CsvDownload, CsvFormatPicker } from "../../actions/csv-download.tsx";
import { useSite } from "../../client/site.ts";
import { Store, useStore } from "../../client/store.ts";
import { type Field, Input, labelled } from "../../parts/field.tsx";
import type { Parent } from "../../parts/surfaces.tsx";
import { MonthPicker, useToday } from "./month-picker.tsx";
import { monthBefore, PERIODS, type Range, rangeOf } from "./period.ts";

/** Shared by the billing screens. */
const choice = new Store({
  period: "month",
  from: "",
  to: "",
  month: "",
});

export function useRange(): Range {
  const { timezone } = useSite().status;
  const { period, from, to, month } = useStore(choice);
  const today = useToday();
  if (period !== "custom") return rangeOf(period, today, month || undefined);
  // The gateway takes a time without an offset only where it has been given a zone.
  const suffix = !timezone || timezone === "UTC" ? "Z" : "";
  return { from: from && from + suffix, to: to && to + suffix };
}

/** The period, and the download of `report` for it. `children` are further filters. */
export function PeriodPicker({ report, children }: Parent & { report: "consumption" | "freezes" }) {
  const chosen = useStore(choice);
  const range = useRange();
  const lastMonth = monthBefore(useToday());
  const input = (field: Field & { name: keyof typeof chosen }) => (
    <Input
      field={field}
      value={chosen[field.name]}
      onChange={(value) => choice.set({ ...chosen, [field.name]: value })}
    />
  );
  return (
    <div class="row filters">
      {input({ name: "period", label: "Period", choices: labelled(PERIODS) })}
      {chosen.period === "pickedMonth" && (
        <MonthPicker value={chosen.month || lastMonth} onChange={(month) => choice.set({ ...chosen, month })} />
      )}
      {chosen.period === "custom" && input({ name: "from", label: "From", type: "datetime-local", step: 60 })}
      {chosen.period === "custom" && input({ name: "to", label: "To", type: "datetime-local", step: 60 })}
      {children}
      <CsvFormatPicker />
      <CsvDownload
        path={`/api/${report}.csv`}
        query={{ ...range, energy: "kWh" }}
        fileName={`${[report, ...new Set([range.from, range.to])].filter(Boolean).join("_").replaceAll(":", "")}.csv`}
      >
        Download CSV
      </CsvDownload>
    </div>
  );
}
