import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../line/fault.ts";
import type { BacnetMaster } from "./master.ts";
import { BROADCAST } from "./mstp-frame.ts";
import * as bacnet from "./protocol.ts";
import * as refusals from "./refusals.ts";
import { context, ENUMERATED, malformed, OBJECT_ID, TagReader, TagWriter, UNSIGNED, type Value } from "./tags.ts";

/** Where an acknowledgement's and an unconfirmed request's parameters begin. */
export const RESULT_AT = 3;
const NOTICE_AT = 2;
/** In a ReadPropertyMultiple: an object with one REAL, or with an error in its place, and the request for it. */
export const REPLY_BYTES_PER_VALUE = 16;
export const REQUEST_BYTES_PER_VALUE = 9;
const OUR_PROCESS = 1;
const MAX_DEVICES = 256;

export interface Peer {
  readonly master: BacnetMaster;
  readonly slave: { readonly address: number };
}

/** Undefined where the device has no such object or property. */
export async function readProperty({ master, slave }: Peer, object: number, property: number): Promise<Value> {
  const request = new TagWriter(8).object(context(0), object).unsigned(context(1), property);
  try {
    const reply = await master.request(slave.address, bacnet.READ_PROPERTY, request.bytes, true);
    const tags = new TagReader(reply, RESULT_AT);
    const isAsked = tags.unsigned(context(0)) === object || bacnet.instanceOf(object) === bacnet.ANY_DEVICE;
    if (!isAsked || tags.unsigned(context(1)) !== property) throw malformed();
    tags.enter(3);
    return tags.rest(3);
  } catch (error) {
    if (refusals.isAbsence(error)) return undefined;
    throw error;
  }
}

export function numberIn(value: Value): number {
  return typeof value === "number" ? value : Number.NaN;
}

/** Sent once. `value` writes one tagged value. */
export async function writeProperty(
  { master, slave }: Peer,
  object: number,
  property: number,
  value: (out: TagWriter) => unknown,
): Promise<void> {
  const request = new TagWriter(128).object(context(0), object).unsigned(context(1), property).open(3);
  value(request);
  if (request.close(3).isFull) throw new RangeError("the value is too long to write");
  await master.request(slave.address, bacnet.WRITE_PROPERTY, request.bytes, false);
}

/** Asks for unconfirmed notifications. Asking again renews the subscription, and takes no second place. */
export async function subscribe({ master, slave }: Peer, object: number, lifetimeSeconds: number): Promise<void> {
  const request = new TagWriter(16).unsigned(context(0), OUR_PROCESS).object(context(1), object);
  request.unsigned(context(2), 0).unsigned(context(3), lifetimeSeconds);
  await master.request(slave.address, bacnet.SUBSCRIBE_COV, request.bytes, true);
}

/** The object that a COV notification is about, and its present value. */
export function notifiedValue(apdu: Uint8Array): { object: number; value: number } {
  const tags = new TagReader(apdu, NOTICE_AT);
  const [, , object] = [0, 1, 2, 3].map((number) => tags.unsigned(context(number)));
  for (tags.enter(4); !tags.closes(4); tags.optional(context(3))) {
    const property = tags.unsigned(context(0));
    tags.optional(context(1));
    tags.enter(2);
    const value = tags.rest(2);
    if (property === bacnet.PRESENT_VALUE) return { object, value: numberIn(value) };
  }
  throw malformed();
}

export interface Announced {
  readonly address: number;
  readonly device: number;
  readonly vendor: number;
}

/** The devices that answer a Who-Is within `waitMs`. */
export async function whoIs(master: BacnetMaster, waitMs: number, address = BROADCAST): Promise<Announced[]> {
  const found: Announced[] = [];
  master.onIAm = (source, apdu) => {
    const tags = new TagReader(apdu, NOTICE_AT);
    const [object, , , vendor] = [OBJECT_ID, UNSIGNED, ENUMERATED, UNSIGNED].map((tag) => tags.unsigned(tag));
    const device = bacnet.instanceOf(object);
    const isKnown = found.some((known) => known.address === source && known.device === device);
    const isAsked = address === BROADCAST || source === address;
    if (isAsked && !isKnown && found.length < MAX_DEVICES) found.push({ address: source, device, vendor });
  };
  try {
    await master.announce(address, Uint8Array.of(bacnet.UNCONFIRMED, bacnet.WHO_IS));
    await sleep(master.line.clock, waitMs);
  } finally {
    master.onIAm = undefined;
  }
  return found;
}

/** The id of a device's own object. A device that does not take the wildcard instance is asked by Who-Is. */
export async function deviceObject(peer: Peer): Promise<number> {
  const wildcard = bacnet.objectId(bacnet.DEVICE, bacnet.ANY_DEVICE);
  const object = await readProperty(peer, wildcard, bacnet.OBJECT_IDENTIFIER);
  if (typeof object === "number") return object;
  const [announced] = await whoIs(peer.master, 1000, peer.slave.address);
  if (!announced) throw new BusFault("unexpected", "the device does not say which device ID it has");
  return bacnet.objectId(bacnet.DEVICE, announced.device);
}
