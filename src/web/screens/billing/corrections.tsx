import { SLOW_PATIENCE_MS } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import type { Correction, CorrectionList, NewCorrection } from "../../client/shapes.ts";
import { dateAndTime } from "../../format/times.ts";
import { formatDuration, formatValue, labelOf, scaleOf } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import type { Field } from "../../parts/field.tsx";
import { Form } from "../../parts/form.tsx";
import { openDialog } from "../../parts/overlays.tsx";
import { Badge, Card } from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { REASON, sendCorrection, TRUTHS } from "./correct-meter.tsx";

function textOf({ counter = "", was, final, first, setAside, until, wrongStep, withdraw }: Correction): string {
  if (withdraw) return `Withdraws correction ${withdraw}`;
  if (wrongStep) return `The clock's step at ${dateAndTime(wrongStep)} was wrong`;
  if (setAside) {
    const times = [...new Set([setAside, until])].map((time) => dateAndTime(String(time)));
    return `Sets aside ${times.join(" to ")}`;
  }
  if (was) return TRUTHS[was];
  const typed = (name: string, value: number | undefined) =>
    value === undefined ? [] : [`${name} reading ${formatValue(counter, value)} ${scaleOf(counter).unit}`];
  return [...typed("Final", final), ...typed("First", first)].join(". ");
}

function ask(title: string, fields: readonly Field[], initial: Partial<NewCorrection>): Promise<boolean> {
  return openDialog(title, (done, cancel) => (
    <Form<NewCorrection>
      initial={initial}
      fields={[...fields, REASON]}
      action="Store the correction"
      onCancel={cancel}
      onSubmit={(typed) => sendCorrection({ ...initial, ...typed }).then(done)}
    />
  ));
}

function setFreezesAside(): Promise<boolean> {
  const help = "The report's note on the clock gives its number. It stays stored, but no period ends on it.";
  const first: Field = {
    name: "setAside",
    label: "Number of the freeze",
    type: "number",
    min: 1,
    required: true,
    help,
  };
  const last: Field = {
    name: "until",
    label: "Up to number",
    type: "number",
    min: 1,
    placeholder: "Only that one",
  };
  return ask("Set aside freezes with a wrong time", [first, last], {});
}

function doubtStep({ clockSteps }: CorrectionList): Promise<boolean> {
  const choices = clockSteps.map(({ time, seconds }) => ({
    value: time,
    label: `${formatDuration(Math.abs(seconds))} ${seconds < 0 ? "back" : "forward"}, to ${dateAndTime(time)}`,
  }));
  const help = "The freezes before it get back the times that they were taken with.";
  const field = { name: "wrongStep", label: "The step", choices, wide: true, help };
  return ask("The clock was set wrongly", [field], { wrongStep: clockSteps.at(-1)?.time });
}

/** All that was ever corrected, whatever the period. `flags` are the report's. */
export function Corrections({ flags }: { flags: readonly string[] }) {
  const { data: list } = useResource<CorrectionList>("/api/corrections", undefined, SLOW_PATIENCE_MS);
  const isClockInDoubt = flags.includes("clock") || flags.includes("redated");
  if (!list || (list.corrections.length === 0 && !isClockInDoubt)) return null;
  const isWithdrawn = ({ id }: Correction) => list.corrections.some(({ withdraw }) => withdraw === id);
  return (
    <Card
      title="Corrections"
      about="Nothing stored is changed or erased. To undo a correction, withdraw it."
      actions={
        isClockInDoubt && (
          <>
            <Button onClick={setFreezesAside}>Set freezes aside</Button>
            {list.clockSteps.length > 0 && <Button onClick={() => doubtStep(list)}>A clock step was wrong</Button>}
          </>
        )
      }
    >
      {list.corrections.length > 0 && (
        <Table<Correction>
          rows={[...list.corrections].reverse()}
          rowKey={({ id }) => id}
          columns={[
            {
              title: "Correction",
              look: "bare",
              cell: (correction) => (
                <>
                  <b>{`${correction.id}. ${correction.meter ?? "All meters"}`}</b>
                  <small>{correction.counter && labelOf(correction.counter)}</small>
                  {isWithdrawn(correction) && <Badge tone="plain">withdrawn</Badge>}
                </>
              ),
            },
            { title: "Says", look: "wide", cell: textOf },
            { title: "Reason", look: "wide", cell: ({ reason }) => reason },
            { title: "Made", cell: ({ time }) => dateAndTime(time) },
            {
              title: "",
              look: "action",
              cell: (correction) =>
                !correction.withdraw &&
                !isWithdrawn(correction) && (
                  <Button
                    look="quiet"
                    label={`Withdraw correction ${correction.id}`}
                    onClick={() => ask(`Withdraw correction ${correction.id}`, [], { withdraw: correction.id })}
                  >
                    Withdraw
                  </Button>
                ),
            },
          ]}
        />
      )}
    </Card>
  );
}
