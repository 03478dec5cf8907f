import type { BacnetIpStatus } from "./bacnet-ip.ts";
import type { Bytes, Html, Protocol, Time } from "./common.ts";
import type { Quality } from "./meters.ts";

export interface Session {
  name: string;
  version: string;
  /** What the request's token allows. */
  role: "admin" | "reader" | "none";
  tokenSet: boolean;
  readTokenSet: boolean;
  /** The ports that a bus can name, where they are known. */
  ports: readonly string[];
  /** The board has no token yet, and anyone may set one. */
  setup: boolean;
  safeMode: string | null;
  board: {
    name: string;
    ports: readonly string[];
    inputs: readonly string[];
    wifi: boolean;
    maxMeters: number;
  } | null;
}

export interface LogEvent {
  time: Time | null;
  text: string;
}

export interface EventList {
  /** Oldest first. */
  events: LogEvent[];
}

export interface BusStatus {
  name: string;
  protocol: Protocol;
  port: string;
  /** As in "19200 8E1". */
  line: string;
  /** The share of the last minute that the line was busy, from 0 to 1. */
  load: number;
  requests: number;
  timeouts: number;
  garbled: number;
  refusals: number;
  portFailures: number;
  uartErrors?: { parity: number; framing: number; overrun: number };
  /** Whether the port hears what it sends. */
  echo: boolean | null;
  /** Why the port does not work. */
  error: string | null;
}

export interface BoardStatus {
  name: string;
  resetReason: string;
  firmware: "confirmed" | "on trial";
  network: {
    kind: "ethernet" | "wifi" | "access point";
    connected: boolean;
    address?: string;
    mac?: string;
    hostname?: string;
    /** Wi-Fi's signal, in dBm. */
    rssi?: number;
  };
}

export interface LedgerStatus {
  /** False: the freezes are in memory, and a restart loses them. */
  persistent: boolean;
  bytes: number;
  /** From 0 to 1. */
  used: number;
  freezes: number;
  /** How far back each kind of freeze is kept. */
  reach: Record<"interval" | "day" | "month", Time | null>;
  damaged: number;
  damagedCopies: number;
  error: string | null;
}

export interface MqttStatus {
  url: string;
  topic: string;
  connected: boolean;
  error: string | null;
  connections: number;
  messages: number;
  freezesSent: number;
  freezesWaiting: number;
}

export interface PassThroughStatus {
  bus: string;
  port: number;
  write: boolean;
  requests: number;
  /** Requests that were kept off the bus, because they write. */
  refused: number;
  error: string | null;
}

export interface Status extends EventList {
  name: string;
  version: string;
  /** In seconds. */
  uptime: number;
  clock: { set: boolean; time: Time | null; source: string | null };
  /** Why the meters and services are not running, if they are not. */
  safeMode: string | null;
  board?: BoardStatus;
  /** The platform's own figures. */
  memory: Record<string, number>;
  /** How many meters have each quality. */
  meters: Record<Quality, number>;
  buses: BusStatus[];
  mqtt: MqttStatus | null;
  /** While it is on. */
  bacnetIp?: BacnetIpStatus;
  passThrough: PassThroughStatus[];
  timezone: string;
  ledger: LedgerStatus;
  freeze: {
    latest: Time | null;
    running: Time | null;
    next: Time | null;
    skipped: number;
    /** Says so while the schedule is too quick for a bus. */
    shortfall?: string;
    /** The schedule, such as 15m, if there is one. */
    every?: string;
    /** Says that nothing is being recorded, while there are meters and no schedule. */
    warning?: string;
  };
}

export interface AdminRoutes {
  /** The page to a browser, and the list of routes to other clients */
  "GET /": { 200: Html | { routes: string[] } };
  /** The state of the clock, buses, ledger and services, and the last ten events */
  "GET /api/status": { 200: Status };
  /** The last 100 events */
  "GET /api/events": { 200: EventList };
  /** What the request's token allows, and whether set-up or safe mode is on */
  "GET /api/session": { 200: Session };
  /** Gives a new board its admin token, and its Wi-Fi */
  "POST /api/setup": { body: { token: string; ssid?: string; password?: string }; 200: { ok: true } };
  /** Sets a board's clock */
  "PUT /api/clock": { body: { time: string }; 200: { time: Time } };
  /** Restarts a board between two freezes */
  "POST /api/restart": { 202: { restarting: true } };
  /** Updates a board's firmware */
  "PUT /api/firmware": { body: Bytes; 200: { restarting: true } };
}
