import { MODELS } from "../../meters/catalogue.ts";
import { characterMs, type LineSettings } from "../../platform/serial.ts";
import type { Exchange, Line } from "../../protocols/line/line.ts";
import {
  ACK,
  ADDRESS_AT,
  CI_AT,
  DecodeError,
  FCB,
  findLongFrame,
  isResponse,
  LONG_START,
  MAX_FRAME_BYTES,
  MAX_PRIMARY_ADDRESS,
  REQ_UD2,
  SELECTED,
  SND_NKE,
  shortFrame,
} from "../../protocols/mbus/frame.ts";
import { timingOf } from "../../protocols/mbus/master.ts";
import { mediumName } from "../../protocols/mbus/media.ts";
import { SECONDARY_DIGITS, secondaryIn, selectionFrame } from "../../protocols/mbus/secondary.ts";
import { identificationOf, LONG_HEADER, Telegram } from "../../protocols/mbus/telegram.ts";
import { crc32 } from "../../util/crc.ts";
import { type BusScan, NOISE_NOTE } from "./bus-scan.ts";

/** Who has sent a telegram. */
export interface Sender {
  /** Undefined where the telegram has no header. */
  readonly id?: string;
  readonly address?: number;
  /** All sixteen digits. */
  readonly secondary?: string;
  /** Undefined where the telegram cannot be decoded. */
  readonly model?: string;
  readonly description: string;
  readonly note?: string;
  /** Hashes of the records' codes, and of the whole telegram. */
  readonly layout: number;
  readonly content: number;
}

/** What answers at an address. "mute" acknowledges and sends no data. */
export type Answer =
  | { readonly kind: "none" | "mute" }
  | { readonly kind: "one"; readonly sender: Sender }
  /** `overlap` is what the telegrams made together, where they were in step and only the checksum is wrong. */
  | { readonly kind: "several"; readonly overlap?: Sender; readonly isShort: boolean };

/** A primary address, or a secondary one with wildcards. */
export type Target = number | string;

/** A reserved primary address. */
const NOBODY = 252;
const NOISE_PROBES = 3;
/** Meters that garble each other's acknowledgement do so every time, and noise does not. */
const ROUNDS_FOR_GARBAGE = 3;
/** Fewer than the shortest frame has. */
const MAX_STRAY_BYTES = 8;
const MIN_TELEGRAM_BYTES = 21;
/** Noise may be this much longer than it has been so far. */
const NOISE_MARGIN_BYTES = 10;

function senderOf(frame: Uint8Array): Sender {
  const known = {
    id: identificationOf(frame),
    address: frame[ADDRESS_AT] <= MAX_PRIMARY_ADDRESS ? frame[ADDRESS_AT] : undefined,
    secondary: frame[CI_AT] === LONG_HEADER ? secondaryIn(frame) : undefined,
    content: crc32(frame),
  };
  try {
    const telegram = new Telegram(frame);
    let layout = frame.length;
    telegram.readRecords(({ offset }) => {
      layout = crc32(frame.subarray(offset, offset + 2), layout);
    });
    const model = MODELS.find((each) => each.protocol === "mbus" && each.recognises(telegram));
    const { manufacturer = "M-Bus", medium, applicationError } = telegram;
    const kind = `${manufacturer} meter${medium === undefined ? "" : ` (${mediumName(medium)})`}`;
    const description = model?.labels.length ? model.title : kind;
    return {
      ...known,
      layout,
      model: model?.id,
      description,
      note: applicationError && `It reports: ${applicationError}.`,
    };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return { ...known, layout: 0, description: "M-Bus device", note: `It cannot be read: ${error.message}.` };
  }
}

/** One valid telegram, and nothing that could be a part of another. */
function loneTelegram(received: Uint8Array): Uint8Array | undefined {
  const frame = findLongFrame(received, isResponse);
  return frame && received.length - frame.length <= MAX_STRAY_BYTES ? frame : undefined;
}

function loneAck(received: Uint8Array): Uint8Array | undefined {
  return received.length === 1 && received[0] === ACK ? received : undefined;
}

function isInStep(bytes: Uint8Array): boolean {
  const opensWell = bytes[0] === LONG_START && bytes[3] === LONG_START && bytes[1] === bytes[2];
  return opensWell && bytes.length === bytes[1] + 6 && bytes[CI_AT] === LONG_HEADER;
}

/** Asks who is at an M-Bus address, at one line setting, and tells one meter from several, and both from noise. */
export class MbusProbe {
  /** The longest answer to a request that no meter can have answered. */
  private noiseBytes = 0;
  private hasListenedForNoise = false;
  /** The bus's count of requests after our latest, which shows whether a poll has come between. */
  private requests = -1;
  private fcb = FCB;

