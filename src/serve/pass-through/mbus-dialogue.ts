import type { Bus } from "../../live/polling/bus.ts";
import { characterMs, type LineSettings } from "../../platform/serial.ts";
import { isUnanswered } from "../../protocols/line/fault.ts";
import type { Line } from "../../protocols/line/line.ts";
import {
  ACK,
  ADDRESS_AT,
  CI_AT,
  CONTROL_AT,
  DATA_AT,
  DecodeError,
  FCB,
  findAck,
  findLongFrame,
  isResponse,
  longFrame,
  MAX_FRAME_BYTES,
  MAX_PRIMARY_ADDRESS,
  REQ_UD2,
  SELECTED,
  SHORT_START,
  SND_NKE,
  SND_UD,
  shortFrame,
} from "../../protocols/mbus/frame.ts";
import { timingOf } from "../../protocols/mbus/master.ts";
import { Telegram } from "../../protocols/mbus/telegram.ts";
import { hexByte, matchLength } from "../../util/bytes.ts";

const REQ_UD1 = 0x5a;
const FCV = 0x10;
const SELECT = 0x52;
const SELECTION_BYTES = 8;
/** The standard's request for all data, which is how an LE-03MB is asked for its live values. */
const READ_ALL = 0xb1;
const UNANSWERED_BROADCAST = 0xff;
/** The checksum and the stop byte. */
const TAIL_BYTES = 2;
/** As many telegrams as the drivers take. */
const MAX_STEPS = 16;

function controlOf(frame: Uint8Array): number {
  return frame[frame[0] === SHORT_START ? 1 : CONTROL_AT];
}

function addressOf(frame: Uint8Array): number {
  return frame[frame[0] === SHORT_START ? 2 : ADDRESS_AT];
}

function hasControl(frame: Uint8Array, control: number): boolean {
  return (controlOf(frame) | FCB | FCV) === (control | FCB | FCV);
}

function isSend(frame: Uint8Array, ci: number): boolean {
  return frame[0] !== SHORT_START && hasControl(frame, SND_UD) && frame[CI_AT] === ci;
}

function isSelection(frame: Uint8Array): boolean {
  return (
    isSend(frame, SELECT) && addressOf(frame) === SELECTED && frame.length >= DATA_AT + SELECTION_BYTES + TAIL_BYTES
  );
}

function isReset(frame: Uint8Array): boolean {
  return frame[0] === SHORT_START && controlOf(frame) === SND_NKE;
}

function isRequest(frame: Uint8Array): boolean {
  if (frame[0] === SHORT_START) return hasControl(frame, REQ_UD2) || hasControl(frame, REQ_UD1);
  return isSend(frame, READ_ALL) && frame.length === DATA_AT + TAIL_BYTES;
}

export function isRead(frame: Uint8Array): boolean {
  return isRequest(frame) || isReset(frame) || isSelection(frame);
}

export function isSameFrame(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && matchLength(a, 0, b) === a.length;
}

/** Whether the meter holds more for the next request. */
function leavesMore(request: Uint8Array, reply: Uint8Array): boolean {
  if (reply[0] === ACK) return isSend(request, READ_ALL);
  try {
    return new Telegram(reply).readRecords(() => {}).more;
  } catch (error) {
    if (error instanceof DecodeError) return false;
    throw error;
  }
}

/**
 * One client's place in its talk with a meter. A poll selects other meters and restarts telegram sequences, so once
 * the line has been used by another, that place is brought back before the client's next frame goes out. The drivers
 * need no such care: they reset the link once another has used the line.
 */
export class MbusDialogue {
  private selection: Uint8Array | undefined;
  private address: number | undefined;
  /** The control fields of the requests that have led to the meter's next telegram; READ_ALL stands for itself. */
  private steps = "";
  /** The line's count of requests after our last one. */
  private lineRequests = -1;

  constructor(private readonly bus: Bus) {}

