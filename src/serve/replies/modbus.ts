import type { Csv, CsvFormat } from "./common.ts";

/** A register of the user's own map. */
export interface OwnMapEntry {
  address: number;
  meter: string;
  /** A quantity, `freeze_` and a counter, or a state such as `quality`. */
  value: string;
  type: "u16" | "i16" | "u32" | "i32" | "f32" | "u64" | "i64" | "f64";
  /** The value is the register times this. */
  scale?: number;
  unit: number;
  order?: "high-first" | "low-first";
  /** What a stale, absent or too large value gives. The default is a mark (NaN) for floats, else an exception. */
  missing?: "exception" | "mark";
}

export interface OwnMapSummary {
  rows: number;
  units: readonly number[];
  /** The rows that the map had before. */
  replaced: number;
  ignoredColumns: readonly string[];
}

/** What one Modbus read gives: the registers, or an exception. */
export interface RegisterBlock {
  address: number;
  count: number;
  /** Four digits a register. */
  hex?: string;
  exception?: number;
}

export interface RegisterBlocks {
  blocks: RegisterBlock[];
}

export interface ModbusRoutes {
  /** The Modbus TCP registers, as a tag list for a SCADA */
  "GET /api/modbus-map.csv": {
    query: CsvFormat & {
      unit?: number;
      /** Only the values that each meter has. */
      present?: boolean;
    };
    200: Csv;
  };
  /** A unit's registers, as a Modbus client would read them now */
  "GET /api/modbus-registers": { query: { unit?: number }; 200: RegisterBlocks };
  /** The user's own register map, for a spreadsheet */
  "GET /api/own-map.csv": { query: CsvFormat; 200: Csv };
  /** Replaces the own register map with a file's */
  "PUT /api/own-map": {
    query: {
      /** For the rows that name none. */
      unit?: number;
      /** What the file calls address 0, such as 1 or 40001. */
      base?: number;
      /** Only says what would change. */
      check?: boolean;
    };
    body: Csv;
    200: OwnMapSummary;
  };
  /** Removes the own register map */
  "DELETE /api/own-map": { 200: OwnMapSummary };
}
