import { constant } from "../../util/constant.ts";
import { VERSION } from "../../util/version.ts";
import { MAX_INFO_FRAMES } from "./mstp-timing.ts";
import * as bacnet from "./protocol.ts";
import * as refusals from "./refusals.ts";
import type { Station } from "./station.ts";
import { BIT_STRING, context, ENUMERATED, OBJECT_ID, TagReader, TagWriter, UNSIGNED } from "./tags.ts";

// The gateway's own device object, which lets a building's other BACnet devices see who shares their bus.

export const APDU_TIMEOUT_MS = 3000;
export const TRIES = 3;
/** One of the numbers that ASHRAE keeps back from vendors. The project has none of its own. */
const VENDOR = 999;
const NO_SEGMENTS = 3;
const OBJECT_LIST = 76;
/** "All" and "required". Every property that we have is required. */
const EVERY_PROPERTY = constant([8, 105]);
const OPTIONAL_PROPERTIES = 80;
const ERROR_CLASS = constant({ object: 1, property: 2 });
const INVALID_INDEX = 42;
const NOT_AN_ARRAY = 50;
/** By the code in a request's second byte. */
const REPLY_LIMITS = constant([50, 128, 206]);

type Encode = (out: TagWriter, station: Station) => unknown;

const ownId = ({ device }: Station): number => bacnet.objectId(bacnet.DEVICE, device);
const identifier: Encode = (out, station) => out.object(OBJECT_ID, ownId(station));

const PROPERTIES = constant<readonly (readonly [property: number, encode: Encode])[]>([
  [bacnet.OBJECT_IDENTIFIER, identifier],
  [bacnet.OBJECT_NAME, (out, { device }) => out.text(`metergate ${device}`)],
  [79, (out) => out.unsigned(ENUMERATED, bacnet.DEVICE)], // Object_Type
  [112, (out) => out.unsigned(ENUMERATED, 0)], // System_Status: operational
  [121, (out) => out.text("metergate")], // Vendor_Name
  [120, (out) => out.unsigned(UNSIGNED, VENDOR)], // Vendor_Identifier
  [bacnet.MODEL_NAME, (out) => out.text("metergate")],
  [bacnet.FIRMWARE_REVISION, (out) => out.text(VERSION)],
  [bacnet.SOFTWARE_VERSION, (out) => out.text(VERSION)],
  [98, (out) => out.unsigned(UNSIGNED, 1)], // Protocol_Version
  [139, (out) => out.unsigned(UNSIGNED, 6)], // Protocol_Revision
  // Services: ReadProperty, ReadPropertyMultiple, I-Am, unconfirmed COV notification and Who-Is.
  [97, (out) => out.head(BIT_STRING, 6).raw(0, 0x00, 0x0a, 0x00, 0x28, 0x20)],
  [96, (out) => out.head(BIT_STRING, 5).raw(1, 0x00, 0x80, 0x00, 0x00)], // Object types: device
  [OBJECT_LIST, identifier],
  [62, (out) => out.unsigned(UNSIGNED, bacnet.MAX_APDU_BYTES)], // Max_APDU_Length_Accepted
  [107, (out) => out.unsigned(ENUMERATED, NO_SEGMENTS)], // Segmentation_Supported
  [bacnet.APDU_TIMEOUT, (out) => out.unsigned(UNSIGNED, APDU_TIMEOUT_MS)],
  [bacnet.APDU_RETRIES, (out) => out.unsigned(UNSIGNED, TRIES - 1)],
  [bacnet.MAX_MASTER, (out, { maxMaster }) => out.unsigned(UNSIGNED, maxMaster)],
  [bacnet.MAX_INFO_FRAMES, (out) => out.unsigned(UNSIGNED, MAX_INFO_FRAMES)],
  [30, () => {}], // Device_Address_Binding: an empty list
  [155, (out) => out.unsigned(UNSIGNED, 0)], // Database_Revision
]);

/** The I-Am that a Who-Is calls for, unless its range leaves us out. */
export function answerWhoIs(apdu: Uint8Array, station: Station): Uint8Array | undefined {
  const tags = new TagReader(apdu, 2);
  const lowest = tags.optional(context(0)) ?? 0;
  const highest = tags.optional(context(1)) ?? bacnet.ANY_DEVICE;
  if (station.device < lowest || station.device > highest) return undefined;
  const out = new TagWriter(16).raw(bacnet.UNCONFIRMED, bacnet.I_AM).object(OBJECT_ID, ownId(station));
  return out.unsigned(UNSIGNED, bacnet.MAX_APDU_BYTES).unsigned(ENUMERATED, NO_SEGMENTS).unsigned(UNSIGNED, VENDOR)
    .bytes;
}

