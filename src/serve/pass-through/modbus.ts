import type { Command } from "../../live/polling/bus.ts";
import type { Reader } from "../../live/polling/reader.ts";
import type { Socket } from "../../platform/network.ts";
import { characterMs } from "../../platform/serial.ts";
import { BusFault, isUnanswered } from "../../protocols/line/fault.ts";
import type { Slave } from "../../protocols/modbus/master.ts";
import {
  BROADCAST,
  EXCEPTION_FLAG,
  ILLEGAL_ADDRESS,
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  MAX_ADDRESS,
  MAX_READ_REGISTERS,
  PATH_UNAVAILABLE,
  READ_HOLDING,
  READ_INPUT,
  type ReadFunction,
  TARGET_FAILED,
} from "../../protocols/modbus/protocol.ts";
import { frameGapMs, MAX_FRAME_BYTES as MAX_RTU_BYTES, rtuFrame } from "../../protocols/modbus/rtu.ts";
import { messageOf } from "../../util/errors.ts";
import type { Client } from "../clients.ts";
import { FUNCTION_AT, MAX_FRAME_BYTES, ModbusClient, UNIT_AT } from "../modbus-tcp/client.ts";
import { findAnyReply, isMirrored, isRead, wordAt, writesWithin } from "./modbus-requests.ts";
import type { Passage } from "./passage.ts";

const DEVICE_BUSY = 0x06;
const READ_PDU_BYTES = 5;
/** A meter may store a setting before it answers. */
const DEFAULT_TIMEOUT_MS = 1000;
/** The registers round a latch's countdown that start a freeze too: its interval before, and its trigger after. */
const LATCH_BEFORE = 1;
const LATCH_AFTER = 3;

function isRegisterRead(code: number): code is ReadFunction {
  return code === READ_HOLDING || code === READ_INPUT;
}

/** Carries Modbus TCP requests to the bus. The unit is the slave's address. */
export class ModbusPassClient extends ModbusClient {
  private command: Command | undefined;

  constructor(
    socket: Socket,
    clients: Client[],
    private readonly passage: Passage,
  ) {
    super(socket, passage.site.platform, clients, MAX_FRAME_BYTES);
  }

  override close(): void {
    super.close();
    if (this.command) this.passage.bus.withdraw(this.command);
  }

  private get timeoutMs(): number {
    return this.passage.bus.config.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  protected answer(length: number): void {
    const { passage, request } = this;
    const { bus } = passage;
    const [address, pdu] = [request[UNIT_AT], request.subarray(FUNCTION_AT, length)];
    passage.requests++;
    const exception = this.objectionTo(address, pdu);
    if (exception) {
      if (!isRead(pdu)) passage.refused++;
      this.refuse(exception);
      return;
    }
    // A probe may go before the request.
    const takesMs = 2 * this.timeoutMs + 1.1 * (length + MAX_RTU_BYTES + 16) * characterMs(this.slave.line);
    this.command = this.commandFor(takesMs, length);
    bus.enqueue(this.command);
  }

  /** The request stays as it is until it has been answered, so nothing of it is copied for the wait. */
  private commandFor(takesMs: number, length: number): Command {
    const refuse = (error: unknown): void => this.finish(error);
    const run = (reader: Reader): Promise<void> =>
      this.carry(reader, this.slave, this.request.subarray(FUNCTION_AT, length)).then(() => this.finish(), refuse);
    return { takesMs, run, refuse };
  }

  private get slave(): Slave {
    const { bus } = this.passage;
    const address = this.request[UNIT_AT];
    return { address, line: (bus.meters.find(({ config }) => config.address === address) ?? bus).config.line };
  }

  private finish(error?: unknown): void {
    this.command = undefined;
    try {
      if (error) this.report(error);
    } catch {
      this.close();
    }
    this.resume();
  }

  private objectionTo(address: number, pdu: Uint8Array): number | undefined {
    const { config, bus } = this.passage;
    // A broadcast would reach every meter's latch at once.
    if (address === BROADCAST || address > MAX_ADDRESS) return PATH_UNAVAILABLE;
    if (isRegisterRead(pdu[0])) {
      const count = wordAt(pdu, 3);
      return pdu.length === READ_PDU_BYTES && count >= 1 && count <= MAX_READ_REGISTERS ? undefined : ILLEGAL_VALUE;
    }
    if (isRead(pdu)) return undefined;
    if (!config.write || pdu[0] === 0 || pdu[0] & EXCEPTION_FLAG) return ILLEGAL_FUNCTION;
    const model = bus.meters.find((meter) => meter.config.address === address)?.config.model;
    const countdown = model?.protocol === "modbus" ? model.latch?.countdownRegister : undefined;
    if (countdown !== undefined && writesWithin(pdu, countdown - LATCH_BEFORE, countdown + LATCH_AFTER)) {
      return ILLEGAL_ADDRESS;
    }
    return this.passage.isFreezing ? DEVICE_BUSY : undefined;
  }

  private async carry(reader: Reader, slave: Slave, pdu: Uint8Array): Promise<void> {
    if (this.isClosed) return;
    // The client does its own retries.
    reader.modbus.tries = 1;
    const code = pdu[0];
    if (isRegisterRead(code)) {
      // Through the master, which keeps a late reply from passing for that of the next poll.
      const { buffer, byteOffset, byteLength } = await reader.modbus.read(
        slave,
        code,
        wordAt(pdu, 1),
        wordAt(pdu, 3),
      );
      this.pass(new Uint8Array(buffer, byteOffset - 1, byteLength + 1));
    } else if (!isRead(pdu) && this.passage.isFreezing) {
      this.passage.refused++;
      this.refuse(DEVICE_BUSY);
    } else {
      await this.carryOther(reader, slave, pdu);
    }
  }

  private async carryOther({ line, modbus }: Reader, slave: Slave, pdu: Uint8Array): Promise<void> {
    const mirrored = isMirrored(pdu);
    // One copy of the request is a reply only on a line that does not echo, and a read shows which this is.
    if (mirrored && line.echoes === undefined) await modbus.read(slave, READ_HOLDING, 0, 1).catch(() => {});
    if (!isRead(pdu)) this.passage.noteWrite(this.remoteAddress);
    const request = rtuFrame(slave.address, Array.from(pdu));
    const reply = await line.exchange({
      settings: slave.line,
      request,
      gapMs: frameGapMs(slave.line),
      timeoutMs: this.timeoutMs,
      maxReplyBytes: MAX_RTU_BYTES,
      findReply: (received) => findAnyReply(request, received),
      mirrored,
    });
    if (!reply || reply.length > MAX_RTU_BYTES) this.refuse(TARGET_FAILED);
    else this.pass(reply.subarray(2, -2), reply[1] & EXCEPTION_FLAG);
  }

  /** Replies with what followed the function code on the bus. */
  private pass(data: Uint8Array, flag = 0): void {
    const frame = new Uint8Array(FUNCTION_AT + 1 + data.length);
    frame.set(data, FUNCTION_AT + 1);
    this.reply(frame, flag);
  }

  private report(error: unknown): void {
    if (!(error instanceof BusFault)) this.platform.log(`bug in the pass-through: ${messageOf(error)}`);
    if (error instanceof BusFault && error.kind === "refused") this.refuse(error.code);
    else this.refuse(isUnanswered(error) ? TARGET_FAILED : PATH_UNAVAILABLE);
  }
}
