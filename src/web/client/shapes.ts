import type { Config as Stored } from "../../serve/replies/config.ts";

export type * from "../../serve/replies/admin.ts";
export type * from "../../serve/replies/backup.ts";
export type * from "../../serve/replies/billing.ts";
export type * from "../../serve/replies/checks.ts";
export type * from "../../serve/replies/commissioning.ts";
export type * from "../../serve/replies/common.ts";
export type * from "../../serve/replies/config.ts";
export type * from "../../serve/replies/corrections.ts";
export type * from "../../serve/replies/meters.ts";
export type * from "../../serve/replies/profiles.ts";
export type * from "../../serve/replies/records.ts";
export type * from "../../serve/replies/settings.ts";

/** As it goes back to the gateway, when it may also set the tokens. */
export interface Config extends Stored {
  token?: string;
  readToken?: string | null;
}
