import { constant } from "../../util/constant.ts";
import { atOnce } from "../../util/steps.ts";
import { VERSION } from "../../util/version.ts";
import { answerInSteps, isAsked, type Property, type Served } from "./answers.ts";
import { MAX_INFO_FRAMES } from "./mstp-timing.ts";
import * as bacnet from "./protocol.ts";
import type { Station } from "./station.ts";
import { BIT_STRING, ENUMERATED, OBJECT_ID, TagReader, TagWriter, UNSIGNED } from "./tags.ts";

// The gateway's own device object: what it has on any network, and all of it on an MS/TP bus, where it lets a
// building's other devices see who shares their bus.

export const APDU_TIMEOUT_MS = 3000;
export const TRIES = 3;
/** One of the numbers that ASHRAE keeps back from vendors. The project has none of its own. */
const VENDOR = 999;
const NO_SEGMENTS = 3;
export const PROTOCOL_REVISION = 139;
export const SERVICES_SUPPORTED = 97;
export const TYPES_SUPPORTED = 96;
export const MAX_APDU_ACCEPTED = 62;
export const DATABASE_REVISION = 155;

type Identified = Pick<Served, "id">;

export const IDENTITY = constant<readonly Property<Identified>[]>([
  { id: bacnet.OBJECT_IDENTIFIER, write: (out, { id }) => out.object(OBJECT_ID, id) },
  { id: bacnet.OBJECT_TYPE, write: (out, { id }) => out.unsigned(ENUMERATED, bacnet.typeOf(id)) },
]);

export const ANY_OWN_DEVICE = constant<readonly Property<Identified>[]>([
  ...IDENTITY,
  { id: 112, write: (out) => out.unsigned(ENUMERATED, 0) }, // System_Status: operational
  { id: 121, write: (out) => out.text("metergate") }, // Vendor_Name
  { id: 120, write: (out) => out.unsigned(UNSIGNED, VENDOR) }, // Vendor_Identifier
  { id: bacnet.MODEL_NAME, write: (out) => out.text("metergate") },
  { id: bacnet.FIRMWARE_REVISION, write: (out) => out.text(VERSION) },
  { id: bacnet.SOFTWARE_VERSION, write: (out) => out.text(VERSION) },
  { id: 98, write: (out) => out.unsigned(UNSIGNED, 1) }, // Protocol_Version
  { id: 107, write: (out) => out.unsigned(ENUMERATED, NO_SEGMENTS) }, // Segmentation_Supported
  { id: bacnet.APDU_TIMEOUT, write: (out) => out.unsigned(UNSIGNED, APDU_TIMEOUT_MS) },
  { id: bacnet.APDU_RETRIES, write: (out) => out.unsigned(UNSIGNED, TRIES - 1) },
  { id: 30, write() {} }, // Device_Address_Binding: an empty list
]);

interface OnBus extends Served {
  readonly station: Station;
}

const ON_BUS = constant<readonly Property<OnBus>[]>([
  ...ANY_OWN_DEVICE,
  { id: bacnet.OBJECT_NAME, write: (out, { station }) => out.text(`metergate ${station.device}`) },
  { id: PROTOCOL_REVISION, write: (out) => out.unsigned(UNSIGNED, 6) },
  // ReadProperty, ReadPropertyMultiple, I-Am, unconfirmed COV notification and Who-Is.
  { id: SERVICES_SUPPORTED, write: (out) => out.head(BIT_STRING, 6).raw(0, 0x00, 0x0a, 0x00, 0x28, 0x20) },
  { id: TYPES_SUPPORTED, write: (out) => out.head(BIT_STRING, 5).raw(1, 0x00, 0x80, 0x00, 0x00) }, // Device
  { id: bacnet.OBJECT_LIST, count: () => 1, write: (out, { id }) => out.object(OBJECT_ID, id) },
  { id: MAX_APDU_ACCEPTED, write: (out) => out.unsigned(UNSIGNED, bacnet.MAX_APDU_BYTES) },
  { id: bacnet.MAX_MASTER, write: (out, { station }) => out.unsigned(UNSIGNED, station.maxMaster) },
  { id: bacnet.MAX_INFO_FRAMES, write: (out) => out.unsigned(UNSIGNED, MAX_INFO_FRAMES) },
  { id: DATABASE_REVISION, write: (out) => out.unsigned(UNSIGNED, 0) },
]);

export function iAm(device: number, maxApduBytes: number): Uint8Array {
  const out = new TagWriter(16).raw(bacnet.UNCONFIRMED, bacnet.I_AM);
  out.object(OBJECT_ID, bacnet.objectId(bacnet.DEVICE, device)).unsigned(UNSIGNED, maxApduBytes);
  return out.unsigned(ENUMERATED, NO_SEGMENTS).unsigned(UNSIGNED, VENDOR).bytes;
}

/** The I-Am that a Who-Is calls for, unless its range leaves us out. */
export function answerWhoIs(
  apdu: Uint8Array,
  { device }: Pick<Station, "device">,
  maxApduBytes = bacnet.MAX_APDU_BYTES,
): Uint8Array | undefined {
  return isAsked(new TagReader(apdu, 2), device) ? iAm(device, maxApduBytes) : undefined;
}

/** Whether an object's id stands for the device's own, whose id this is. */
export function isOwn(object: number, id: number): boolean {
  return object === id || object === bacnet.objectId(bacnet.DEVICE, bacnet.ANY_DEVICE);
}

/** The reply to a confirmed request on an MS/TP bus. */
export function answerRequest(apdu: Uint8Array, station: Station): Uint8Array {
  const own: OnBus = { id: bacnet.objectId(bacnet.DEVICE, station.device), properties: ON_BUS, station };
  const find = (object: number): Served | undefined => (isOwn(object, own.id) ? own : undefined);
  return atOnce(answerInSteps(apdu, { maxApduBytes: bacnet.MAX_APDU_BYTES, find }));
}
