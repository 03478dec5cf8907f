import type { Meter } from "../../live/readings/meter.ts";
import type { Platform } from "../../platform/platform.ts";
import { crc32 } from "../../util/crc.ts";
import { isoTime } from "../formats/formats.ts";
import type { Parts } from "../parts.ts";

// The retained `owner` message says whose topics these are, and by its repeats that their gateway is alive.

export const HEARTBEAT_MS = 15_000;
/** `online` is believed for this long after a heartbeat. */
const ALIVE_MS = 4 * HEARTBEAT_MS;
/** With these, the message stays within MAX_INCOMING_BYTES. */
const MAX_MARKS = 12;

export interface Owner {
  readonly key: string;
  /** Of some of its meters, with spaces between. */
  readonly marks: string;
}

export function keyText(key: number): string {
  return key.toString(16).padStart(8, "0");
}

/** The same for the same meter on a gateway that was restored from this one's backup. */
function markOf({ serial, config }: Meter, platform: Platform): string {
  // A pulse meter's serial number is the gateway's own invention.
  const identity = (!config.pulse && serial) || `${config.model.id} ${config.address} ${config.pulse?.start}`;
  return keyText(crc32(platform.encode(`${config.id} ${identity}`)) >>> 0);
}

export function ownerJson({ meters, platform }: Parts<"meters" | "platform">, key: number): string {
  const marks: string[] = [];
  for (let at = 0; at < meters.length && marks.length < MAX_MARKS; at++) {
    if (meters[at].layout) marks.push(markOf(meters[at], platform));
  }
  const wallMs = platform.clock.wallMs();
  const expires = isoTime(wallMs === undefined ? undefined : wallMs + ALIVE_MS);
  return JSON.stringify({ key: keyText(key), meters: marks.join(" "), expires });
}

function memberOf(json: string, name: string): string {
  return json.split(`"${name}":"`)[1]?.split('"')[0] ?? "";
}

/** Undefined for a message that was cleared, or that is none of ours. */
export function ownerIn(json: string): Owner | undefined {
  const key = memberOf(json, "key");
  return key ? { key, marks: memberOf(json, "meters") } : undefined;
}

/** Whether this gateway reads a meter that the owner read, or the owner had read none. */
export function mayReplace({ marks }: Owner, { meters, platform }: Parts<"meters" | "platform">): boolean {
  return marks === "" || meters.some((meter) => meter.layout && marks.includes(markOf(meter, platform)));
}
