import type { PlainText, Protocol, Time } from "./common.ts";

export type Quality = "good" | "stale" | "waiting";

export interface Meter {
  id: string;
  name?: string;
  model: string;
  bus: string;
  /** The id of the main meter that it hangs below. */
  parent?: string;
  /** Its unit id on Modbus TCP. */
  unit: number;
  serial: string | null;
  /** What the meter says that it is. */
  identity?: string;
  /** What its volume is of, if the configuration says so, or the meter says that it is not water. */
  medium?: "water" | "gas" | "other";
  quality: Quality;
  time: Time | null;
  /** Of the reading, in seconds. */
  age: number | null;
  /** By quantity. One that the meter does not give is left out, and null is a value too large to hold. */
  values: Record<string, number | null | undefined>;
  /** The values that are read less often, and their age in seconds. */
  slow?: { age: number; names: readonly string[] };
  alarms: readonly string[];
  /** Why the latest poll failed. */
  error: string | null;
}

export interface MeterList {
  meters: Meter[];
}

export interface Model {
  id: string;
  title: string;
  protocol: Protocol;
  /** The other names that it goes by. */
  labels: readonly string[];
  /** The default time between polls, in seconds. */
  every: number;
  /** Its meters can have a `ratio`. */
  isProfile: boolean;
}

export interface ModelList {
  models: Model[];
}

export interface MeterRoutes {
  /** Every meter's latest reading */
  "GET /api/meters": {
    query: {
      /** Only these quantities, as in power,energy_import. */
      values?: string;
    };
    200: MeterList;
  };
  /** One meter's latest reading */
  "GET /api/meters/:id": { 200: Meter };
  /** The models and profiles that a meter can name */
  "GET /api/models": { 200: ModelList };
  /** Readings and health, for Prometheus */
  "GET /metrics": { 200: PlainText };
}
