import { startGateway } from "../gateway/gateway.ts";
import type { Hardware } from "../platform/hardware.ts";
import { ConfigSlots } from "../storage/config-slots.ts";
import { EventLog } from "../storage/event-log.ts";
import { messageOf } from "../util/errors.ts";
import { extended } from "../util/extended.ts";
import { nextTurn, stepByStep } from "../util/next-turn.ts";
import { VERSION } from "../util/version.ts";
import { FirmwareBoard } from "./board.ts";
import { Caution } from "./caution.ts";
import { Console } from "./console.ts";
import { Starts } from "./starts.ts";
import { chooseConfig, FAILURES_UNTIL_CAUTION } from "./stored-config.ts";
import { Supervisor } from "./supervisor.ts";

/** Each write to a journal may have to erase a sector, so it has a turn to itself. */
async function start(hardware: Hardware, events: EventLog, console: Console): Promise<void> {
  await nextTurn();
  const starts = new Starts(hardware);
  await nextTurn();
  const board = new FirmwareBoard(hardware, events);
  await nextTurn();
  events.add(`version ${VERSION} has started; reset reason: ${hardware.resetReason}`);
  if (hardware.wasRolledBack()) events.add("the last update was rolled back");
  await nextTurn();

  const store = new ConfigSlots(hardware.flash("config"));
  if (store.isDamaged) events.add("a stored configuration is damaged; check that the one in use is the latest");
  const { config, safeMode } = await stepByStep(chooseConfig(store.current, starts.failed));
  if (safeMode) events.add(`safe mode: ${safeMode}`);

  const isCautious = !safeMode && config.meters.length > 0 && starts.failed >= FAILURES_UNTIL_CAUTION;
  const caution = isCautious ? new Caution(board.network, starts, events) : undefined;

  const platform = extended(hardware, {
    board,
    log: events.addRoutine.bind(events),
    ...(caution && hardware.connectMqtt && { connectMqtt: caution.guarded(hardware.connectMqtt) }),
  });
  const gateway = await startGateway(config, platform, { store, events, safeMode });
  new Supervisor(hardware, board, gateway, starts, console, caution).tick();
}

/** Runs the gateway on a board, until the board restarts. */
export function startFirmware(hardware: Hardware): void {
  hardware.feedWatchdog();
  const events = new EventLog(hardware.flash("events"), hardware);
  const console = new Console(hardware, events);
  console.report();
  events.onEvent = console.tell.bind(console);
  hardware.onAbort((cause) => events.add(`the firmware has stopped: ${cause}`));
  start(hardware, events, console).catch((error: unknown) => {
    events.add(`the start has failed: ${messageOf(error)}`);
    hardware.restart();
  });
}
