import { useResource } from "../client/resource.ts";
import type { EventList, LogEvent } from "../client/shapes.ts";
import { useSite } from "../client/site.ts";
import { dateAndTime, withLocalTimes } from "../format/times.ts";
import { Card, Loaded, Screen } from "../parts/surfaces.tsx";
import { type Column, Table } from "../parts/table.tsx";

const COLUMNS: Column<LogEvent>[] = [
  {
    title: "Time",
    look: "wide",
    cell: ({ time }) => <span class="muted number">{time ? dateAndTime(time) : "Clock not set"}</span>,
  },
  { title: "Event", look: "wide", cell: ({ text }) => withLocalTimes(text) },
];

/** Takes them oldest first, and shows the newest on top. */
export function EventTable({ events }: { events: LogEvent[] }) {
  if (events.length === 0) return <p class="muted">Nothing has happened yet.</p>;
  return <Table columns={COLUMNS} rows={[...events].reverse()} />;
}

export function Events() {
  const log = useResource<EventList>("/api/events", 10_000);
  return (
    <Screen
      title="Event log"
      about={`Starts, faults, changes and writes to meters. Times are in ${useSite().zone}.`}
    >
      <Loaded from={log}>
        {({ events }) => (
          <Card>
            <EventTable events={events} />
          </Card>
        )}
      </Loaded>
    </Screen>
  );
}
