// The gateway's replies that more than one screen uses. docs/reference/http.md describes them.

export type Protocol = "modbus" | "mbus" | "bacnet" | "pulse";
export type Quality = "good" | "stale" | "waiting";

export interface Session {
  name: string;
  version: string;
  role: "admin" | "reader" | "none";
  tokenSet: boolean;
  readTokenSet: boolean;
  setup: boolean;
  ports: string[];
  board: { name: string; ports: string[]; inputs: string[]; wifi: boolean; maxMeters: number } | null;
}

export interface BusStatus {
  name: string;
  protocol: Protocol;
  port: string;
  line: string;
  load: number;
  requests: number;
  timeouts: number;
  garbled: number;

  error: string | null;
}

export interface LogEvent {
  time: string | null;
  text: string;
}

export interface Status {
  name: string;
  version: string;
  uptime: number;
  clock: { set: boolean; time: string | null; source: string | null };
  timezone: string | null;
  safeMode: string | null;
  board?: {
    name: string;
    resetReason: string;
    firmware: "confirmed" | "on trial";
    network: { kind: string; connected: boolean; address?: string; mac?: string; hostname?: string; rssi?: number };
  };
  meters: Record<Quality, number>;
  buses: BusStatus[];
  freeze: { latest: string | null; running: string | null; next: string | null; skipped: number };
  ledger: {
    persistent: boolean;
    used: number;
    freezes: number;
    reach: Record<"interval" | "day" | "month", string | null>;
    damaged: number;
    error: string | null;
  };
  mqtt?: {
    url: string;
    topic: string;
    connected: boolean;
    error: string | null;
    messages: number;
    freezesSent: number;
    freezesWaiting: number;
  } | null;
  passThrough?: { bus: string; port: number; requests: number; refused: number; error: string | null }[];
  events: LogEvent[];
}

export interface Meter {
  id: string;
  name?: string;
  model: string;
  bus: string;
  parent?: string;
  unit: number;
  serial: string | null;
  identity?: string;
  quality: Quality;
  time: string | null;
  age: number | null;
  values: Record<string, number | undefined>;
  slow?: { age: number; names: string[] };
  alarms: string[];
  error: string | null;
}

export interface Model {
  id: string;
  title: string;
  protocol: Protocol;
  every: number;
}

export interface LineEntry {
  baud?: number;
  parity?: string;
  stopBits?: number;
}

export interface BusEntry extends LineEntry {
  protocol: Protocol;
  port?: string;
  broadcast?: boolean;
}

export interface MeterEntry extends LineEntry {
  id: string;
  name?: string;
  model: string;
  bus: string;
  address?: number;
  secondary?: string;
  input?: string;
  counts?: string;
  unit: number;
  every?: number;
  parent?: string;
  serial?: string;
}

export interface PassThroughEntry {
  bus: string;
  host?: string;
  port: number;
  allow: string[];
  write?: boolean;
}

/** Only the keys that the page's code touches; the others go back as they came. */
export interface Config {
  name: string;
  buses: Record<string, BusEntry>;
  meters: MeterEntry[];
  timezone?: string;
  syncClocks?: boolean;
  freeze?: { every?: string };
  http: { host: string; port: number; lockReading?: boolean };
  modbusTcp: { host: string; port: number; wordOrder: string; holdLastValues: boolean; allow?: string[] };
  network?: { hostname?: string; address?: string; ssid?: string; timeServer?: string };
  mqtt?: { url?: string; homeAssistant?: boolean };
  passThrough?: PassThroughEntry[];
  token?: string;
  readToken?: string | null;
}
