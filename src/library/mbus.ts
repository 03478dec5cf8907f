export { type Decoded, decodeTelegrams } from "../meters/decode.ts";
export { DecodeError, longFrame, shortFrame, takeFrame } from "../protocols/mbus/frame.ts";
export type { DataRecord } from "../protocols/mbus/record.ts";
export { Telegram } from "../protocols/mbus/telegram.ts";
