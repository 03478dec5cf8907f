import { startGateway } from "../gateway/gateway.ts";
import type { Hardware } from "../platform/hardware.ts";
import { ConfigSlots } from "../storage/config-slots.ts";
import { EventLog } from "../storage/event-log.ts";
import { messageOf } from "../util/errors.ts";
import { extended } from "../util/extended.ts";
import { VERSION } from "../util/version.ts";
import { FirmwareBoard } from "./board.ts";
import { Starts } from "./starts.ts";
import { chooseConfig } from "./stored-config.ts";
import { Supervisor } from "./supervisor.ts";

async function start(hardware: Hardware, events: EventLog): Promise<void> {
  const starts = new Starts(hardware);
  const board = new FirmwareBoard(hardware, events);
  events.add(`version ${VERSION} has started; reset reason: ${hardware.resetReason}`);
  if (hardware.wasRolledBack()) events.add("the last update was rolled back");

  const store = new ConfigSlots(hardware.flash("config"));
  if (store.isDamaged) events.add("a stored configuration is damaged; check that the one in use is the latest");
  const { config, safeMode } = chooseConfig(store.current, starts.failed);
  if (safeMode) events.add(`safe mode: ${safeMode}`);

  const platform = extended(hardware, { board, log: events.addRoutine.bind(events) });
  const gateway = await startGateway(config, platform, { store, events, safeMode });
  new Supervisor(hardware, board, gateway, starts).tick();
}

/** Runs the gateway on a board, until the board restarts. */
export function startFirmware(hardware: Hardware): void {
  hardware.feedWatchdog();
  const events = new EventLog(hardware.flash("events"), hardware);
  hardware.onAbort((cause) => events.add(`the firmware has stopped: ${cause}`));
  start(hardware, events).catch((error: unknown) => {
    events.add(`the start has failed: ${messageOf(error)}`);
    hardware.restart();
  });
}