function objectOf(tags: TagReader, station: Station): number {
  const object = tags.unsigned(context(0));
  return object === bacnet.objectId(bacnet.DEVICE, bacnet.ANY_DEVICE) ? ownId(station) : object;
}

/** How to write a property, or the code of the error. */
function lookUp(station: Station, object: number, property: number, index: number | undefined): Encode | number {
  if (object !== ownId(station)) return refusals.UNKNOWN_OBJECT;
  const encode = PROPERTIES.find(([known]) => known === property)?.[1] ?? refusals.UNKNOWN_PROPERTY;
  if (index === undefined || typeof encode === "number") return encode;
  if (property !== OBJECT_LIST) return NOT_AN_ARRAY;
  return index === 0 ? (out) => out.unsigned(UNSIGNED, 1) : index === 1 ? encode : INVALID_INDEX;
}

function writeError(out: TagWriter, code: number): TagWriter {
  const errorClass = code === refusals.UNKNOWN_OBJECT ? ERROR_CLASS.object : ERROR_CLASS.property;
  return out.unsigned(ENUMERATED, errorClass).unsigned(ENUMERATED, code);
}

function readProperty(tags: TagReader, out: TagWriter, invokeId: number, station: Station): void {
  const [object, property, index] = [objectOf(tags, station), tags.unsigned(context(1)), tags.optional(context(2))];
  const found = lookUp(station, object, property, index);
  out.raw(typeof found === "number" ? bacnet.ERROR : bacnet.COMPLEX_ACK, invokeId, bacnet.READ_PROPERTY);
  if (typeof found === "number") return void writeError(out, found);
  out.object(context(0), object).unsigned(context(1), property);
  if (index !== undefined) out.unsigned(context(2), index);
  found(out.open(3), station);
  out.close(3);
}

function readMultiple(tags: TagReader, out: TagWriter, invokeId: number, station: Station): void {
  const write = (object: number, property: number, index?: number): void => {
    const found = lookUp(station, object, property, index);
    out.unsigned(context(2), property);
    if (index !== undefined) out.unsigned(context(3), index);
    if (typeof found === "number") return void writeError(out.open(5), found).close(5);
    found(out.open(4), station);
    out.close(4);
  };
  out.raw(bacnet.COMPLEX_ACK, invokeId, bacnet.READ_MULTIPLE);
  do {
    const object = objectOf(tags, station);
    out.object(context(0), object).open(1);
    for (tags.enter(1); !tags.closes(1) && !out.isFull; ) {
      const [property, index] = [tags.unsigned(context(0)), tags.optional(context(1))];
      if (object !== ownId(station)) write(object, property, index);
      else if (EVERY_PROPERTY.includes(property)) for (const [each] of PROPERTIES) write(object, each);
      else if (property !== OPTIONAL_PROPERTIES) write(object, property, index);
    }
    out.close(1);
  } while (!tags.isAtEnd && !out.isFull);
}

/** The reply to a confirmed request. */
export function answerRequest(apdu: Uint8Array, station: Station): Uint8Array {
  const [flags, limits, invokeId, service] = apdu;
  const tooLong = Uint8Array.of(bacnet.ABORT | bacnet.FROM_SERVER, invokeId, refusals.NO_SEGMENTATION);
  if (flags & bacnet.SEGMENTED) return tooLong;
  if (service !== bacnet.READ_PROPERTY && service !== bacnet.READ_MULTIPLE) {
    return Uint8Array.of(bacnet.REJECT, invokeId, refusals.UNRECOGNISED_SERVICE);
  }
  const out = new TagWriter(REPLY_LIMITS[limits & 0x0f]);
  try {
    (service === bacnet.READ_PROPERTY ? readProperty : readMultiple)(
      new TagReader(apdu, 4),
      out,
      invokeId,
      station,
    );
  } catch {
    return Uint8Array.of(bacnet.REJECT, invokeId, refusals.INVALID_TAG);
  }
  return out.isFull ? tooLong : out.bytes;
}
