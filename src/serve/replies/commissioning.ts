import type { Time } from "./common.ts";
import type { LineEntry, MeterEntry } from "./config.ts";

/** A meter's entry as a scan offers it. One without a model must be given one. */
export interface OfferedEntry extends Omit<MeterEntry, "model"> {
  model: string | null;
}

export interface Found {
  bus: string;
  address: number | null;
  /** On LonWorks, the Neuron ID. */
  secondary: string | null;
  line: string;
  model: string | null;
  description: string;
  serial: string | null;
  status: "new" | "configured" | "unknown" | "clash";
  /** The id under which it is configured. */
  meter: string | null;
  note: string | null;
  entry: OfferedEntry | null;
}

export interface Scan {
  state: "idle" | "running" | "done" | "cancelled";
  /** From 0 to 1. */
  progress: number;
  seconds: number;
  buses: { name: string; progress: number; step: string | null; error: string | null; notes: readonly string[] }[];
  found: Found[];
}

interface ScanRequest extends LineEntry {
  /** Left out: every bus. */
  bus?: string;
  thorough?: boolean;
  primary?: boolean;
  secondary?: boolean;
  from?: number;
  to?: number;
}

export interface Frame {
  /** Counts from 1. */
  n: number;
  time: Time | null;
  /** The gateway's monotonic time. */
  ms: number;
  direction: "sent" | "received";
  line: string;
  /** The bytes of a password show as **. */
  hex: string;
  text: string;
  /** Silence, garbage or a refusal. */
  fault: boolean;
}

export interface FrameList {
  frames: Frame[];
  /** Give it as `after` in the next request. */
  last: number;
  /** Frames that were dropped before they were fetched. */
  lost: number;
}

export interface CommissioningRoutes {
  /** The scan's progress, and what it has found */
  "GET /api/scan": { 200: Scan };
  /** Starts a scan */
  "POST /api/scan": { body?: ScanRequest; 202: Scan };
  /** Cancels the scan; what it found stays */
  "DELETE /api/scan": { 200: Scan };
  /** Adds the given meters to the configuration, or with no body every new one */
  "POST /api/scan/adopt": { body?: { meters: MeterEntry[] }; 200: { adopted: string[] } };
  /** The latest frames on a bus, with their meaning */
  "GET /api/buses/:name/frames": { query: { after?: number }; 200: FrameList };
}
