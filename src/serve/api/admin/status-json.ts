import { recordingWarning } from "../../../config/recording.ts";
import { describeSettings } from "../../../platform/serial.ts";
import type { EventLog } from "../../../storage/event-log.ts";
import { roundTo } from "../../../util/numbers.ts";
import { periodText } from "../../../util/time/schedule.ts";
import { VERSION } from "../../../util/version.ts";
import type { BacnetIp } from "../../bacnet-ip/service.ts";
import { isoTime, jsonList } from "../../formats/formats.ts";
import type { MqttService } from "../../mqtt/service.ts";
import type { Parts } from "../../parts.ts";
import type { PassThrough } from "../../pass-through/service.ts";
import type { LedgerStatus, LogEvent, Status } from "../../replies/admin.ts";
import { ledgerStatus } from "../billing/routes.ts";

export type StatusSite = Parts<
  "config" | "platform" | "startedAtMs" | "meters" | "buses" | "freezer" | "safeMode" | "events" | "flash"
> & {
  readonly mqtt: Pick<MqttService, "status"> | undefined;
  readonly bacnetIp?: Pick<BacnetIp, "status">;
  readonly passThroughs: readonly Pick<PassThrough, "status">[];
};

const EVENTS_IN_STATUS = 10;

/** `head` is the members that go before the list, each with its comma. */
export function eventsJson(head: string, events: EventLog, count: number): Iterable<string> {
  return jsonList(`${head}"events"`, events.recent(count), ({ timeMs, text }) => [
    JSON.stringify({ time: isoTime(timeMs), text } satisfies LogEvent),
    "",
  ]);
}

/** The memory and the ledger are a turn's work each: a board collects its garbage for one, and reads flash for the other. */
export function* statusJson(site: StatusSite): Generator<string> {
  const memory = site.platform.memory();
  yield "";
  const ledger = ledgerStatus(site);
  yield "";
  yield* eventsJson(
    `${JSON.stringify(statusOf(site, memory, ledger)).slice(1, -1)},`,
    site.events,
    EVENTS_IN_STATUS,
  );
}

function statusOf(site: StatusSite, memory: Status["memory"], ledger: LedgerStatus): Omit<Status, "events"> {
  const { config, platform, startedAtMs, meters, buses, freezer, safeMode, mqtt, passThroughs } = site;
  const { board } = platform;
  const nowMs = platform.clock.monotonicMs();
  const wallMs = platform.clock.wallMs();
  const qualities = { good: 0, stale: 0, waiting: 0 };
  for (const meter of meters) qualities[meter.quality(nowMs)]++;
  return {
    name: config.name,
    version: VERSION,
    uptime: Math.floor((nowMs - startedAtMs) / 1000),
    clock: {
      set: wallMs !== undefined,
      time: isoTime(wallMs),
      source: board ? (board.clockSource ?? null) : "system",
    },
    safeMode: safeMode ?? null,
    board: board && {
      name: board.traits.name,
      resetReason: board.traits.resetReason,
      firmware: board.isOnTrial ? "on trial" : "confirmed",
      network: board.networkStatus(),
    },
    memory,
    meters: qualities,
    buses: buses.map(({ config: bus, load, reader: { line } }) => ({
      name: bus.name,
      protocol: bus.protocol,
      port: bus.port,
      line: describeSettings(bus.line),
      load: roundTo(load, 3),
      ...line.counts,
      uartErrors: line.uartErrors,
      echo: line.echoes ?? null,
      error: line.portError ?? null,
    })),
    mqtt: mqtt?.status() ?? null,
    bacnetIp: site.bacnetIp?.status(),
    passThrough: passThroughs.map((each) => each.status()),
    timezone: config.timezone?.name ?? "UTC",
    ledger,
    freeze: {
      latest: isoTime(freezer.history.latest?.timeMs),
      running: isoTime(freezer.runningTimeMs),
      next: isoTime(freezer.nextTimeMs),
      skipped: freezer.skipped,
      shortfall: freezer.shortfall,
      every: config.freezeEveryMs === undefined ? undefined : periodText(config.freezeEveryMs),
      warning: recordingWarning(config),
    },
  };
}
