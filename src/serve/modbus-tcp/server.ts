import type { Socket } from "../../platform/network.ts";
import type { Platform } from "../../platform/platform.ts";
import {
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  MAX_READ_REGISTERS,
  READ_HOLDING,
  READ_IDENTIFICATION,
  READ_INPUT,
} from "../../protocols/modbus/protocol.ts";
import { type Client, type Entrance, type Server, serveClients } from "../clients.ts";
import { FUNCTION_AT, MAX_FRAME_BYTES, ModbusClient, UNIT_AT } from "./client.ts";
import { NOT_YET } from "./encoding.ts";
import { DEVICE_ID } from "./identification.ts";

/** Fills `out` with the registers and gives 0, or gives an exception code, or NOT_YET. */
export type ReadRegisters = (unit: number, start: number, count: number, out: Uint8Array) => number;
/** Gives what follows the function code in the reply to function 43/14, or an exception code. */
export type Identify = (unit: number, access: number, object: number) => number[] | number;

/** Only a read's bytes are kept: every longer request gets an exception. */
const READ_REQUEST_BYTES = 12;
const IDENTIFY_REQUEST_BYTES = 11;
const DATA_AT = 9;

class MapClient extends ModbusClient {
  /** The read is made again in the next turn. */
  private isUnfinished?: boolean;

  constructor(
    socket: Socket,
    platform: Platform,
    clients: Client[],
    private readonly read: ReadRegisters,
    private readonly identify: Identify | undefined,
    private readonly frame: Uint8Array,
  ) {
    super(socket, platform, clients, READ_REQUEST_BYTES);
  }

  protected answer(length: number): void {
    const { request, frame } = this;
    const code = request[FUNCTION_AT];
    const count = (request[10] << 8) | request[11];
    let exception: number;
    if (code !== READ_HOLDING && code !== READ_INPUT) {
      this.answerOther(length);
      return;
    }
    if (length !== READ_REQUEST_BYTES || count < 1 || count > MAX_READ_REGISTERS) exception = ILLEGAL_VALUE;
    else exception = this.read(request[UNIT_AT], (request[8] << 8) | request[9], count, frame.subarray(DATA_AT));

    frame[DATA_AT - 1] = 2 * count;
    if (!exception) this.reply(frame.subarray(0, DATA_AT + 2 * count));
    else if (exception === NOT_YET) this.isUnfinished = true;
    else this.refuse(exception);
  }

  protected override serve(): boolean {
    if (!this.isUnfinished) return super.serve() || Boolean(this.isUnfinished);
    this.isUnfinished = false;
    this.answer(READ_REQUEST_BYTES);
    return true;
  }

  private answerOther(length: number): void {
    const { frame } = this;
    const data = this.identification(length);
    if (typeof data === "number") this.refuse(data);
    else {
      frame.set(data, FUNCTION_AT + 1);
      this.reply(frame.subarray(0, FUNCTION_AT + 1 + data.length));
    }
  }

  private identification(length: number): number[] | number {
    const { request, identify } = this;
    const isAsked =
      request[FUNCTION_AT] === READ_IDENTIFICATION && length > FUNCTION_AT + 1 && request[8] === DEVICE_ID;
    if (!identify || !isAsked) return ILLEGAL_FUNCTION;
    return length === IDENTIFY_REQUEST_BYTES ? identify(request[UNIT_AT], request[9], request[10]) : ILLEGAL_VALUE;
  }
}

export function serveModbusTcp(
  platform: Platform,
  entrance: Entrance,
  read: ReadRegisters,
  identify?: Identify,
): Promise<Server> {
  const frame = new Uint8Array(MAX_FRAME_BYTES);
  return serveClients(
    platform,
    entrance,
    (socket, clients) => new MapClient(socket, platform, clients, read, identify, frame),
  );
}
