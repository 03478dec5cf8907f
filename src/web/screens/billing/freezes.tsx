import { useState } from "preact/hooks";
import { change } from "../../actions/change.ts";
import { SLOW_PATIENCE_MS, withQuery } from "../../client/http.ts";
import { useResource } from "../../client/resource.ts";
import { link } from "../../client/route.ts";
import type { Freeze, FreezeList, FreezeTimes, Method } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { dateAndTime, dateOf, isoDateOf, timeOfDay } from "../../format/times.ts";
import { counted, formatNumber, formatValue, labelOf } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Input } from "../../parts/field.tsx";
import {
  Badge,
  Card,
  Empty,
  Loaded,
  Notice,
  Remark,
  Screen,
  Tile,
  type Tone,
  Value,
} from "../../parts/surfaces.tsx";
import { Table } from "../../parts/table.tsx";
import { BroadcastTest } from "./broadcast-test.tsx";
import { addDays } from "./period.ts";
import { PeriodPicker } from "./period-picker.tsx";

const TONES: Record<Method, Tone> = { frozen: "good", interpolated: "info", missed: "bad", none: "plain" };

function Entries({ freeze, counter }: { freeze: Freeze; counter: string }) {
  return (
    <>
      <Notice tone="warn">
        {freeze.gap && `The scheduled freezes from ${dateAndTime(freeze.gap.from)} up to this one were not taken.`}
      </Notice>
      <Table
        rows={freeze.meters}
        columns={[
          {
            title: "Meter",
            look: "bare",
            cell: ({ id, serial }) => (
              <>
                <b>{id}</b>
                <small>{serial}</small>
              </>
            ),
          },
          {
            title: "Method",
            look: "bare",
            cell: ({ method, reason }) => (
              <>
                <Badge tone={TONES[method]}>{labelOf(method)}</Badge>
                <Remark tone="plain">{reason}</Remark>
              </>
            ),
          },
          {
            title: labelOf(counter),
            look: "number",
            cell: ({ values }) => <Value name={counter} value={values[counter]} />,
          },
          {
            title: "Bounds",
            look: "number",
            cell: ({ bounds }) =>
              bounds[counter]?.map((bound, end) => (
                <small key={end}>
                  {end ? "≤" : "≥"} {formatValue(counter, bound)}
                </small>
              )),
          },
        ]}
      />
    </>
  );
}

/** Follows the latest freeze until another is picked. */
function Stored({ latest }: { latest: string }) {
  const [pickedDay, pickDay] = useState("");
  const [pickedTime, pickTime] = useState("");
  const [pickedCounter, pickCounter] = useState("energy_import");
  const day = pickedDay || isoDateOf(latest);
  const ofDay = { from: day, to: day === isoDateOf(latest) ? latest : addDays(day, 1) };
  const listed = useResource<FreezeTimes>(withQuery("/api/freezes/times", ofDay));
  const times =
    listed.data?.freezes
      .map(({ time }) => time)
      .filter((time) => isoDateOf(time) === day)
      .reverse() ?? [];
  const time = pickedTime || times[0];
  const path = time && withQuery("/api/freezes", { from: time, to: time });
  const picked = useResource<FreezeList>(path, undefined, SLOW_PATIENCE_MS);
  const counters = [...new Set(picked.data?.freezes[0]?.meters.flatMap(({ values }) => Object.keys(values)))];
  const counter = counters.includes(pickedCounter) ? pickedCounter : (counters[0] ?? pickedCounter);
  return (
    <Card title="Readings at a freeze">
      <div class="row filters">
        <Input
          field={{ name: "day", label: "Day", type: "date" }}
          value={day}
          onChange={(value) => {
            // A year that is still being typed is no date yet.
            if (!/^2\d{3}-/.test(String(value))) return;
            pickDay(String(value));
            pickTime("");
          }}
        />
        <Input
          field={{
            name: "time",
            label: "Time",
            choices: times.map((value) => ({ value, label: timeOfDay(value) })),
          }}
          value={time}
          onChange={(value) => {
            pickDay(day);
            pickTime(String(value));
          }}
        />
        <Input
          field={{
            name: "counter",
            label: "Counter",
            choices: counters.map((value) => ({ value, label: labelOf(value) })),
          }}
          value={counters.length > 0 ? counter : ""}
          onChange={(value) => pickCounter(String(value))}
        />
      </div>
      <Loaded<unknown> from={time ? picked : listed}>
        {() => {
          const freeze = picked.data?.freezes[0];
          return freeze ? (
            <Entries freeze={freeze} counter={counter} />
          ) : (
            <p class="muted">No freeze is stored for then.</p>
          );
        }}
      </Loaded>
    </Card>
  );
}

function Summary() {
  const { freeze, ledger } = useSite().status;
  const timeTile = (label: string, time: string | null, otherwise: string) => (
    <Tile label={label} note={time && dateOf(time)}>
      {time ? timeOfDay(time) : otherwise}
    </Tile>
  );
  const reach = (kind: string, time: string | null) =>
    time && (
      <div>
        {kind} <span class="number">{dateOf(time)}</span>
      </div>
    );
  return (
    <>
      <Notice tone="info">
        {freeze.running &&
          `The freeze of ${timeOfDay(freeze.running)} is under way: every meter is read before and after it.`}
      </Notice>
      <Notice>
        {ledger.damaged > 0 &&
          `${counted(ledger.damaged, "stored freeze")} cannot be read. The flash may be failing.`}
      </Notice>
      <Notice tone="warn">
        {freeze.skipped > 0 && `${counted(freeze.skipped, "freeze")} skipped, as the buses had no time. `}
        {freeze.shortfall && `Too frequent: ${freeze.shortfall}.`}
      </Notice>
      <Notice tone="warn">
        {!ledger.persistent && "Freezes are lost when the gateway stops. To keep them, start it with --data DIR."}
      </Notice>
      <div class="tiles">
        {timeTile("Latest", freeze.latest, "None")}
        {timeTile("Next", freeze.next, "No schedule")}
        <Tile label="Stored" note={`${Math.round(100 * ledger.used)} % of the ledger`}>
          {formatNumber(ledger.freezes)}
        </Tile>
        <Tile
          label="All kept since"
          note={
            <>
              {reach("Day ends", ledger.reach.day)}
              {reach("Month ends", ledger.reach.month)}
            </>
          }
        >
          {ledger.reach.interval ? dateOf(ledger.reach.interval) : "–"}
        </Tile>
      </div>
    </>
  );
}

export function Freezes() {
  const { latest, running } = useSite().status.freeze;
  return (
    <Screen
      title="Freezes"
      about="Every meter's billing counters at one instant."
      actions={
        <>
          <a class="button" href={link("settings")}>
            Schedule
          </a>
          <Button look="primary" icon="freeze" disabled={!!running} onClick={() => change("POST", "/api/freezes")}>
            Freeze now
          </Button>
        </>
      }
    >
      <Summary />
      {latest ? (
        <>
          <Stored latest={latest} />
          <Card title="Export" about="A row for each counter of each freeze.">
            <PeriodPicker report="freezes" />
          </Card>
        </>
      ) : (
        <Card>
          <Empty
            title="No freeze yet"
            about="Take one now, and set a schedule. Two of them make a consumption report."
          />
        </Card>
      )}
      <BroadcastTest />
    </Screen>
  );
}
