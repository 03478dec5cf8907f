import type { Csv, CsvFormat, Time } from "./common.ts";
import type { Correction } from "./corrections.ts";

export type Method = "frozen" | "interpolated" | "missed" | "none";

/** The freeze was closed after the event; or since the freeze before, the counter did something other than count. */
export type FreezeFlag = "estimated" | "fell" | "leapt" | "new-source" | "stuck";

export interface FreezeEntry {
  id: string;
  serial: string | null;
  method: Method;
  /** By counter. */
  values: Record<string, number | undefined>;
  /** The least and the most that each counter can have held at the instant. */
  bounds: Record<string, [number, number] | undefined>;
  /** Of the counters that have any. */
  flags?: Record<string, FreezeFlag[] | undefined>;
  /** Why it was missed, or why a meter that can latch was interpolated. */
  reason?: string;
}

export interface Freeze {
  time: Time;
  sequence: number;
  /** No scheduled freeze was taken in this time. */
  gap?: { from: Time; to: Time };
  meters: FreezeEntry[];
  /** Why its list of meters is cut short. */
  error?: string;
}

export interface FreezeList {
  freezes: Freeze[];
  /** How many damaged freezes are left out. */
  damaged?: number;
}

export interface FreezeTimes {
  freezes: { time: Time; sequence: number; kept: "interval" | "day" | "month" }[];
}

export interface Amount {
  unit: string;
  value: number | null;
  /** The worst case; null where it cannot be known. */
  error: number | null;
  low: number | null;
  high: number | null;
  flags: readonly string[];
}

interface Reading {
  value: number | null;
  time: Time | null;
}

/** A break in a counter. */
export interface CounterEvent {
  /** What a correction calls it. */
  event: number;
  flags: readonly string[];
  /** The readings on either side. */
  last: Reading;
  first: Reading;
  /** What this period is billed for the time between them. */
  booked: number;
}

export interface Use extends Amount {
  /** The first six. */
  events?: CounterEvent[];
  opening: Reading;
  closing: Reading;
}

interface PeriodEnd {
  method: Method;
  serial: string | null;
  reason?: string;
}

export interface MeterUse {
  id: string;
  /** As it was at the period's end. */
  name?: string;
  /** The name at the period's start, if that was another. */
  formerName?: string;
  formerId?: string;
  parent: string | null;
  flags: readonly string[];
  opening: PeriodEnd;
  closing: PeriodEnd;
  counters: Record<string, Use | undefined>;
  /** Those that bear on the period. */
  corrections?: Correction[];
}

/** What a main meter measured, less its sub-meters. */
export interface Difference extends Amount {
  main: number | null;
  subMeters: number | null;
}

export interface Balance {
  id: string;
  subMeters: readonly string[];
  flags: readonly string[];
  counters: Record<string, Difference | undefined>;
}

export interface Report {
  /** The times of the freezes at the ends. */
  from: Time;
  to: Time;
  asked: { from: Time | null; to: Time | null };
  timezone: string;
  notes: string[];
  meters: MeterUse[];
  balances: Balance[];
  /** What each flag in this report means. */
  legend: Record<string, string>;
}

export interface ReportSeries {
  periods: Report[];
}

export interface Heard {
  id: string;
  /** The first of the frames that it heard. */
  frame: number | null;
  note: string | null;
}

export interface BroadcastTest {
  frames: number;
  heardFirst: number;
  meters: Heard[];
}

interface Span {
  /** In place of from and to: this-month, last-month, this-year, last-year, or a month such as 2026-11. */
  period?: string;
  /** A month, day or time, as in 2026-11, or a name such as last-month. Left out: the oldest freeze. */
  from?: string;
  /** A month here means its end. Left out: the latest freeze. */
  to?: string;
}

interface FreezeQuery extends Span {
  meter?: string;
  limit?: number;
}

interface ConsumptionQuery extends Span {
  meter?: string;
  counter?: string;
  /** Gives a report for each period, such as 15m, 1d or 1mo. */
  every?: string;
}

interface CsvQuery extends CsvFormat {
  energy?: "Wh" | "kWh";
}

export interface BillingRoutes {
  /** Takes a freeze, at the time that the reply gives */
  "POST /api/freezes": { 202: { time: Time } };
  /** The stored freezes, oldest first */
  "GET /api/freezes": { query: FreezeQuery; 200: FreezeList };
  /** The stored freezes, for a spreadsheet */
  "GET /api/freezes.csv": { query: FreezeQuery & CsvQuery; 200: Csv };
  /** The times of the stored freezes */
  "GET /api/freezes/times": { query: Span & { limit?: number }; 200: FreezeTimes };
  /** The latest freeze */
  "GET /api/freezes/latest": { 200: Freeze };
  /** Each meter's use, and each main meter's balance */
  "GET /api/consumption": { query: ConsumptionQuery; 200: Report | ReportSeries };
  /** Each meter's use, for a spreadsheet */
  "GET /api/consumption.csv": { query: ConsumptionQuery & CsvQuery; 200: Csv };
  /** Tests which meters hear the freeze's broadcast */
  "POST /api/buses/:name/broadcast-test": { 200: BroadcastTest };
  /** The names that the configuration's timezone may have */
  "GET /api/timezones": { 200: { timezones: string[] } };
}
