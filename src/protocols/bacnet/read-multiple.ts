import { viewOf } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { BusFault } from "../line/fault.ts";
import * as bacnet from "./protocol.ts";
import * as refusals from "./refusals.ts";
import { deviceObject, numberIn, type Peer, REPLY_BYTES_PER_VALUE, RESULT_AT, readProperty } from "./services.ts";
import { context, malformed, TagReader, TagWriter, type Value } from "./tags.ts";

const VALUES_PER_READ = Math.floor((bacnet.MAX_APDU_BYTES - RESULT_AT) / REPLY_BYTES_PER_VALUE);
const ANY_DEVICE = bacnet.objectId(bacnet.DEVICE, bacnet.ANY_DEVICE);

/** The usual result is 0C, the object, 1E 29 55 4E 44, a REAL, and 4F 1F. */
const OBJECT_TAG = 0x0c;
const PRESENT_REAL_TAGS = 0x29554e44;
const LIST_TAG = 0x1e;
const CLOSING_TAGS = 0x4f1f;

/** What a device says when it wants fewer objects at once. */
const TOO_MUCH = constant([
  refusals.refusalCode(bacnet.ABORT, refusals.BUFFER_OVERFLOW),
  refusals.refusalCode(bacnet.ABORT, refusals.NO_SEGMENTATION),
  refusals.refusalCode(bacnet.REJECT, refusals.BUFFER_OVERFLOW),
  refusals.refusalCode(bacnet.REJECT, refusals.UNRECOGNISED_SERVICE),
  refusals.refusalCode(bacnet.ERROR, refusals.UNKNOWN_OBJECT),
]);

/** A ReadPropertyMultiple of some objects' present values and some properties of the device, encoded once. */
export interface Query {
  readonly objects: readonly number[];
  readonly properties: readonly number[];
  readonly request: readonly number[];
}

export interface Answer {
  /** NaN for those that the device does not give. */
  readonly values: Float64Array;
  readonly properties: readonly Value[];
  /** No value is older. */
  readonly askedAtMs: number;
}

export function queryOf(objects: readonly number[], properties: readonly number[] = []): Query {
  const out = new TagWriter();
  for (const id of objects) out.object(context(0), id).open(1).unsigned(context(0), bacnet.PRESENT_VALUE).close(1);
  if (properties.length > 0) {
    out.object(context(0), ANY_DEVICE).open(1);
    for (const property of properties) out.unsigned(context(0), property);
    out.close(1);
  }
  return constant({ objects, properties, request: Array.from(out.bytes) });
}

/** Undefined where an error stands in the value's place. */
function resultOf(tags: TagReader, property: number): Value {
  if (tags.unsigned(context(2)) !== property) throw malformed();
  if (tags.opens(4)) return tags.rest(4);
  tags.enter(5);
  tags.rest(5);
  return undefined;
}

function valuesIn(reply: Uint8Array, tags: TagReader, objects: readonly number[]): Float64Array {
  const view = viewOf(reply);
  const lastUsualAt = reply.length - REPLY_BYTES_PER_VALUE;
  const values = new Float64Array(objects.length);
  for (let index = 0; index < objects.length; index++) {
    const { at } = tags;
    // Tag by tag, a result takes XS several times as long.
    if (
      at <= lastUsualAt &&
      view.getUint32(at + 6) === PRESENT_REAL_TAGS &&
      view.getUint16(at + 14) === CLOSING_TAGS &&
      view.getUint32(at + 1) === objects[index] &&
      view.getUint8(at) === OBJECT_TAG &&
      view.getUint8(at + 5) === LIST_TAG
    ) {
      values[index] = view.getFloat32(at + 10);
      tags.at += REPLY_BYTES_PER_VALUE;
      continue;
    }
    if (tags.unsigned(context(0)) !== objects[index]) throw malformed();
    tags.enter(1);
    values[index] = numberIn(resultOf(tags, bacnet.PRESENT_VALUE));
    if (!tags.closes(1)) throw malformed();
  }
  return values;
}

function answerIn(reply: Uint8Array, { objects, properties }: Query, askedAtMs: number): Answer {
  const tags = new TagReader(reply, RESULT_AT);
  const values = valuesIn(reply, tags, objects);
  if (properties.length === 0) return { values, properties, askedAtMs };
  if (bacnet.typeOf(tags.unsigned(context(0))) !== bacnet.DEVICE) throw malformed();
  tags.enter(1);
  return { values, properties: properties.map((property) => resultOf(tags, property)), askedAtMs };
}

function ask({ master, slave }: Peer, query: Query): Promise<Answer> {
  return master
    .request(slave.address, bacnet.READ_MULTIPLE, query.request, true)
    .then((reply) => answerIn(reply, query, master.line.requestedAtMs));
}

function isTooMuch(error: unknown): boolean {
  return error instanceof BusFault && TOO_MUCH.includes(error.code);
}

/** The objects' present values, in as few requests as the device takes. NaN for those that it does not give. */
export async function readPresentValues(
  peer: Peer,
  objects: readonly number[],
  mostAtOnce = VALUES_PER_READ,
): Promise<Float64Array> {
  const values = new Float64Array(objects.length);
  for (let first = 0, most = mostAtOnce; first < objects.length; ) {
    const part = objects.slice(first, first + most);
    try {
      if (part.length === 1) values[first] = numberIn(await readProperty(peer, part[0], bacnet.PRESENT_VALUE));
      else values.set((await ask(peer, queryOf(part))).values, first);
      first += part.length;
    } catch (error) {
      if (part.length === 1 || !isTooMuch(error)) throw error;
      most = part.length >> 1;
    }
  }
  return values;
}

async function readSingly(peer: Peer, properties: readonly number[]): Promise<Value[]> {
  const values: Value[] = [];
  if (properties.length === 0) return values;
  const device = await deviceObject(peer);
  for (const property of properties) values.push(await readProperty(peer, device, property));
  return values;
}

/** In one request. A device that refuses its length, or the wildcard for its own instance, is asked in parts. */
export async function readQuery(peer: Peer, query: Query): Promise<Answer> {
  const { objects, properties } = query;
  const hasProperties = properties.length > 0;
  let answer: Answer | undefined;
  try {
    answer = await ask(peer, query);
    if (!hasProperties || answer.properties[0] !== undefined) return answer;
  } catch (error) {
    const isRefusal = error instanceof BusFault && error.kind === "refused";
    if (!(hasProperties ? isRefusal : isTooMuch(error))) throw error;
  }
  const askedAtMs = answer?.askedAtMs ?? peer.master.line.clock.monotonicMs();
  const most = hasProperties ? objects.length : Math.max(1, objects.length >> 1);
  const values = answer?.values ?? (await readPresentValues(peer, objects, most));
  return { values, properties: await readSingly(peer, properties), askedAtMs };
}
