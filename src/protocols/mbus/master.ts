import type { LineSettings } from "../../platform/serial.ts";
import { BusFault, isUnanswered } from "../line/fault.ts";
import type { Exchange, Line } from "../line/line.ts";
import {
  ACK,
  ADDRESS_AT,
  CI_AT,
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
import { selectionFrame } from "./secondary.ts";
import { identificationOf, Telegram } from "./telegram.ts";

export interface MbusSlave {
  /** The primary address, or SELECTED. */
  readonly address: number;
  /** Eight digits; or sixteen, with the manufacturer, version and medium as libmbus writes them. */
  readonly secondary?: string;
  readonly line: LineSettings;
}

/** Makes the result of a reply. It spares each request an async function of its own, which is dear on XS. */
type Take<T> = (reply: Uint8Array) => T | Promise<T>;

/** The code of the fault for an answer that is of no known kind, as from a meter that was left in a maker's own mode. */
export const UNKNOWN_CI = 1;
const APPLICATION_RESET = 0x50;
export const MAX_TELEGRAMS = 16;

/** The silence before a request, and the longest wait for the start of its reply. */
export function timingOf({ baud }: LineSettings, timeoutMs?: number): { gapMs: number; timeoutMs: number } {
  const bitMs = 1000 / baud;
  return { gapMs: 33 * bitMs, timeoutMs: timeoutMs ?? 330 * bitMs + 50 };
}

/** An M-Bus master (EN 13757-2). `open` addresses a meter; the other methods then talk to that meter. */
export class MbusMaster {
  tries = 3;
  /** When the latest request was first tried: no value in its reply is older. */
  requestedAtMs = 0;
  /** The frame count bit of the next request, and that of the latest REQ_UD2. */
  fcb = FCB;
  requestedFcb = FCB;
  /** The drivers' own: what they have learnt of this bus. */
  learnt: object | undefined;

  constructor(
    readonly line: Line,
    private readonly timeoutMs?: number,
  ) {}

  /** Resets the meter's link, so that its next telegram is its first. */
  open(slave: MbusSlave): Promise<unknown> {
    const request = slave.secondary ? selectionFrame(slave.secondary) : shortFrame(SND_NKE, slave.address);
    // The acknowledgement toggles it, so that the first request has it set.
    this.fcb = 0;
    return this.transact(slave, request, 1, findAck, asItIs);
  }

  /** As `open`, also for a meter whose link a selection does not reset. */
  async reselect(slave: MbusSlave): Promise<void> {
    await this.open(slave);
    await this.tryOnce(slave, shortFrame(SND_NKE, SELECTED));
    await this.open(slave);
  }

  /** For a meter that `open` alone does not bring back to its first telegram. */
  async restart(slave: MbusSlave): Promise<void> {
    await this.tryOnce(slave, longFrame(SND_UD | this.fcb, slave.address, APPLICATION_RESET));
    if (slave.secondary) await this.tryOnce(slave, shortFrame(SND_NKE, SELECTED));
    await this.open(slave);
  }

  /** REQ_UD2. The telegram is valid until the next request. */
  request(slave: MbusSlave): Promise<Telegram> {
    this.requestedFcb = this.fcb;
    const request = shortFrame(REQ_UD2 | this.fcb, slave.address);
    return this.transact(slave, request, MAX_FRAME_BYTES, (received) => findAnswer(slave, received), parse);
  }

  /** A SND_UD that asks for other data. The meter sends it at once, or acknowledges and awaits a REQ_UD2. */
  requestSpecial(slave: MbusSlave, ci: number, data: readonly number[] = []): Promise<Telegram> {
    const request = longFrame(SND_UD | this.fcb, slave.address, ci, data);
    return this.sendData(slave, request, (reply) => (reply[0] === ACK ? this.request(slave) : parse(reply)));
  }

  /** SND_UD, sent once: the caller decides whether it may be repeated. Throws if the meter reports an error. */
  send(slave: MbusSlave, ci: number, data: readonly number[] = [], control = SND_UD | this.fcb): Promise<void> {
    const check = (reply: Uint8Array): void => {
      if (reply[0] !== ACK) parse(reply);
    };
    return this.sendData(slave, longFrame(control, slave.address, ci, data), check, 1);
  }

  /** A maker's own question, whose answer is no RSP_UD. */
  ask(slave: MbusSlave, control: number, ci: number, accepts: (frame: Uint8Array) => boolean): Promise<Uint8Array> {
    const request = longFrame(control, slave.address, ci);
    return this.transact(slave, request, MAX_FRAME_BYTES, (received) => findLongFrame(received, accepts), asItIs);
  }

  /** Requests telegrams for as long as `take` asks for more, and gives their number. An endless chain is cut off. */
  async readOut(slave: MbusSlave, take: (telegram: Telegram) => boolean | Promise<boolean>): Promise<number> {
    let count = 1;
    while ((await take(await this.request(slave))) && count < MAX_TELEGRAMS) count++;
    return count;
  }

  private sendData<T>(slave: MbusSlave, request: Uint8Array, take: Take<T>, tries = this.tries): Promise<T> {
    const find = (received: Uint8Array): Uint8Array | undefined => findAnswer(slave, received) ?? findAck(received);
    return this.transact(slave, request, MAX_FRAME_BYTES, find, take, tries);
  }

  /** For a frame that a meter need not acknowledge. */
  private async tryOnce(slave: MbusSlave, request: Uint8Array): Promise<void> {
    try {
      await this.transact(slave, request, 1, findAck, asItIs, 1);
    } catch (error) {
      if (!isUnanswered(error)) throw error;
    }
  }

  private transact<T>(
    { line: settings }: MbusSlave,
    request: Uint8Array,
    maxReplyBytes: number,
    findReply: (received: Uint8Array) => Uint8Array | undefined,
    take: Take<T>,
    tries = this.tries,
  ): Promise<T> {
    const { gapMs, timeoutMs } = timingOf(settings, this.timeoutMs);
    this.requestedAtMs = this.line.clock.monotonicMs();
    return this.attempt({ settings, request, gapMs, timeoutMs, maxReplyBytes, findReply }, take, tries);
  }

  /** A retry is the same frame, so it has the same FCB; the bit toggles only on success. */
  private attempt<T>(exchange: Exchange, take: Take<T>, tries: number): Promise<T> {
    return this.line.exchange(exchange).then(
      (reply) => {
        if (!reply) throw new Error("an M-Bus exchange ended with neither a reply nor a fault");
        this.fcb ^= FCB;
        return take(reply);
      },
      (error: unknown) => {
        if (!isUnanswered(error) || tries <= 1) throw error;
        return this.attempt(exchange, take, tries - 1);
      },
    );
  }
}

function asItIs(reply: Uint8Array): Uint8Array {
  return reply;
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
    if (!(error instanceof DecodeError)) throw error;
    throw new BusFault("unexpected", error.message, error.offset === CI_AT ? UNKNOWN_CI : 0);
  }
}
