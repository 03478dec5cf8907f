import type { BoardTraits, FirmwareUpdate, NetworkSettings, NetworkStatus } from "./board.ts";
import type { Clock } from "./clock.ts";
import type { Flash, FlashArea } from "./flash.ts";
import type { DatagramSocket, OnDatagram } from "./network.ts";
import type { Platform } from "./platform.ts";

export interface SettableClock extends Clock {
  setWall(wallMs: number): void;
}

/** A battery-backed clock that counts whole seconds. */
export interface ClockChip {
  /** Undefined if it has lost its time. */
  read(): number | undefined;
  write(wallMs: number): void;
}

/** Port 0 is any free one. With a `group`, it hears that multicast group too. Throws if there is no socket for it. */
export type OpenDatagrams = (port: number, onDatagram: OnDatagram, group?: string) => DatagramSocket;

/** Ethernet or Wi-Fi. */
export interface Link {
  /** `offersSetup` opens the access point, where there is one, until the board has joined a network. */
  use(settings: NetworkSettings, offersSetup: boolean): void;
  /** Reconnects if need be. Called every second. Both throw if the driver has failed, and start it again next time. */
  tend(): void;
  status(): NetworkStatus;
}

/** What the firmware needs of a board, beyond what a gateway does. */
export interface Hardware extends BoardTraits, Omit<Platform, "log" | "ports" | "flash" | "board"> {
  readonly clock: SettableClock;
  /** The reset came from the supply, and says nothing of the firmware. */
  readonly wasPowerLost: boolean;
  readonly openDatagrams: OpenDatagrams;
  /** A terminal on the port that the board is flashed through. It drops text that finds no room. */
  readonly console: { write(text: string): void; wasKeyPressed(): boolean };
  flash(area: FlashArea | "config" | "starts"): Flash;
  openLink(): Link;
  openClockChip(): ClockChip | undefined;
  resolve(host: string): Promise<string>;
  isButtonDown(): boolean;
  feedWatchdog(): void;
  /** The running image is new, and a restart would bring the one before back. */
  isOnTrial(): boolean;
  confirmImage(): void;
  /** The other slot holds an image that failed its trial. */
  wasRolledBack(): boolean;
  openUpdate(byteLength: number): FirmwareUpdate;
  /** `report` runs just before the engine gives up and the board restarts. */
  onAbort(report: (cause: string) => void): void;
  restart(): void;
}
