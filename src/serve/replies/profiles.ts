import type { Csv } from "./common.ts";

export interface ProfileRow {
  register: number;
  function: number;
  type: string;
  order?: "low-first";
  scale?: number;
  /** The quantity that it gives, or "serial", "ratio" or "voltage_ratio". */
  value: string;
  /** It is one of the rows that add up to its value. */
  sum?: true;
  /** The number or hex digits by which the meter says that it has no value. */
  absent?: string;
}

export interface Profile {
  title: string;
  /** The most registers in one request. */
  maxRead: number;
  registers: ProfileRow[];
}

export interface Profiles {
  profiles: Record<string, Profile>;
  builtIn: { id: string; title: string }[];
  /** What a row's `type` and `value` may be. */
  types: string[];
  values: { name: string; unit: string }[];
}

export interface TriedRow {
  register: number;
  function: number;
  value: string;
  unit: string;
  /** The registers' bytes, in hex. */
  raw: string | null;
  result: number | string | null;
  warning: string | null;
}

export interface Trial {
  profile: Profile;
  rows: TriedRow[];
}

export interface ProfileRoutes {
  /** The Modbus profiles, and the names that their rows may use */
  "GET /api/profiles": { 200: Profiles };
  /** Reads a meter with a profile, and saves nothing */
  "POST /api/profiles/try": {
    query: { bus: string; address: number; baud?: number; parity?: string; stopBits?: number };
    body: Csv | Record<string, unknown>;
    200: Trial;
  };
  /** One profile, the user's or else the built-in one */
  "GET /api/profiles/:id": { 200: Profile };
  /** Adds or replaces a profile */
  "PUT /api/profiles/:id": { body: Csv | Record<string, unknown>; 200: Profile };
  /** Removes a profile that no meter uses */
  "DELETE /api/profiles/:id": { 200: Record<string, never> };
}
