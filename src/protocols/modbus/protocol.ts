import { constant } from "../../util/constant.ts";

export const READ_HOLDING = 3;
export const READ_INPUT = 4;
export const WRITE_ONE = 6;
export const WRITE_MANY = 16;
export const READ_IDENTIFICATION = 43;
export const EXCEPTION_FLAG = 0x80;
export type ReadFunction = typeof READ_HOLDING | typeof READ_INPUT;

export const BROADCAST = 0;
export const MAX_ADDRESS = 247;
/** What many meters with their own network port want as their address. */
export const TCP_DEVICE = 255;
export const MAX_READ_REGISTERS = 125;

export const ILLEGAL_FUNCTION = 0x01;
export const ILLEGAL_ADDRESS = 0x02;
export const ILLEGAL_VALUE = 0x03;
export const DEVICE_FAILURE = 0x04;
export const PATH_UNAVAILABLE = 0x0a;
export const TARGET_FAILED = 0x0b;
/** No exception, but our code for a read that gets no reply from a slave which answers shorter ones. */
export const IGNORED = 0x100;

export const EXCEPTION_NAMES: Readonly<Record<number, string | undefined>> = constant({
  1: "illegal function",
  2: "illegal data address",
  3: "illegal data value",
  4: "device failure",
  5: "acknowledged, still working",
  6: "device busy",
  8: "memory parity error",
  10: "gateway path unavailable",
  11: "gateway target failed to respond",
});
