import { useSite } from "../../client/site.ts";
import { isoDateOf, monthText } from "../../format/times.ts";
import { Input } from "../../parts/field.tsx";
import { monthsBack } from "./period.ts";

/** Today at the site, as "2026-11-21", by the gateway's clock. */
export function useToday(): string {
  return isoDateOf(useSite().status.clock.time ?? Date.now());
}

interface Props {
  /** As "2026-11". */
  value: string;
  onChange: (month: string) => void;
}

/** The months that the ledger has, newest first. Firefox and Safari have no field for a month. */
export function MonthPicker({ value, onChange }: Props) {
  const oldest = useSite().status.ledger.reach.month;
  const running = useToday().slice(0, 7);
  const months = new Set([...monthsBack(running, oldest ? isoDateOf(oldest).slice(0, 7) : running), value]);
  const choices = [...months].map((month) => ({
    value: month,
    label: monthText(month) + (month === running ? ", so far" : ""),
  }));
  return (
    <Input
      field={{ name: "month", label: "Month", choices }}
      value={value}
      onChange={(month) => onChange(String(month))}
    />
  );
}
