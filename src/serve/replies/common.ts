/**
 * ISO 8601, in UTC.
 * @format date-time
 */
export type Time = string;

export type Protocol = "modbus" | "mbus" | "bacnet" | "lon" | "pulse";

/** What every route gives with a status from 400 on. */
export interface Problem {
  /** What is wrong, in words. */
  error: string;
}

/** @contentMediaType text/csv */
export type Csv = string;

/** What every route that gives a CSV takes. */
export interface CsvFormat {
  separator?: "comma" | "semicolon" | "tab";
  /** Left out: comma with semicolons, and otherwise point. */
  decimal?: "point" | "comma";
}

/** @contentMediaType text/plain */
export type PlainText = string;

/** @contentMediaType text/html */
export type Html = string;

/** @contentMediaType application/octet-stream */
export type Bytes = string;
