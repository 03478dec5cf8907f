import type { Bus } from "../../live/polling/bus.ts";
import { MODELS } from "../../meters/catalogue.ts";
import { IE38MD } from "../../meters/ie38/ie38md.ts";
import { IE38_RELATIVES } from "../../meters/ie38/relatives.ts";
import { dataOf } from "../../protocols/bacnet/mstp-frame.ts";
import { unwrap } from "../../protocols/bacnet/npdu.ts";
import { CONFIRMED } from "../../protocols/bacnet/protocol.ts";
import { ACK, CI_AT, CONTROL_AT, DATA_AT, LONG_START } from "../../protocols/mbus/frame.ts";
import * as modbus from "../../protocols/modbus/protocol.ts";
import { WRITE_REPLY_BYTES } from "../../protocols/modbus/rtu.ts";
import { constant } from "../../util/constant.ts";
import { crc16 } from "../../util/crc.ts";

/** The IE38MD's holding registers with passwords, first and last. */
const PASSWORD_REGISTERS = constant([
  [1, 9],
  [51, 52],
  [234, 241],
]);
/** Modbus functions that can carry no password: the reads of bits, input registers and the identification. */
const OPEN_FUNCTIONS = constant([1, 2, modbus.READ_INPUT, modbus.READ_IDENTIFICATION]);
/** The LE-03MB CT's own C field, and its CI fields that read and set the password. */
const MAKER_CONTROL = 0x11;
const PASSWORD_CIS = constant([0x03, 0x04]);
const DATA_SEND = 0x51;
/** DeviceCommunicationControl and ReinitializeDevice, which another master may send us. */
const PASSWORD_SERVICES = constant([17, 20]);

function modbusSecretAt(request: Uint8Array, bus: Bus): number | undefined {
  const code = request[1];
  if (OPEN_FUNCTIONS.includes(code)) return undefined;
  if (code !== modbus.READ_HOLDING && code !== modbus.WRITE_ONE && code !== modbus.WRITE_MANY) return 2;
  const start = (request[2] << 8) | request[3];
  const count = code === modbus.WRITE_ONE ? 1 : (request[4] << 8) | request[5];
  const isAtPassword = PASSWORD_REGISTERS.some(([first, last]) => start <= last && start + count > first);
  if (code === modbus.READ_HOLDING && !isAtPassword) return undefined;
  const model = bus.meters.find(({ config }) => config.address === request[0])?.config.model;
  if (code === modbus.READ_HOLDING)
    return !model || model === IE38MD || IE38_RELATIVES.some((each) => each === model) ? request.length : undefined;
  // Where another maker's meter keeps its password is not known.
  const isKnown = request[0] === modbus.BROADCAST || MODELS.some((known) => known === model);
  return isKnown && !isAtPassword ? undefined : code === modbus.WRITE_ONE ? 4 : 7;
}

function mbusSecretAt(request: Uint8Array): number | undefined {
  if (request[0] !== LONG_START) return undefined;
  const isMakers = request[CONTROL_AT] === MAKER_CONTROL && PASSWORD_CIS.includes(request[CI_AT]);
  // VIFs FD 12 to FD 16 are the standard's access codes and password.
  const isCode = (byte: number, at: number): boolean =>
    request[at - 1] === 0xfd && (byte & 0x7f) >= 0x12 && (byte & 0x7f) <= 0x16;
  return isMakers || (request[CI_AT] === DATA_SEND && request.some(isCode)) ? DATA_AT : undefined;
}

/**
 * Where a request begins to hold a password, or its length if it asks for one. The checksum counts as a part of the
 * password, since it would give much of it away.
 */
export function secretAt(request: Uint8Array, bus: Bus): number | undefined {
  return bus.config.protocol === "mbus" ? mbusSecretAt(request) : modbusSecretAt(request, bus);
}

/** MS/TP has no order of request and reply, so each frame is judged by itself. */
export function isBacnetSecret(frame: Uint8Array): boolean {
  const apdu = frame.length > 0 ? unwrap(dataOf(frame))?.apdu : undefined;
  return apdu !== undefined && (apdu[0] & 0xf0) === CONFIRMED && PASSWORD_SERVICES.includes(apdu[3]);
}

/** An acknowledgement or a refusal, and nothing else. */
export function isBareAnswer(received: Uint8Array, { config }: Bus): boolean {
  const { length } = received;
  if (config.protocol === "mbus") return length === 1 && received[0] === ACK;
  const isBare =
    received[1] === modbus.WRITE_MANY
      ? length === WRITE_REPLY_BYTES
      : received[1] & modbus.EXCEPTION_FLAG && length === 5;
  return Boolean(isBare) && crc16(received, 0, length) === 0;
}
