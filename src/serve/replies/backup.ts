import type { Bytes, Protocol, Time } from "./common.ts";

export interface RestoredBus {
  name: string;
  protocol: Protocol;
  /** Its port in the backup. */
  was: string;
  /** Its port here, unless `ports` says otherwise. null: `ports` must name one. */
  port: string | null;
}

/** What a backup holds, and what restoring it here would do. */
export interface BackupFacts {
  name: string;
  time: Time | null;
  meters: number;
  freezes: number;
  latestFreeze: Time | null;
  hasTenancies: boolean;
  /** Those that have a port. */
  buses: RestoredBus[];
  /** What this gateway would lose, in words. Then the restore needs `overwrite`. */
  overwrites: string | null;
  /** What finds no room in this ledger, in words. Then the restore needs `thin`. */
  leavesOut: string | null;
  /** What else the user should know. */
  remarks: string[];
}

export interface RestoreProgress {
  /** How many of the file's bytes the gateway has. */
  received: number;
  /** With the last piece. */
  backup?: BackupFacts;
}

interface PieceQuery {
  /** The size of the whole file, if the body is only a piece of it. */
  size?: number;
  /** Where in the file the piece begins. */
  at?: number;
}

interface RestoreQuery extends PieceQuery {
  /** Agrees to the loss of this gateway's own freezes. */
  overwrite?: boolean;
  /** Agrees that the oldest records are left out. */
  thin?: boolean;
  /** Keeps this gateway's own configuration. */
  keepConfig?: boolean;
  /** JSON that gives buses their ports here, as in {"cellar":"rs485"}. */
  ports?: string;
}

export interface BackupRoutes {
  /** The configuration, the tenancies and the whole ledger, as one file */
  "GET /api/backup": { 200: Bytes };
  /** Checks a backup, and changes nothing */
  "POST /api/restore": { query: PieceQuery; body: Bytes; 200: RestoreProgress };
  /** Restores the backup that has just been checked */
  "PUT /api/restore": { query: RestoreQuery; body: Bytes; 200: RestoreProgress };
  /** Gives up a restore that was broken off, and starts an empty ledger */
  "DELETE /api/restore": { 200: { emptied: true } };
}
