import { BusFault, isUnanswered } from "../line/fault.ts";
import type { Line } from "../line/line.ts";
import type { LineSettings } from "../platform/serial.ts";
import {
  ACK,
  ADDRESS_AT,
  DecodeError,
  FCB,
  findAck,
  findLongFrame,
  isResponse,
  longFrame,
  MAX_FRAME_BYTES,
  REQ_UD2,
  SELECTED,
  SND_NKE,
  SND_UD,
  shortFrame,
} from "./frame.ts";
import { identificationOf, Telegram } from "./telegram.ts";

export interface MbusSlave {
  /** The primary address, or SELECTED. */
  readonly address: number;
  /** Eight digits; or sixteen, with the manufacturer, version and medium as libmbus writes them. */
  readonly secondary?: string;
  readonly line: LineSettings;
}

const APPLICATION_RESET = 0x50;
const SELECT = 0x52;
const MAX_TELEGRAMS = 16;

/** The eight bytes of a selection. What the address leaves out is a wildcard. */
function selectionBytes(secondary: string): number[] {
  const digits = secondary.padEnd(16, "F");
  return [3, 2, 1, 0, 4, 5, 6, 7].map((pair) => Number.parseInt(digits.slice(2 * pair, 2 * pair + 2), 16));
}

/** An M-Bus master (EN 13757-2). `open` addresses a meter; the other methods then talk to that meter. */
export class MbusMaster {
  tries = 3;
  /** When the latest request was first tried: no value in its reply is older. */
  requestedAtMs = 0;
  private fcb = FCB;

  constructor(
    readonly line: Line,
    private readonly timeoutMs?: number,
  ) {}

  /** Resets the meter's link, so that its next telegram is its first. */
  async open(slave: MbusSlave): Promise<void> {
    const request = slave.secondary
      ? longFrame(SND_UD | FCB, SELECTED, SELECT, selectionBytes(slave.secondary))
      : shortFrame(SND_NKE, slave.address);
    await this.transact(slave, request, 1, findAck);
    this.fcb = FCB;
  }

  /** For a meter that `open` alone does not bring back to its first telegram. */
  async restart(slave: MbusSlave): Promise<void> {
    await this.tryOnce(slave, longFrame(SND_UD | this.fcb, slave.address, APPLICATION_RESET));
    if (slave.secondary) await this.tryOnce(slave, shortFrame(SND_NKE, SELECTED));
    await this.open(slave);
  }

  /** REQ_UD2. The telegram is valid until the next request. */
  async request(slave: MbusSlave): Promise<Telegram> {
    const request = shortFrame(REQ_UD2 | this.fcb, slave.address);
    return parse(await this.transact(slave, request, MAX_FRAME_BYTES, (received) => findAnswer(slave, received)));
  }

  /** A SND_UD that asks for other data. The meter sends it at once, or acknowledges and awaits a REQ_UD2. */
  async requestSpecial(slave: MbusSlave, ci: number): Promise<Telegram> {
    const request = longFrame(SND_UD | this.fcb, slave.address, ci);
    const find = (received: Uint8Array): Uint8Array | undefined => findAnswer(slave, received) ?? findAck(received);
    const reply = await this.transact(slave, request, MAX_FRAME_BYTES, find);
    return reply[0] === ACK ? this.request(slave) : parse(reply);
  }

  /** Requests telegrams for as long as `take` asks for more, and gives their number. An endless chain is cut off. */
  async readOut(slave: MbusSlave, take: (telegram: Telegram) => boolean): Promise<number> {
    let count = 1;
    while (take(await this.request(slave)) && count < MAX_TELEGRAMS) count++;
    return count;
  }

  /** For a frame that a meter need not acknowledge. */
  private async tryOnce(slave: MbusSlave, request: Uint8Array): Promise<void> {
    try {
      await this.transact(slave, request, 1, findAck, 1);
    } catch (error) {
      if (!isUnanswered(error)) throw error;
    }
  }

  /** A retry is the same frame, so it has the same FCB; the bit toggles only on success. */
  private async transact(
    { line: settings }: MbusSlave,
    request: Uint8Array,
    maxReplyBytes: number,
    findReply: (received: Uint8Array) => Uint8Array | undefined,
    tries = this.tries,
  ): Promise<Uint8Array> {
    const bitMs = 1000 / settings.baud;
    const timeoutMs = this.timeoutMs ?? 330 * bitMs + 50;
    this.requestedAtMs = this.line.clock.monotonicMs();
    for (let attempt = 1; ; attempt++) {
      try {
        const gapMs = 33 * bitMs;
        const reply = await this.line.exchange({ settings, request, gapMs, timeoutMs, maxReplyBytes, findReply });
        if (!reply) throw new Error("an M-Bus exchange ended with neither a reply nor a fault");
        this.fcb ^= FCB;
        return reply;
      } catch (error) {
        if (!isUnanswered(error) || attempt >= tries) throw error;
      }
    }
  }
}

/** Passes over a late telegram from another meter. */
function findAnswer(slave: MbusSlave, received: Uint8Array): Uint8Array | undefined {
  return findLongFrame(received, (frame) => {
    if (!isResponse(frame)) return false;
    return slave.secondary
      ? slave.secondary.startsWith(identificationOf(frame) ?? "")
      : frame[ADDRESS_AT] === slave.address;
  });
}

function parse(frame: Uint8Array): Telegram {
  try {
    const telegram = new Telegram(frame);
    if (telegram.applicationError) throw new BusFault("refused", `the meter reports: ${telegram.applicationError}`);
    return telegram;
  } catch (error) {
    throw error instanceof DecodeError ? new BusFault("unexpected", error.message) : error;
  }
}
