import { hexOf } from "./addresses.ts";
import { type LonFrame, UNACKNOWLEDGED } from "./frame.ts";

// The management messages that the gateway uses. None of them changes a node.
export const QUERY_STATUS = 0x51;
export const QUERY_BINDING = 0x68;
export const READ_MEMORY = 0x6d;
export const QUERY_DESCRIPTION = 0x72;
export const FETCH_VARIABLE = 0x73;
export const SERVICE_PIN = 0x7f;
/** In the first byte of a message that carries a variable's value, before its selector. */
export const VARIABLE_UPDATE = 0x80;

const LONG_INDEX = 0xff;

export function successCode(request: number): number {
  return 0x20 | failureCode(request);
}

export function failureCode(request: number): number {
  return request & 0x1f;
}

export function indexBytes(index: number): number[] {
  return index < LONG_INDEX ? [index] : [LONG_INDEX, index >> 8, index & 0xff];
}

/** The index that follows a message's code. */
export function indexIn(message: Uint8Array): number {
  return message[1] === LONG_INDEX ? 256 * message[2] + message[3] : message[1];
}

/** The Neuron ID, if the frame tells of a press of a service pin. */
export function pressedIn({ kind, message }: LonFrame): string | undefined {
  const isPress = kind === UNACKNOWLEDGED && message[0] === SERVICE_PIN && message.length >= 15;
  return isPress ? hexOf(message.subarray(1, 7)) : undefined;
}
