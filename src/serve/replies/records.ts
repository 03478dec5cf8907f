/** One row of an M-Bus profile: which record, and its name. */
export interface RecordRow {
  /** In hex, with its extensions. */
  dif?: string;
  vif?: string;
  storage?: number;
  tariff?: number;
  subunit?: number;
  /** From 1. */
  telegram?: number;
  position?: number;
  /** A quantity's name, or "none". */
  value: string;
  scale?: number;
  unsigned?: boolean;
}

export interface MbusProfile {
  title: string;
  /** The model that names the other records. */
  basedOn: string;
  /** It has nothing to bill. */
  sensor?: boolean;
  records: RecordRow[];
}

export interface MbusProfiles {
  profiles: Record<string, MbusProfile>;
}

export interface MeterRecord {
  /** In its telegram, from 1. */
  position: number;
  /** In hex, with their extensions. Empty in the fixed data structure. */
  dif: string;
  vif: string;
  /** What the VIF says that it is. */
  quantity: string;
  unit: string;
  value: number | string | null;
  function: "instantaneous" | "maximum" | "minimum" | "during error";
  storage: number;
  tariff: number;
  subunit: number;
  phase?: string;
  direction?: "forward" | "backward";
  /** What its VIFEs make of it: a limit, a date, a volume at base conditions. */
  qualifier?: string;
  /** Why it has no value. */
  problem?: string;
  /** The quantity that it is served as, or goes into. */
  name?: string;
  /** Why it is not served. */
  why?: string;
  /** It has no name, and has counted something. */
  looksBillable?: boolean;
  /** The index of the profile's row that is about it. */
  row?: number;
}

export interface MeterTelegram {
  id: string | null;
  manufacturer: string | null;
  version?: number;
  medium?: string;
  accessNumber?: number;
  status?: number;
  /** The whole frame, as `metergate decode` takes it. */
  hex: string;
  records: MeterRecord[];
  /** Where and why its records break off. */
  error?: string;
}

export interface MeterRecords {
  model: string;
  telegrams: MeterTelegram[];
}

export interface RecordRoutes {
  /** Reads an M-Bus meter now, and gives every record with its name, or why it has none */
  "GET /api/meters/:id/records": { 200: MeterRecords };
  /** The M-Bus profiles */
  "GET /api/mbus-profiles": { 200: MbusProfiles };
  /** Adds or replaces an M-Bus profile */
  "PUT /api/mbus-profiles/:id": { body: Record<string, unknown>; 200: MbusProfile };
  /** Removes an M-Bus profile that no meter uses */
  "DELETE /api/mbus-profiles/:id": { 200: Record<string, never> };
}
