export { EXCEPTION_NAMES } from "../protocols/modbus/protocol.ts";
export { findReply, rtuFrame, wordBytes } from "../protocols/modbus/rtu.ts";
export { crc16 } from "../util/crc.ts";
