import type { BacnetIpEntry } from "./bacnet-ip.ts";
import type { Csv, CsvFormat, Protocol } from "./common.ts";
import type { OwnMapEntry } from "./modbus.ts";
import type { Profile } from "./profiles.ts";
import type { MbusProfile } from "./records.ts";

export interface LineEntry {
  baud?: number;
  parity?: "none" | "even" | "odd";
  stopBits?: 1 | 2;
}

export interface BusEntry extends LineEntry {
  protocol: Protocol;
  port?: string;
  /** The wait for a reply, in ms. */
  timeout?: number;
  broadcast?: boolean;
  /** The state of RTS while sending, for an adapter whose direction it switches. */
  rts?: "on" | "off";
  mac?: number;
  maxMaster?: number;
  device?: number;
  /** The IP-852 configuration server, or else the other members. */
  server?: string;
  peers?: string[];
  /** Never read back. Left out, the stored one stays; "none" removes it. */
  secret?: string;
  domain?: string;
  subnet?: number;
  node?: number;
  /** What `metergate xif` prints for each XIF file. */
  interfaces?: string[];
}

export interface MeterEntry extends LineEntry {
  id: string;
  name?: string;
  model: string;
  bus: string;
  address?: number;
  secondary?: string;
  /** On LonWorks: the Neuron ID, or else the subnet and node. */
  neuron?: string;
  subnet?: number;
  node?: number;
  unit: number;
  /** In seconds. */
  every?: number;
  parent?: string;
  serial?: string;
  /** The counters that are billed beyond the usual ones. */
  bill?: string[];
  /** Wiring checks that are turned off, or "generator" or "single-phase". */
  dismiss?: string[];
  /** For a battery meter: it is frozen only at these ends, with one read. */
  freeze?: "1d" | "1mo";
  maxCurrent?: number;
  maxVoltage?: number;
  /** Of the current and the voltage transformers, where the gateway multiplies by them. */
  ratio?: number;
  voltageRatio?: number;
  /** The least silence before each Modbus request, in ms. */
  pause?: number;
  input?: string;
  pulses?: number;
  start?: number;
  counts?: string;
  medium?: "water" | "gas" | "other";
  debounce?: number;
}

export interface PassThroughEntry {
  bus: string;
  host?: string;
  port: number;
  allow: string[];
  write?: boolean;
}

export interface NetworkEntry {
  hostname?: string;
  address?: string;
  gateway?: string;
  dns?: string;
  ssid?: string;
  timeServer?: string;
}

export interface MqttEntry {
  url?: string;
  username?: string;
  ca?: string;
  id?: string;
  prefix?: string;
  every?: number;
  homeAssistant?: boolean;
  discoveryPrefix?: string;
}

/** The configuration without its tokens and passwords. */
export interface Config {
  version: number;
  name: string;
  buses: Record<string, BusEntry>;
  mbusProfiles?: Record<string, MbusProfile>;
  profiles: Record<string, Profile>;
  meters: MeterEntry[];
  timezone?: string;
  syncClocks?: boolean;
  freeze?: { every?: string };
  http: { host: string; port: number; lockReading?: boolean };
  modbusTcp: { host: string; port: number; wordOrder: string; holdLastValues: boolean; allow?: string[] };
  modbusMap?: OwnMapEntry[];
  network?: NetworkEntry;
  mqtt?: MqttEntry;
  bacnetIp?: BacnetIpEntry;
  passThrough?: PassThroughEntry[];
}

/** What a meter list changes, by meter id. */
export interface ListChanges {
  added: string[];
  changed: string[];
  removed: string[];
  /** How many there are afterwards. */
  meters: number;
  ignoredColumns: readonly string[];
}

interface ListQuery {
  /** Only says what would change. */
  check?: boolean;
}

export interface ConfigRoutes {
  /** The configuration without its secrets, and its version as ETag */
  "GET /api/config": { 200: Config };
  /** Checks, stores and applies a whole configuration */
  "PUT /api/config": { body: Record<string, unknown>; 200: { meters: number } };
  /** The meters, as a list for a spreadsheet */
  "GET /api/meter-list.csv": { query: CsvFormat; 200: Csv };
  /** Adds a list's meters, and updates those with their ids */
  "POST /api/meter-list": { query: ListQuery; body: Csv; 200: ListChanges };
  /** Replaces all meters with a list's */
  "PUT /api/meter-list": { query: ListQuery; body: Csv; 200: ListChanges };
}
