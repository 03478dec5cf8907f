import type { BusConfig } from "../../config/config.ts";
import { describeMstpFrame } from "../../protocols/bacnet/describe.ts";
import { describeLonFrame } from "../../protocols/lon/describe.ts";
import * as mbus from "../../protocols/mbus/frame.ts";
import { mediumName } from "../../protocols/mbus/media.ts";
import { SELECT, secondaryIn } from "../../protocols/mbus/secondary.ts";
import { Telegram } from "../../protocols/mbus/telegram.ts";
import * as modbus from "../../protocols/modbus/protocol.ts";
import { WITH_LON } from "../../util/built-with.ts";
import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { crc16 } from "../../util/crc.ts";
import type { Frame } from "./recorder.ts";

export interface Description {
  readonly text: string;
  /** Silence, garbage or a refusal. */
  readonly fault: boolean;
}

const HIDDEN = "hidden, as it may hold a password";
const MAX_STRAY_BYTES = 8;
const CI_NAMES: Readonly<Record<number, string | undefined>> = constant({ 80: "application reset", 81: "data" });
const FIRST_BAUD_CI = 0xb8;

function fine(text: string): Description {
  return { text, fault: false };
}

function faulty(text: string): Description {
  return { text, fault: true };
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function withStrays({ text, fault }: Description, count: number): Description {
  return { text: count > 0 ? `${text}; ${counted(count, "stray byte")}` : text, fault };
}

function modbusRequest(bytes: Uint8Array): string {
  const word = (at: number): number => (bytes[at] << 8) | bytes[at + 1];
  const to = bytes[0] === modbus.BROADCAST ? "to all" : `to ${bytes[0]}`;
  switch (bytes[1]) {
    case modbus.READ_HOLDING:
      return `${to}: read ${counted(word(4), "holding register")} from ${word(2)}`;
    case modbus.READ_INPUT:
      return `${to}: read ${counted(word(4), "input register")} from ${word(2)}`;
    case modbus.WRITE_ONE:
      return `${to}: write ${bytes.length > 4 ? `${word(4)} ` : ""}to register ${word(2)}`;
    case modbus.WRITE_MANY:
      return `${to}: write ${counted(word(4), "register")} from ${word(2)}`;
    default:
      return `${to}: ${bytes[1] === modbus.READ_IDENTIFICATION ? "read the identification" : `function ${bytes[1]}`}`;
  }
}

function modbusReply(bytes: Uint8Array): Description {
  for (let at = 0; at <= MAX_STRAY_BYTES && at + 5 <= bytes.length; at++) {
    const [address, code, detail] = bytes.subarray(at, at + 3);
    const isRead = code === modbus.READ_HOLDING || code === modbus.READ_INPUT;
    const isWrite = code === modbus.WRITE_ONE || code === modbus.WRITE_MANY;
    const isRefusal = code & modbus.EXCEPTION_FLAG;
    const length = isRefusal ? 5 : isRead ? 5 + detail : isWrite ? 8 : bytes.length - at;
    if (at + length > bytes.length || crc16(bytes, at, at + length) !== 0) continue;
    const name = modbus.EXCEPTION_NAMES[detail] ?? "not a standard code";
    const answer = isRead ? counted(detail / 2, "register") : isWrite ? "written" : `answer to function ${code}`;
    const text = `from ${address}: ${isRefusal ? `exception ${hexByte(detail)} (${name})` : answer}`;
    return withStrays(isRefusal ? faulty(text) : fine(text), bytes.length - length);
  }
  return faulty("garbled: no frame with a valid CRC");
}

function mbusRequest(bytes: Uint8Array): string {
  const [control, address, ci] = bytes.subarray(bytes[0] === mbus.LONG_START ? mbus.CONTROL_AT : 1);
  const to =
    address === mbus.SELECTED ? "to the selected meter" : address > mbus.SELECTED ? "to all" : `to ${address}`;
  const plain = control & ~mbus.FCB;
  if (bytes[0] !== mbus.LONG_START) {
    if (plain === mbus.REQ_UD2) return `${to}: REQ_UD2 (request data), FCB ${control & mbus.FCB ? 1 : 0}`;
    return `${to}: ${control === mbus.SND_NKE ? "SND_NKE (reset the link)" : `C ${hexByte(control)}`}`;
  }
  if (ci === SELECT && bytes.length >= mbus.DATA_AT + 8) return `select ${secondaryIn(bytes)}`;
  const name =
    ci >= FIRST_BAUD_CI && ci < FIRST_BAUD_CI + 8 ? `change to ${300 << (ci - FIRST_BAUD_CI)} Bd` : CI_NAMES[ci];
  return `${to}: ${plain === mbus.SND_UD ? "SND_UD" : `C ${hexByte(control)}`}, CI ${hexByte(ci)}${name ? ` (${name})` : ""}`;
}

function telegramOf(frame: Uint8Array): Description {
  const from = `from ${frame[mbus.ADDRESS_AT]}`;
  if (!mbus.isResponse(frame))
    return fine(`${from}: C ${hexByte(frame[mbus.CONTROL_AT])}, CI ${hexByte(frame[mbus.CI_AT])}`);
  try {
    const telegram = new Telegram(frame);
    const { id, manufacturer, medium, applicationError } = telegram;
    if (applicationError) return faulty(`${from}: application error: ${applicationError}`);
    let records = 0;
    const { more } = telegram.readRecords(() => records++);
    const parts = [
      id,
      manufacturer,
      medium !== undefined && mediumName(medium),
      counted(records, "record"),
      more && "more follow",
    ];
    return fine(`${from}: RSP_UD, ${parts.filter(Boolean).join(", ")}`);
  } catch (error) {
    if (error instanceof mbus.DecodeError) return faulty(`${from}: ${error.message}`);
    throw error;
  }
}

function mbusReply(bytes: Uint8Array): Description {
  const frame = mbus.findLongFrame(bytes, () => true);
  if (frame) return withStrays(telegramOf(frame), bytes.length - frame.length);
  if (mbus.findAck(bytes)) return withStrays(fine("acknowledged"), bytes.length - 1);
  const broken = mbus.takeFrame(bytes);
  return faulty(`garbled${broken instanceof mbus.DecodeError ? `: ${broken.message}` : ""}`);
}

/** One line that says what a frame means. Registers are given by their wire addresses. */
export function describeFrame(
  protocol: BusConfig["protocol"],
  { direction, bytes, hiddenBytes }: Frame,
): Description {
  if (bytes.length === 0) return hiddenBytes > 0 ? fine(HIDDEN) : faulty("no reply");
  if (protocol === "bacnet") return fine(describeMstpFrame(bytes));
  if (WITH_LON && protocol === "lon") {
    const meaning = describeLonFrame(bytes, direction === "sent");
    return meaning ? fine(meaning) : faulty("garbled");
  }
  if (direction === "received") return protocol === "mbus" ? mbusReply(bytes) : modbusReply(bytes);
  const text = protocol === "mbus" ? mbusRequest(bytes) : modbusRequest(bytes);
  return fine(hiddenBytes > 0 ? `${text}; the data is ${HIDDEN}` : text);
}
