import { ILLEGAL_ADDRESS, ILLEGAL_VALUE } from "../../protocols/modbus/protocol.ts";
import { VERSION } from "../../util/version.ts";
import type { Parts } from "../parts.ts";
import { asciiAt } from "./encoding.ts";

/** The kind of function 43 that reads a device's identification. */
export const DEVICE_ID = 14;
const BASIC_STREAM = 1;
const ONE_OBJECT = 4;
const LAST_BASIC_OBJECT = 2;
/** Regular identification, as a stream or one object at a time. */
const CONFORMITY = 0x82;
/** With this, all objects fit one reply. */
const MAX_TEXT_LENGTH = 64;

/** By object id: vendor, product code, revision, the vendor's URL, product name, model name and the user's name. */
function objectsOf({ config, platform }: Parts<"config" | "platform">): (string | undefined)[] {
  const model = platform.board?.traits.name ?? "Node";
  return ["metergate", "metergate", VERSION, undefined, "metergate meter gateway", model, config.name];
}

/** What follows the function code in the reply, or an exception code. */
export function identification(
  site: Parts<"config" | "platform">,
  access: number,
  first: number,
): number[] | number {
  if (access < BASIC_STREAM || access > ONE_OBJECT) return ILLEGAL_VALUE;
  const objects = objectsOf(site);
  const last = access === ONE_OBJECT ? first : access === BASIC_STREAM ? LAST_BASIC_OBJECT : objects.length - 1;
  const isKnown = first <= last && objects[first] !== undefined;
  if (access === ONE_OBJECT && !isKnown) return ILLEGAL_ADDRESS;
  const data = [DEVICE_ID, access, CONFORMITY, 0, 0, 0];
  const countAt = data.length - 1;
  // A stream that is asked for an unknown object starts at the beginning.
  for (let id = isKnown ? first : 0; id <= last; id++) {
    const text = objects[id]?.slice(0, MAX_TEXT_LENGTH);
    if (text === undefined) continue;
    data[countAt]++;
    data.push(id, text.length);
    for (let at = 0; at < text.length; at++) data.push(asciiAt(text, at));
  }
  return data;
}
