import { PROPERTY_LIST, type Property, type Served } from "../../protocols/bacnet/answers.ts";
import * as own from "../../protocols/bacnet/own-device.ts";
import * as bacnet from "../../protocols/bacnet/protocol.ts";
import {
  BIT_STRING,
  BOOLEAN,
  ENUMERATED,
  OBJECT_ID,
  type TagWriter,
  UNSIGNED,
} from "../../protocols/bacnet/tags.ts";
import { constant } from "../../util/constant.ts";
import type { Directory, Found } from "./directory.ts";
import type { Point } from "./points.ts";
import { NO_FAULT, type Sample } from "./samples.ts";

// The properties of the device and of the meters' objects.

/** A datagram of 1476 would be sent in two fragments, which a board does not put together. */
export const MAX_APDU_BYTES = 1024;
export const STATUS_FLAGS = 111;
const FAULT = 0x40;

export interface Named extends Served {
  readonly name: string;
  encode(text: string): Uint8Array;
}

export interface PointObject extends Named, Found {
  readonly sample: Sample;
}

export interface DeviceObject extends Named {
  readonly directory: Directory;
  readonly subscriptions: { readonly count: number; write(out: TagWriter, place: number): void };
}

export function writeNumber(out: TagWriter, { type }: Point, value: number): TagWriter {
  return type === bacnet.ANALOG_INPUT ? out.real(value) : out.double(value);
}

export function writeFlags(out: TagWriter, { reliability }: Sample): TagWriter {
  return out.raw(BIT_STRING | 2, 4, reliability === NO_FAULT ? 0 : FAULT);
}

/** Adds the name and Property_List, which leaves out itself and the three that say which object it is. */
function completed<Subject extends Named>(properties: readonly Property<Subject>[]): readonly Property<Subject>[] {
  const listed = constant(properties.filter((each) => !own.IDENTITY.includes(each)).map(({ id }) => id));
  return constant<Property<Subject>[]>([
    { id: bacnet.OBJECT_NAME, write: (out, { name, encode }) => out.utf8(encode(name)) },
    ...properties,
    { id: PROPERTY_LIST, count: () => listed.length, write: (out, _, at) => out.unsigned(ENUMERATED, listed[at]) },
  ]);
}

function pointProperties(isInput: boolean): readonly Property<PointObject>[] {
  return completed<PointObject>([
    ...own.IDENTITY,
    { id: bacnet.PRESENT_VALUE, write: (out, { point, sample }) => writeNumber(out, point, sample.value) },
    { id: STATUS_FLAGS, write: (out, { sample }) => writeFlags(out, sample) },
    { id: 117, write: (out, { point }) => out.unsigned(ENUMERATED, point.units) }, // Units
    { id: 36, isOptional: !isInput, write: (out) => out.unsigned(ENUMERATED, 0) }, // Event_State: normal
    { id: 81, isOptional: !isInput, write: (out) => out.raw(BOOLEAN) }, // Out_Of_Service: false
    { id: 103, isOptional: true, write: (out, { sample }) => out.unsigned(ENUMERATED, sample.reliability) }, // Reliability
    { id: 22, isOptional: true, write: (out, { point }) => writeNumber(out, point, point.increment) }, // COV_Increment
    {
      id: bacnet.DESCRIPTION,
      isOptional: true,
      write: (out, { meter: { config }, point, encode }) =>
        out.utf8(encode(`${config.name ?? config.id}: ${point.name}`)),
    },
  ]);
}

export const INPUT_PROPERTIES = pointProperties(true);
export const LARGE_PROPERTIES = pointProperties(false);

export const DEVICE_PROPERTIES = completed<DeviceObject>([
  ...own.ANY_OWN_DEVICE,
  { id: own.PROTOCOL_REVISION, write: (out) => out.unsigned(UNSIGNED, 14) },
  // Of 41 services: SubscribeCOV, ReadProperty, ReadPropertyMultiple, Who-Has and Who-Is.
  { id: own.SERVICES_SUPPORTED, write: (out) => out.head(BIT_STRING, 7).raw(7, 0x04, 0x0a, 0, 0, 0x60, 0) },
  // Of 55 types: Analog Input, Device and Large Analog Value.
  { id: own.TYPES_SUPPORTED, write: (out) => out.head(BIT_STRING, 8).raw(1, 0x80, 0x80, 0, 0, 0, 0x02, 0) },
  { id: own.MAX_APDU_ACCEPTED, write: (out) => out.unsigned(UNSIGNED, MAX_APDU_BYTES) },
  { id: own.DATABASE_REVISION, write: (out, { directory }) => out.unsigned(UNSIGNED, directory.revision) },
  {
    id: bacnet.OBJECT_LIST,
    count: ({ directory }) => 1 + directory.count,
    write: (out, { id, directory }, at) => out.object(OBJECT_ID, at === 0 ? id : directory.objectAt(at - 1)),
  },
  {
    id: 152, // Active_COV_Subscriptions
    isOptional: true,
    isList: true,
    count: ({ subscriptions }) => subscriptions.count,
    write: (out, { subscriptions }, at) => subscriptions.write(out, at),
  },
]);