  /** The longest that `carry` can take. */
  longestMs(frame: Uint8Array): number {
    const settings = this.settingsFor(frame);
    const { timeoutMs } = timingOf(settings, this.bus.config.timeoutMs);
    const exchangeMs = timeoutMs + 1.1 * MAX_FRAME_BYTES * characterMs(settings);
    return (1 + this.steps.length) * exchangeMs + timeoutMs + (frame.length + 32) * characterMs(settings);
  }

  /** Gives the reply, or the noise that came in its place, by which a client tells that several meters answer. */
  async carry(line: Line, frame: Uint8Array): Promise<Uint8Array | undefined> {
    const address = addressOf(frame);
    const opens = isSelection(frame) || isReset(frame);
    if (opens || address !== this.address) this.steps = "";
    const needsPlace = address === SELECTED ? !isSelection(frame) : isRequest(frame);
    if (needsPlace && (line.counts.requests !== this.lineRequests || address !== this.address)) {
      await this.restore(line, address);
    }
    const { reply, noise } = await this.exchange(line, frame);
    this.lineRequests = line.counts.requests;
    this.address = address;
    if (isSelection(frame)) this.selection = frame;
    else if (isReset(frame) && address === SELECTED) this.selection = undefined;
    else if (reply && isRequest(frame)) this.noteRequest(frame, reply);
    return reply ?? noise;
  }

  private noteRequest(frame: Uint8Array, reply: Uint8Array): void {
    if (frame[0] === SHORT_START && !hasControl(frame, REQ_UD2)) return;
    const step = String.fromCharCode(frame[0] === SHORT_START ? controlOf(frame) : READ_ALL);
    if (!leavesMore(frame, reply) || this.steps.length === MAX_STEPS) this.steps = "";
    // The same FCB again is a retry, and moves the meter nowhere.
    else if (!this.steps.endsWith(step)) this.steps += step;
  }

  private async restore(line: Line, address: number): Promise<void> {
    // A client that has selected nobody must not hear the meter that a poll left selected.
    await this.exchange(line, (address === SELECTED && this.selection) || shortFrame(SND_NKE, address));
    for (const step of this.steps) {
      const code = step.charCodeAt(0);
      await this.exchange(
        line,
        code === READ_ALL ? longFrame(SND_UD | FCB, address, READ_ALL) : shortFrame(code, address),
      );
    }
  }

  private async exchange(line: Line, request: Uint8Array): Promise<{ reply?: Uint8Array; noise?: Uint8Array }> {
    const settings = this.settingsFor(request);
    const address = addressOf(request);
    const isOurs = (frame: Uint8Array): boolean =>
      isResponse(frame) && (address > MAX_PRIMARY_ADDRESS || frame[ADDRESS_AT] === address);
    const findReply = (received: Uint8Array): Uint8Array | undefined =>
      findLongFrame(received, isOurs) ?? findAck(received);
    try {
      const reply = await line.exchange({
        settings,
        request,
        ...timingOf(settings, this.bus.config.timeoutMs),
        maxReplyBytes: MAX_FRAME_BYTES,
        findReply: address === UNANSWERED_BROADCAST ? undefined : findReply,
      });
      return { reply };
    } catch (error) {
      if (!isUnanswered(error)) throw error;
      // A whole telegram that is not ours is another meter's late one.
      const isNoise = line.received.length > 0 && !findLongFrame(line.received, isResponse);
      return { noise: isNoise ? line.received.subarray(0, MAX_FRAME_BYTES) : undefined };
    }
  }

  /** Those of the configured meter that the frame is for, or else the bus's. */
  private settingsFor(frame: Uint8Array): LineSettings {
    const address = addressOf(frame);
    const selection = isSelection(frame) ? frame : this.selection;
    const id = selection && [3, 2, 1, 0].map((pair) => hexByte(selection[DATA_AT + pair])).join("");
    const meter = this.bus.meters.find(({ config, serial }) =>
      address === SELECTED ? id && (config.secondary ?? serial)?.startsWith(id) : config.address === address,
    );
    return (meter ?? this.bus).config.line;
  }
}
