import { change } from "../../actions/change.ts";
import type { CounterEvent, MeterUse, NewCorrection, Report } from "../../client/shapes.ts";
import { dateAndTime } from "../../format/times.ts";
import { formatValue, labelOf, scaleOf } from "../../format/values.ts";
import { type Choice, type Field, labelled } from "../../parts/field.tsx";
import { type Fields, Form } from "../../parts/form.tsx";
import { openDialog, toast } from "../../parts/overlays.tsx";

interface Typed {
  /** An event's number, "added" or "removed"; or the time of a freeze whose reading is wrong. */
  subject: string;
  was: NewCorrection["was"] | "readings";
  final?: number;
  first?: number;
  days?: number;
  reason: string;
}

export const TRUTHS = {
  use: "Real use: bill the rise",
  "no-use": "Nothing was used in between",
  "roll-over": "The counter rolled over",
  reset: "The counter was reset to zero",
};

export const REASON: Field = {
  name: "reason",
  label: "Reason",
  required: true,
  wide: true,
  help: "It is kept for good, and shown on the report.",
};

export async function sendCorrection(correction: NewCorrection): Promise<void> {
  await change("POST", "/api/corrections", correction);
  toast("The correction is stored.");
}

export function eventText(counter: string, { last, first }: CounterEvent): string {
  const [before, after] = [last, first].map(({ value }) => formatValue(counter, value ?? 0));
  return `${before} to ${after} ${scaleOf(counter).unit} at ${dateAndTime(first.time ?? "")}`;
}

function subjectsOf({ from, to }: Report, { counters }: MeterUse, counter: string): Choice[] {
  const { events = [], flags = [] } = counters[counter] ?? {};
  const ends = { added: "The meter was added", removed: "The meter was removed" };
  return [
    ...events.map((event) => ({
      value: String(event.event),
      label: `${event.flags[0]}: ${eventText(counter, event)}`,
    })),
    ...labelled(ends).filter(({ value }) => flags.includes(String(value))),
    { value: to, label: `The closing reading is wrong (${dateAndTime(to)})` },
    { value: from, label: `The opening reading is wrong (${dateAndTime(from)})` },
  ];
}

/** A counter that fell was not used, and one that rose has neither rolled over nor been reset. */
function truthsOf({ last, first }: CounterEvent): Choice[] {
  const ruledOut = (first.value ?? 0) < (last.value ?? 0) ? ["use"] : ["roll-over", "reset"];
  const truths = labelled({ readings: "I have the meter's own readings", ...TRUTHS });
  return truths.filter(({ value }) => !ruledOut.includes(String(value)));
}

export function correctMeter(report: Report, meter: MeterUse, counter: string): Promise<boolean> {
  const subjects = subjectsOf(report, meter, counter);
  const eventOf = (subject: string | undefined) =>
    meter.counters[counter]?.events?.find(({ event }) => String(event) === subject);
  const { unit, divisor } = scaleOf(counter);
  const reading = { type: "number", unit, min: 0, step: 0 } as const;

  function fields({ subject, was }: Partial<Typed>): Fields {
    const event = eventOf(subject);
    const isTyped = event && was === "readings";
    const help = subject?.includes("T")
      ? "It is set aside, and estimated from the freezes on either side."
      : undefined;
    return [
      { name: "subject", label: "What to correct", choices: subjects, wide: true, help },
      event && { name: "was", label: "What happened", choices: truthsOf(event), wide: true },
      (isTyped || subject === "removed") && {
        ...reading,
        name: "final",
        label: "Final reading, before",
        required: !event,
      },
      (isTyped || subject === "added") && {
        ...reading,
        name: "first",
        label: "First reading, after",
        required: !event,
      },
      (subject === "added" || subject === "removed") && {
        name: "days",
        label: subject === "added" ? "Read earlier by up to" : "Read later by up to",
        type: "number",
        unit: "days",
        min: 1,
        placeholder: "7",
      },
      REASON,
    ];
  }

  function correctionOf({ subject, was, final, first, days, reason }: Typed): NewCorrection {
    const common = { meter: meter.id, counter, reason };
    if (subject.includes("T")) return { ...common, setAside: subject };
    const event = eventOf(subject)?.event ?? (subject as "added" | "removed");
    if (was && was !== "readings") return { ...common, event, was };
    if (final === undefined && first === undefined) throw new Error("Type in at least one of the two readings.");
    return {
      ...common,
      event,
      days: typeof event === "string" ? days : undefined,
      final: final && final * divisor,
      first: first && first * divisor,
    };
  }

  return openDialog(`Correct ${meter.name ?? meter.id}: ${labelOf(counter)}`, (done, cancel) => (
    <Form<Typed>
      initial={{ subject: String(subjects[0].value), was: "readings" }}
      fields={fields}
      action="Store the correction"
      onCancel={cancel}
      onSubmit={(typed) => sendCorrection(correctionOf(typed)).then(done)}
    />
  ));
}
