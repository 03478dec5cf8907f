import type { ValueInfo } from "./value-tables.ts";

export type RecordFunction = "instantaneous" | "maximum" | "minimum" | "during error";
export type Phase = "l1" | "l2" | "l3" | "n" | "l12" | "l23" | "l31";

/** One data record. The optional fields are absent from most, which saves their slots on XS. */
export interface DataRecord {
  /** Where its DIF stands in the frame. */
  offset: number;
  /** Where its VIF and its data stand, and where it ends. A variable length stands just before the data. */
  vifAt: number;
  dataAt: number;
  end: number;
  function: RecordFunction;
  storage: number;
  tariff: number;
  subunit: number;
  /** The VIF's meaning, with what the VIFEs do to its unit and scale. */
  info: ValueInfo;
  /** The DIF's data field, 0..15. */
  coding: number;
  /** A number in `info.unit`, text, a date without a zone, or null. */
  value: number | string | null;
  phase?: Phase;
  direction?: "forward" | "backward";
  /** The first manufacturer-specific VIFE. */
  makerCode?: number;
  /** Where the manufacturer-specific VIFEs begin. They reach to the end of the VIFEs. */
  makerAt?: number;
  /** Set when VIFEs make it something other than the plain quantity: a limit, a date, a rate. */
  qualifier?: string;
  /** Why there is no value. */
  problem?: string;
}