  constructor(
    private readonly scan: BusScan,
    readonly line: LineSettings,
  ) {}

  get isNoisy(): boolean {
    return this.noiseBytes > 0;
  }

  /** Whether anything but noise acknowledges. Only on a noisy line does it ask for data. */
  async isAnyone(target: Target): Promise<boolean> {
    for (let round = 0; round < ROUNDS_FOR_GARBAGE; round++) {
      const heard = await this.scan.turn(this.takesMs(1), (reader) => this.open(reader.line, target));
      if (heard !== "garbage") return heard === "ack";
      await this.listenForNoise();
      if (this.isNoisy) return (await this.ask(target)).kind !== "none";
    }
    return true;
  }

  /** Addresses the target, and asks for its first telegram. */
  async ask(target: Target): Promise<Answer> {
    const attempt = (): Promise<Answer> =>
      this.scan.turn(this.takesMs(MAX_FRAME_BYTES), ({ line }) => this.openAndRead(line, target));
    const answer = await attempt();
    if (answer.kind !== "several" || this.isNoisy || (this.hasListenedForNoise && !answer.isShort)) return answer;
    await this.listenForNoise();
    return this.isNoisy ? attempt() : answer;
  }

  /** Asks the target of the latest `ask` for one more telegram. */
  askAgain(target: Target): Promise<Answer> {
    return this.scan.turn(this.takesMs(MAX_FRAME_BYTES), ({ line }) =>
      line.counts.requests === this.requests ? this.read(line, target) : this.openAndRead(line, target),
    );
  }

  private async listenForNoise(): Promise<void> {
    this.hasListenedForNoise = true;
    for (let count = 0; count < NOISE_PROBES && !this.isNoisy; count++) {
      await this.scan.turn(this.takesMs(MAX_FRAME_BYTES), async ({ line }) => {
        if ((await this.open(line, NOBODY)) === "silence") return;
        const { length } = line.received;
        // The wait for a telegram is longer, so it can hold more noise.
        await this.read(line, NOBODY);
        this.noteNoise(Math.max(length, line.received.length));
      });
    }
    this.requests = -1;
  }

  private noteNoise(bytes: number): void {
    this.noiseBytes = Math.max(this.noiseBytes, bytes);
    this.scan.note(NOISE_NOTE);
  }

  private async openAndRead(line: Line, target: Target): Promise<Answer> {
    const heard = await this.open(line, target);
    if (heard === "silence") return { kind: "none" };
    const { length } = line.received;
    const answer = await this.read(line, target);
    if (answer.kind !== "mute" || heard === "ack") return answer;
    // Meters that garble each other's acknowledgement would have sent data too.
    this.noteNoise(length);
    return { kind: "none" };
  }

  private async open(line: Line, target: Target): Promise<"silence" | "ack" | "garbage"> {
    const request = typeof target === "number" ? shortFrame(SND_NKE, target) : selectionFrame(target);
    this.fcb = FCB;
    await this.send(line, request, 1, loneAck);
    return line.received.length === 0 ? "silence" : loneAck(line.received) ? "ack" : "garbage";
  }

  private async read(line: Line, target: Target): Promise<Answer> {
    const request = shortFrame(REQ_UD2 | this.fcb, typeof target === "number" ? target : SELECTED);
    this.fcb ^= FCB;
    await this.send(line, request, MAX_FRAME_BYTES, loneTelegram);
    const { received } = line;
    const frame = loneTelegram(received);
    if (frame) return { kind: "one", sender: senderOf(frame) };
    if (received.length <= (this.isNoisy ? this.noiseBytes + NOISE_MARGIN_BYTES : 0) || loneAck(received)) {
      return { kind: "mute" };
    }
    const overlap = isInStep(received) ? senderOf(received) : undefined;
    return { kind: "several", overlap, isShort: received.length < MIN_TELEGRAM_BYTES };
  }

  private send(
    line: Line,
    request: Uint8Array,
    maxReplyBytes: number,
    findReply: Exchange["findReply"],
  ): Promise<unknown> {
    const timing = timingOf(this.line, this.scan.bus.timeoutMs);
    this.requests = line.counts.requests + 1;
    return line.exchange({ settings: this.line, request, ...timing, maxReplyBytes, findReply, isProbe: true });
  }

  private takesMs(replyBytes: number): number {
    const { timeoutMs } = timingOf(this.line, this.scan.bus.timeoutMs);
    return 2 * timeoutMs + (2 * SECONDARY_DIGITS + replyBytes) * characterMs(this.line);
  }
}
