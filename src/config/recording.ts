import type { Config } from "./config.ts";

/** Such a gateway looks well, and its owner would find out only when the first bill is due. */
export function recordingWarning({ meters, freezeEveryMs }: Config): string | undefined {
  if (meters.length === 0 || freezeEveryMs !== undefined) return undefined;
  return 'Nothing is being recorded for bills: set a schedule, such as "freeze": { "every": "15m" }, and a "timezone".';
}
