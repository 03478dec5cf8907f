import { constant } from "../../util/constant.ts";
import type { Steps } from "../../util/steps.ts";
import { BusFault } from "../line/fault.ts";
import * as bacnet from "./protocol.ts";
import * as refusals from "./refusals.ts";
import { context, ENUMERATED, malformed, TagReader, TagWriter, UNSIGNED } from "./tags.ts";

// How a device of ours answers a confirmed request, on MS/TP and on IP alike. A step writes one value.

export interface Property<Subject> {
  readonly id: number;
  readonly isOptional?: boolean;
  /** Of an array or a list, whose elements `write` is given one by one, from 0. */
  count?(subject: Subject): number;
  /** Unlike an array, a list cannot be read by index. */
  readonly isList?: boolean;
  write(out: TagWriter, subject: Subject, element: number): unknown;
}

/** An object as it is at one moment. */
export interface Served {
  readonly id: number;
  readonly properties: readonly Property<this>[];
}

export interface Server {
  readonly maxApduBytes: number;
  find(object: number): Served | undefined;
}

/** Writes the acknowledgement or the error, or gives the reason for a reject. */
export type Service = (tags: TagReader, out: TagWriter, invokeId: number) => Steps<number | undefined>;

const ALL = 8;
const OPTIONAL = 80;
const REQUIRED = 105;
/** Is read only by its own name. */
export const PROPERTY_LIST = 371;
const ERROR_CLASS = constant({ object: 1, property: 2, resources: 3 });
/** By the code in a request's second byte. */
const REPLY_LIMITS = constant([50, 128, 206, 480, 1024]);

export function writeError(out: TagWriter, code: number): TagWriter {
  const isOfObject = code === refusals.UNKNOWN_OBJECT || code === refusals.NOT_SUPPORTED;
  const other = code === refusals.NO_SPACE_IN_LIST ? ERROR_CLASS.resources : ERROR_CLASS.property;
  return out.unsigned(ENUMERATED, isOfObject ? ERROR_CLASS.object : other).unsigned(ENUMERATED, code);
}

/** The property, or the code of the error. */
function lookUp(object: Served | undefined, id: number, index: number | undefined): Property<Served> | number {
  if (!object) return refusals.UNKNOWN_OBJECT;
  const property = object.properties.find((known) => known.id === id) ?? refusals.UNKNOWN_PROPERTY;
  if (index === undefined || typeof property === "number") return property;
  if (!property.count || property.isList) return refusals.NOT_AN_ARRAY;
  return index > property.count(object) ? refusals.INVALID_INDEX : property;
}

function* writeValue(out: TagWriter, object: Served, property: Property<Served>, index?: number): Steps {
  if (!property.count) property.write(out, object, 0);
  else if (index === 0) out.unsigned(UNSIGNED, property.count(object));
  else if (index !== undefined) property.write(out, object, index - 1);
  else {
    for (let element = 0; element < property.count(object) && !out.isFull; element++) {
      property.write(out, object, element);
      yield "";
    }
  }
}

function* readProperty(tags: TagReader, out: TagWriter, invokeId: number, server: Server): ReturnType<Service> {
  const asked = tags.unsigned(context(0));
  const id = tags.unsigned(context(1));
  const index = tags.optional(context(2));
  if (!tags.isAtEnd) return refusals.TOO_MANY_ARGUMENTS;
  const object = server.find(asked);
  const found = lookUp(object, id, index);
  out.raw(typeof found === "number" ? bacnet.ERROR : bacnet.COMPLEX_ACK, invokeId, bacnet.READ_PROPERTY);
  if (typeof found === "number") writeError(out, found);
  else if (object) {
    out.object(context(0), object.id).unsigned(context(1), id);
    if (index !== undefined) out.unsigned(context(2), index);
    yield* writeValue(out.open(3), object, found, index);
    out.close(3);
  }
  return undefined;
}

function* writeResult(out: TagWriter, object: Served | undefined, id: number, index?: number): Steps {
  const found = lookUp(object, id, index);
  out.unsigned(context(2), id);
  if (index !== undefined) out.unsigned(context(3), index);
  if (typeof found === "number") writeError(out.open(5), found).close(5);
  else if (object) {
    yield* writeValue(out.open(4), object, found, index);
    out.close(4);
  }
}

function* readMultiple(tags: TagReader, out: TagWriter, invokeId: number, server: Server): ReturnType<Service> {
  out.raw(bacnet.COMPLEX_ACK, invokeId, bacnet.READ_MULTIPLE);
  do {
    const asked = tags.unsigned(context(0));
    const object = server.find(asked);
    out.object(context(0), object?.id ?? asked).open(1);
    tags.enter(1);
    do {
      const id = tags.unsigned(context(0));
      const index = tags.optional(context(1));
      if (object && index === undefined && (id === ALL || id === REQUIRED || id === OPTIONAL)) {
        for (const { id: each, isOptional } of object.properties) {
          if (each === PROPERTY_LIST || id === (isOptional ? REQUIRED : OPTIONAL)) continue;
          yield* writeResult(out, object, each);
          yield "";
        }
      } else yield* writeResult(out, object, id, index);
      yield "";
    } while (!tags.closes(1) && !out.isFull);
    out.close(1);
  } while (!tags.isAtEnd && !out.isFull);
  return undefined;
}

export function abort(invokeId: number, reason: number): Uint8Array {
  return Uint8Array.of(bacnet.ABORT | bacnet.FROM_SERVER, invokeId, reason);
}

/** The reply to a confirmed request. `other` serves it if it is no read. */
export function* answerInSteps(apdu: Uint8Array, server: Server, other?: Service): Steps<Uint8Array> {
  const invokeId = apdu[2];
  if (apdu[0] & bacnet.SEGMENTED) return abort(invokeId, refusals.NO_SEGMENTATION);
  const serve =
    apdu[3] === bacnet.READ_PROPERTY ? readProperty : apdu[3] === bacnet.READ_MULTIPLE ? readMultiple : other;
  const out = new TagWriter(Math.min(REPLY_LIMITS[apdu[1] & 0x0f] ?? Infinity, server.maxApduBytes));
  const tags = new TagReader(apdu, 4);
  let reason: number | undefined;
  try {
    reason = serve ? yield* serve(tags, out, invokeId, server) : refusals.UNRECOGNISED_SERVICE;
  } catch (error) {
    if (!(error instanceof BusFault)) throw error;
    reason = tags.isAtEnd ? refusals.MISSING_PARAMETER : refusals.INVALID_TAG;
  }
  if (reason !== undefined) return Uint8Array.of(bacnet.REJECT, invokeId, reason);
  return out.isFull ? abort(invokeId, refusals.NO_SEGMENTATION) : out.bytes;
}

/** Reads the range of devices that a Who-Is or a Who-Has may open with. */
export function isAsked(tags: TagReader, device: number): boolean {
  const lowest = tags.optional(context(0));
  const highest = tags.optional(context(1));
  if ((lowest === undefined) !== (highest === undefined)) throw malformed();
  return device >= (lowest ?? 0) && device <= (highest ?? bacnet.ANY_DEVICE);
}
