// The numbers of ASHRAE 135, clauses 20 and 21, that the gateway uses.

/** An APDU's type is the high half of its first byte. */
export const CONFIRMED = 0x00;
export const UNCONFIRMED = 0x10;
export const SIMPLE_ACK = 0x20;
export const COMPLEX_ACK = 0x30;
export const ERROR = 0x50;
export const REJECT = 0x60;
export const ABORT = 0x70;
export const SEGMENTED = 0x08;
export const FROM_SERVER = 0x01;
export const MAX_APDU_BYTES = 480;
/** In a request: no segments, and up to 480 bytes. */
export const ACCEPTS_480 = 0x03;

export const CONFIRMED_COV_NOTIFICATION = 1;
export const SUBSCRIBE_COV = 5;
export const READ_PROPERTY = 12;
export const READ_MULTIPLE = 14;
export const WRITE_PROPERTY = 15;
export const I_AM = 0;
export const I_HAVE = 1;
export const COV_NOTIFICATION = 2;
export const WHO_HAS = 7;
export const WHO_IS = 8;

export const ANALOG_INPUT = 0;
export const ANALOG_VALUE = 2;
export const BINARY_INPUT = 3;
export const DEVICE = 8;
export const LARGE_ANALOG_VALUE = 46;
/** Every device takes this instance number for its own. */
export const ANY_DEVICE = 4_194_303;
const INSTANCES = ANY_DEVICE + 1;

export const APDU_TIMEOUT = 11;
export const SOFTWARE_VERSION = 12;
export const DESCRIPTION = 28;
export const FIRMWARE_REVISION = 44;
export const LOCAL_DATE = 56;
export const LOCAL_TIME = 57;
export const LOCATION = 58;
export const MAX_INFO_FRAMES = 63;
export const MAX_MASTER = 64;
export const MODEL_NAME = 70;
export const APDU_RETRIES = 73;
export const OBJECT_IDENTIFIER = 75;
export const OBJECT_LIST = 76;
export const OBJECT_NAME = 77;
export const OBJECT_TYPE = 79;
export const PRESENT_VALUE = 85;

export function objectId(type: number, instance: number): number {
  return type * INSTANCES + instance;
}

export function instanceOf(object: number): number {
  return object % INSTANCES;
}

export function typeOf(object: number): number {
  return Math.floor(object / INSTANCES);
}
