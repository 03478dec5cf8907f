/**
 * A day in the site's time zone.
 * @pattern ^\d{4}-\d\d-\d\d$
 */
export type Day = string;

/**
 * A number as text, so that it stays exact.
 * @pattern ^-?\d+(\.\d+)?$
 */
export type Decimal = string;

/** A whole meter, or one counter of it. */
export interface Holding {
  meter: string;
  counter?: string;
}

export interface Tenancy {
  /** Tenancies with the same name, reference and address get one statement. */
  tenant: string;
  meters: Holding[];
  /** The first day. */
  from: Day;
  /** The last day. Left out: it goes on. */
  to?: Day;
  /** A flat's or a customer's number. */
  reference?: string;
  address?: string;
  /** Its weight where common load is shared by fixed parts, such as its floor area. */
  parts?: Decimal;
}

/** It holds until a later one for the same counter and meter. */
export interface Price {
  from: Day;
  /** A counter's name, or "standing" for the standing charge. */
  counter: string;
  /** For a kWh, a kvarh, a cubic metre or whatever else the counter counts; a standing charge is for a month. */
  price: Decimal;
  /** Left out: every meter that has no price of its own. */
  meter?: string;
}

/** Use that is no one tenant's. */
export interface CommonLoad {
  name: string;
  meter: string;
  counter: string;
  /** Only what the meter counts beyond its sub-meters. */
  lessSubMeters?: boolean;
  by: "use" | "parts";
  /** The meters whose holders share it. Left out: the sub-meters, or else all that tenancies name. */
  among?: string[];
  /** The first day. Left out: always. */
  from?: Day;
  /** The last day. */
  to?: Day;
}

/** What a counter showed at the start of a day. */
export interface DayReading {
  meter: string;
  counter: string;
  day: Day;
  /** In kWh, kvarh, cubic metres and so on. */
  value: Decimal;
  /** Copied from the ledger, not typed. */
  kept?: boolean;
}

/** The gateway keeps this as it is sent. The page and the command line check it. */
export interface Tenancies {
  format: 1;
  /** Who issues the statements, and pays for vacant time. */
  owner?: string;
  /** An ISO 4217 code. Left out: EUR. */
  currency?: string;
  /** Printed at the foot of each statement. */
  note?: string;
  tenancies?: Tenancy[];
  prices?: Price[];
  common?: CommonLoad[];
  readings?: DayReading[];
}

export interface SavedTenancies {
  /** The new ETag. */
  version: string;
  bytes: number;
  /** The most bytes that can be kept. */
  room: number;
}

export interface TenancyRoutes {
  /** The tenancies and prices, with their version as the ETag */
  "GET /api/tenancies": { query: { previous?: boolean }; 200: Tenancies };
  /** Replaces the tenancies and prices; 412 if If-Match names another version than the stored one */
  "PUT /api/tenancies": { body: Tenancies; 200: SavedTenancies };
}
