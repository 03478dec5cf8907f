import type { Config } from "../config/config.ts";
import { DEFAULT_NETWORK } from "../config/network.ts";
import { parseAccess, parseConfigInSteps } from "../config/parse.ts";
import { constant } from "../util/constant.ts";
import { messageOf } from "../util/errors.ts";
import type { Steps } from "../util/steps.ts";
import type { ByteSource } from "../util/text-reader.ts";

/** Then the meters are polled with the network off at first, to see which of the two is to blame. */
export const FAILURES_UNTIL_CAUTION = 3;
export const FAILURES_UNTIL_SAFE_MODE = 5;
/** If safe mode fails as well, reading the configuration is the likely cause. */
const FAILURES_UNTIL_UNREAD = 8;

export const FACTORY_CONFIG: Config = constant({
  name: "metergate",
  buses: [],
  meters: [],
  http: { host: "0.0.0.0", port: 80 },
  modbusTcp: { host: "0.0.0.0", port: 502, wordOrder: "high-first", holdLastValues: false },
  network: DEFAULT_NETWORK,
});

/** What to start with, and why that is less than what is stored, if it is. */
export function* chooseConfig(
  stored: ByteSource | undefined,
  failedStarts: number,
): Steps<{ config: Config; safeMode?: string }> {
  if (!stored) return { config: FACTORY_CONFIG };
  let cause = `the last ${failedStarts} starts failed`;
  if (failedStarts < FAILURES_UNTIL_UNREAD) {
    try {
      const config = yield* parseConfigInSteps(stored, FACTORY_CONFIG);
      if (failedStarts < FAILURES_UNTIL_SAFE_MODE) return { config };
      return { config, safeMode: `${cause}, so no meter is polled; correct the configuration, and save it` };
    } catch (error) {
      cause = `the stored configuration cannot be read (${messageOf(error)})`;
    }
  }
  const safeMode = `${cause}, so only its tokens and network are in use; restore a backup`;
  return { config: parseAccess(stored, FACTORY_CONFIG), safeMode };
}

/** Forgets the tokens, and all that could keep the owner from reaching the board. */
export function withoutAccess(config: Config): Config {
  return { ...config, token: undefined, readToken: undefined, http: FACTORY_CONFIG.http, network: DEFAULT_NETWORK };
}
