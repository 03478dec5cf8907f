import { useEffect, useState } from "preact/hooks";
import { requestJson } from "../client/http.ts";
import { link } from "../client/route.ts";
import type { Frame, FrameList } from "../client/shapes.ts";
import { formatTime } from "../format/times.ts";
import { counted, formatNumber } from "../format/values.ts";
import { Button } from "../parts/button.tsx";
import { Input, Search } from "../parts/field.tsx";
import { Card, Notice, Screen, Tabs } from "../parts/surfaces.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { NoBus, useWiredBuses } from "./panel/wired-buses.tsx";

const EVERY_MS = 700;
const RETRY_MS = 3000;
const MAX_FRAMES = 200;

const columnsFor = (showsAll: boolean): Column<Frame>[] => [
  {
    title: "Time",
    look: "bare",
    cell: ({ time, ms }) => (
      <code class="number">{time ? formatTime("exactTime", time) : `${formatNumber(ms / 1000, 3)} s`}</code>
    ),
  },
  {
    title: "Direction",
    look: "bare",
    cell: ({ direction, line }) => (
      <span class="unbroken">
        {" "}
        {direction === "sent" ? "→ Sent" : "← Received"}
        <small>{line}</small>
      </span>
    ),
  },
  {
    title: "Frame",
    look: "wide",
    cell: ({ text, hex, fault }) => (
      <>
        <div class={fault ? "remark bad" : undefined}>{text}</div>
        <code class={showsAll ? "muted" : "muted clamped"}>{hex}</code>
      </>
    ),
  },
];

/** The gateway records only while it is asked. The newest frame comes first. */
function useFrames(bus: string, isPaused: boolean) {
  const [frames, setFrames] = useState<Frame[]>([]);
  const [lost, setLost] = useState(0);
  const [error, setError] = useState("");
  useEffect(() => {
    let isWanted = !isPaused;
    let after = 0;
    async function poll(): Promise<void> {
      if (!isWanted) return;
      try {
        if (!document.hidden) {
          const path = `/api/buses/${encodeURIComponent(bus)}/frames?after=${after}`;
          const reply = await requestJson<FrameList>(path);
          if (!isWanted) return;
          const isFirst = after === 0;
          after = reply.last;
          setFrames((old) => [...[...reply.frames].reverse(), ...(isFirst ? [] : old)].slice(0, MAX_FRAMES));
          setLost((old) => (isFirst ? 0 : old + reply.lost));
          setError("");
        }
        setTimeout(poll, EVERY_MS);
      } catch (caught) {
        setError((caught as Error).message);
        after = 0;
        setTimeout(poll, RETRY_MS);
      }
    }
    poll();
    return () => {
      isWanted = false;
    };
  }, [bus, isPaused]);
  return { frames, lost, error };
}

function Frames({ bus }: { bus: string }) {
  const [isPaused, setPaused] = useState(false);
  const [search, setSearch] = useState("");
  const [onlyFaults, setOnlyFaults] = useState(false);
  const { frames, lost, error } = useFrames(bus, isPaused);
  // A fault says little without the request before it.
  const isOfFault = (index: number) => frames[index].fault || frames[index - 1]?.fault;
  const shown = frames.filter(
    ({ text, hex }, index) =>
      (!onlyFaults || isOfFault(index)) && `${text} ${hex}`.toLowerCase().includes(search.toLowerCase()),
  );
  return (
    <Card>
      <div class="row filters">
        <Button onClick={() => setPaused(!isPaused)}>{isPaused ? "Resume" : "Pause"}</Button>
        <Search label="Filter the frames" value={search} onChange={setSearch} />
        <Input
          field={{ name: "faults", label: "Only faults", type: "switch" }}
          value={onlyFaults}
          onChange={(isOn) => setOnlyFaults(!!isOn)}
        />
      </div>
      <Notice>{error}</Notice>
      {lost > 0 && <small>{counted(lost, "frame")} went by too fast to be shown.</small>}
      {shown.length > 0 ? (
        <Table columns={columnsFor(isPaused)} rows={shown} />
      ) : (
        <p class="muted">{frames.length > 0 ? "No frame matches." : "Waiting for the next request on this bus…"}</p>
      )}
    </Card>
  );
}

export function Monitor({ bus }: { bus?: string }) {
  const buses = useWiredBuses();
  const shown = bus ?? buses[0];
  return (
    <Screen title="Bus monitor" about="What goes over the wire, newest first. Pause to see long frames whole.">
      {buses.length === 0 ? (
        <NoBus />
      ) : (
        <>
          <Tabs tabs={buses.map((name) => [name, link("monitor", name)])} current={link("monitor", shown)} />
          <Frames bus={shown} />
        </>
      )}
    </Screen>
  );
}
