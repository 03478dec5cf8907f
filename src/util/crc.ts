import { constant } from "./constant.ts";

function reflectedTable(polynomial: number): readonly number[] {
  return constant(
    Array.from({ length: 256 }, (_, byte) => {
      let crc = byte;
      for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ polynomial : crc >>> 1;
      return crc | 0;
    }),
  );
}

const MODBUS_TABLE = /* @__PURE__ */ reflectedTable(0xa001);
const IEEE_TABLE = /* @__PURE__ */ reflectedTable(0xedb88320);

/** CRC-16/MODBUS. Over a frame with its own CRC it is 0. @twin */
export function crc16(bytes: Uint8Array, start: number, end: number): number {
  let crc = 0xffff;
  for (let at = start; at < end; at++) crc = (crc >> 8) ^ MODBUS_TABLE[(crc ^ bytes[at]) & 0xff];
  return crc;
}

/** CRC-32 as in zlib. Pass the result back as `previous` to continue it. @twin */
export function crc32(bytes: Uint8Array, previous = 0): number {
  let crc = ~previous;
  for (let at = 0, end = bytes.length; at < end; at++) crc = (crc >>> 8) ^ IEEE_TABLE[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}

/** The low byte of the sum, which is M-Bus's checksum. @twin */
export function byteSum(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  for (let at = start; at < end; at++) sum += bytes[at];
  return sum & 0xff;
}
