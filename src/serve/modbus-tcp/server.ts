import type { Socket } from "../../platform/network.ts";
import type { Platform } from "../../platform/platform.ts";
import {
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  MAX_READ_REGISTERS,
  READ_HOLDING,
  READ_INPUT,
} from "../../protocols/modbus/protocol.ts";
import { type Client, type Entrance, type Server, serveClients } from "../clients.ts";
import { FUNCTION_AT, MAX_FRAME_BYTES, ModbusClient, UNIT_AT } from "./client.ts";

/** Fills `out` with the registers and gives 0, or gives an exception code. */
export type ReadRegisters = (unit: number, start: number, count: number, out: Uint8Array) => number;

/** Only a read's bytes are kept: every longer request gets an exception. */
const READ_REQUEST_BYTES = 12;
const DATA_AT = 9;

class MapClient extends ModbusClient {
  constructor(
    socket: Socket,
    platform: Platform,
    clients: Client[],
    private readonly read: ReadRegisters,
    private readonly frame: Uint8Array,
  ) {
    super(socket, platform, clients, READ_REQUEST_BYTES);
  }

  protected answer(length: number): void {
    const { request, frame } = this;
    const code = request[FUNCTION_AT];
    const count = (request[10] << 8) | request[11];
    let exception: number;
    if (code !== READ_HOLDING && code !== READ_INPUT) exception = ILLEGAL_FUNCTION;
    else if (length !== READ_REQUEST_BYTES || count < 1 || count > MAX_READ_REGISTERS) exception = ILLEGAL_VALUE;
    else exception = this.read(request[UNIT_AT], (request[8] << 8) | request[9], count, frame.subarray(DATA_AT));

    frame[DATA_AT - 1] = 2 * count;
    if (exception) this.refuse(exception);
    else this.reply(frame.subarray(0, DATA_AT + 2 * count));
  }
}

export function serveModbusTcp(platform: Platform, entrance: Entrance, read: ReadRegisters): Promise<Server> {
  const frame = new Uint8Array(MAX_FRAME_BYTES);
  return serveClients(
    platform,
    entrance,
    (socket, clients) => new MapClient(socket, platform, clients, read, frame),
  );
}
