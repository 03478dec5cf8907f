import PCF85063 from "embedded:RTC/PCF85063";
import Resource from "Resource";
import SMBus from "embedded:io/smbus";
import pageHeaders from "metergate:page-headers";
import config from "mc/config";
import chip from "metergate/chip";
import console from "metergate/console";
import { openTls } from "metergate/tls";
import TextEncoder from "text/encoder";
import { WITH_BACNET_IP, WITH_LON } from "../../util/built-with.ts";
import { constant } from "../../util/constant.ts";
import { messageOf } from "../../util/errors.ts";
import { extended } from "../../util/extended.ts";
import type { ClockChip, Hardware } from "../hardware.ts";
import { BoardClock } from "./clock.ts";
import { resolve } from "./dns.ts";
import { openUpdate, PartitionFlash } from "./flash.ts";
import { BoardLink } from "./link.ts";
import { mqttConnector } from "./mqtt.ts";
import { pulseInputs } from "./pulse.ts";
import { openMstp, openSerial } from "./serial.ts";
import { Sockets } from "./sockets.ts";
import { connectOn, listenOn } from "./tcp.ts";
import { bindOn, datagramsOn } from "./udp.ts";

/** By ESP-IDF's esp_reset_reason_t. */
const RESET_REASONS: Readonly<Record<number, string | undefined>> = constant({
  1: "power-on",
  2: "reset pin",
  3: "software",
  4: "panic",
  5: "interrupt watchdog",
  6: "watchdog",
  7: "hardware watchdog",
  9: "brownout",
  11: "USB",
  14: "power glitch",
  15: "CPU lock-up",
});
const MEMORY_FIGURES = constant(["slots", "slotsTotal", "chunkBytes", "chunkBytesTotal", "systemFreeBytes"]);
const SUPPLY_REASONS = constant([1, 9, 14]);

function openClockChip(): ClockChip | undefined {
  if (!config.clockChip) return undefined;
  const device = new PCF85063({ clock: { io: SMBus, ...config.clockChip } });
  return {
    read: () => device.time,
    write(wallMs) {
      device.time = wallMs;
    },
  };
}

function onAbort(report: (cause: string) => void): void {
  let hasReported = false;
  const abort = (reason: string, exception: unknown): void => {
    if (hasReported) return;
    hasReported = true;
    report(exception === undefined ? reason : `${reason}: ${messageOf(exception)}`);
  };
  Object.assign(globalThis, { abort });
}

/** What never changes stays in flash, as the prototype of the rest. */
const FIXED = Object.freeze({
  name: config.board,
  ports: constant(config.ports.map(({ name }) => name)),
  inputs: constant(Object.keys(config.inputs ?? {})),
  maxMeters: config.maxMeters,
  maxClients: config.maxClients,
  hasWifi: config.wifi ?? false,
  openSerial,
  openMstp,
  console,
  openClockChip,
  openUpdate,
  onAbort,
  encode: (text: string) => new TextEncoder().encode(text),
  memory: () => Object.fromEntries(MEMORY_FIGURES.map((name, kind) => [name, chip.memory(kind)])),
  get page() {
    return { ...pageHeaders, gzip: new Uint8Array(new Resource("page.dat")) };
  },
  flash: (area: string) => new PartitionFlash(area),
  isButtonDown: () => chip.isPinLow(config.button),
  feedWatchdog: () => chip.feedWatchdog(),
  isOnTrial: () => chip.isOnTrial(),
  confirmImage: () => chip.confirmImage(),
  wasRolledBack: () => chip.wasRolledBack(),
  restart: () => chip.restart(),
});

export function openHardware(): Hardware {
  const clock = new BoardClock();
  const sockets = new Sockets();
  const connect = connectOn(sockets, clock);
  const reason = chip.resetReason();
  return extended(FIXED, {
    clock,
    listen: listenOn(sockets, clock),
    connect,
    openDatagrams: datagramsOn(sockets),
    bindDatagrams: WITH_BACNET_IP || WITH_LON ? bindOn(sockets) : undefined,
    resolve: (host: string) => resolve(clock, host),
    connectMqtt: mqttConnector({ clock, connect, encode: FIXED.encode }, openTls),
    openPulseInput: config.inputs && pulseInputs(clock, config.inputs),
    openLink: () => new BoardLink(clock),
    resetReason: RESET_REASONS[reason] ?? `code ${reason}`,
    wasPowerLost: SUPPLY_REASONS.includes(reason),
  });
}
