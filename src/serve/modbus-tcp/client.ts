import type { Socket } from "../../platform/network.ts";
import type { Platform } from "../../platform/platform.ts";
import { EXCEPTION_FLAG } from "../../protocols/modbus/protocol.ts";
import { Client } from "../clients.ts";

/** Transaction, protocol and length. The length counts what follows. */
const PREFIX_BYTES = 6;
export const UNIT_AT = 6;
export const FUNCTION_AT = 7;
export const MAX_FRAME_BYTES = 260;

/** Takes Modbus TCP requests off a connection, one at a time. */
export abstract class ModbusClient extends Client {
  /** The request's bytes, as far as they fit. */
  protected readonly request: Uint8Array;
  private received = 0;
  private owesReply = false;

  constructor(socket: Socket, platform: Platform, clients: Client[], keptBytes: number) {
    super(socket, platform, clients);
    this.request = new Uint8Array(keptBytes);
  }

  /** Calls `reply` or `refuse`, now or later. */
  protected abstract answer(length: number): void;

  /** One request a turn, as a whole meter's takes much of what a turn may on a board. */
  protected serve(): boolean {
    const { request, socket } = this;
    for (let hasServed = false; !hasServed || this.received === 0; ) {
      if (this.owesReply || socket.room < MAX_FRAME_BYTES) return false;
      const wanted = this.received < PREFIX_BYTES ? PREFIX_BYTES : PREFIX_BYTES + request[5];
      const bytes = socket.read(wanted - this.received);
      if (!bytes) {
        if (this.hasEnded) this.close();
        return false;
      }
      const space = request.length - this.received;
      if (space > 0) request.set(bytes.length > space ? bytes.subarray(0, space) : bytes, this.received);
      this.received += bytes.length;
      if (this.received < wanted) continue;
      if (wanted > PREFIX_BYTES) {
        this.received = 0;
        this.owesReply = true;
        this.answer(wanted);
        hasServed = true;
      } else if (!this.hasModbusPrefix()) {
        // Nothing shows where the next request would start.
        this.close();
        return false;
      }
    }
    return true;
  }

  /** Sends a frame that holds all that follows the function code. */
  protected reply(frame: Uint8Array, flag = 0): void {
    for (let at = 0; at <= FUNCTION_AT; at++) frame[at] = this.request[at];
    frame[5] = frame.length - PREFIX_BYTES;
    frame[FUNCTION_AT] |= flag;
    if (!this.isClosed) this.socket.write(frame);
    this.owesReply = false;
    this.activeAtMs = this.platform.clock.monotonicMs();
  }

  protected refuse(exception: number): void {
    const frame = new Uint8Array(FUNCTION_AT + 2);
    frame[FUNCTION_AT + 1] = exception;
    this.reply(frame, EXCEPTION_FLAG);
  }

  private hasModbusPrefix(): boolean {
    const { request } = this;
    return (
      (request[2] | request[3] | request[4]) === 0 &&
      request[5] >= 2 &&
      request[5] <= MAX_FRAME_BYTES - PREFIX_BYTES
    );
  }
}
