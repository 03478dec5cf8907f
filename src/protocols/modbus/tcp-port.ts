import type { SerialListener, SerialPort } from "../../platform/serial.ts";
import { messageOf } from "../../util/errors.ts";
import { MAX_FRAME_BYTES, sealFrame } from "./rtu.ts";

/** The transaction, the protocol and the length. The unit after them is an RTU frame's address. */
const HEADER_BYTES = 6;
const CRC_BYTES = 2;
/** The unit, the function and an exception code. */
const MIN_LENGTH = 3;
/** Long enough for another gateway to give up on its own slave, which most do after a second. */
const LATENCY_MS = 1200;
/** Two polls' tries. A connection can be dead at the far end with no word of it, while a new one would work. */
const SILENCES_UNTIL_RECONNECT = 6;
const NO_REPLY =
  "no reply over Modbus TCP; check the address (often 1 or 255), and write tcp:// for a serial server";

export type OpenStream = (listener: SerialListener) => Promise<SerialPort>;

/**
 * A Modbus TCP connection that looks like a serial port with RTU frames, so that polls, the scan, the monitor and the
 * pass-through work on it as they are. A reply to any but the latest request is dropped.
 */
class TcpPort implements SerialPort, SerialListener {
  readonly latencyMs = LATENCY_MS;
  readonly holdsFrames = true;
  readonly noReply = NO_REPLY;
  private stream: SerialPort | undefined;
  /** The request that waits for a new connection. */
  private unsent: Uint8Array | undefined;
  private isClosed = false;
  private transaction = 0;
  private isAnswered = true;
  /** The unit that answered last, and the requests to it since. A scan's silent addresses do not count. */
  private answeringUnit = -1;
  private silences = 0;
  private readonly buffer = new Uint8Array(HEADER_BYTES + MAX_FRAME_BYTES);
  private length = 0;

  constructor(
    private readonly openStream: OpenStream,
    private readonly listener: SerialListener,
  ) {}

  async connect(): Promise<void> {
    this.length = 0;
    this.stream = await this.openStream(this);
    if (this.isClosed) this.close();
    else if (this.unsent) this.stream.write(this.unsent);
    this.unsent = undefined;
  }

  configure(): Promise<void> {
    return Promise.resolve();
  }

  write(frame: Uint8Array): void {
    const length = frame.length - CRC_BYTES;
    const request = new Uint8Array(HEADER_BYTES + length);
    this.transaction = (this.transaction + 1) & 0xffff;
    this.isAnswered = false;
    request[0] = this.transaction >> 8;
    request[1] = this.transaction;
    request[5] = length;
    request.set(frame.subarray(0, length), HEADER_BYTES);
    if (frame[0] === this.answeringUnit && this.silences++ === SILENCES_UNTIL_RECONNECT) this.hangUp();
    if (this.stream) this.stream.write(request);
    else {
      if (!this.unsent) this.connect().catch((error: unknown) => this.onLost(messageOf(error)));
      this.unsent = request;
    }
  }

  close(): void {
    this.isClosed = true;
    this.hangUp();
  }

  onData(bytes: Uint8Array): void {
    const { buffer } = this;
    for (let at = 0; at < bytes.length && !this.isClosed; ) {
      const wanted = HEADER_BYTES + (this.length < HEADER_BYTES ? 0 : buffer[5]);
      const taken = Math.min(wanted - this.length, bytes.length - at);
      buffer.set(bytes.subarray(at, at + taken), this.length);
      at += taken;
      this.length += taken;
      if (this.length < wanted) return;
      if (wanted > HEADER_BYTES) this.deliver();
      else if (
        buffer[2] ||
        buffer[3] ||
        buffer[4] ||
        buffer[5] < MIN_LENGTH ||
        buffer[5] > MAX_FRAME_BYTES - CRC_BYTES
      )
        this.refuseStream();
    }
  }

  /** Many meters hang up on an idle client. That is no fault: the next request connects again. */
  onLost(reason: string): void {
    this.hangUp();
    if (!this.isAnswered && !this.isClosed) this.listener.onLost(reason);
  }

  private hangUp(): void {
    this.stream?.close();
    this.stream = undefined;
    this.silences = 0;
  }

  private refuseStream(): void {
    this.close();
    this.listener.onLost("what answers there does not speak Modbus TCP");
  }

  private deliver(): void {
    const { buffer } = this;
    const frame = buffer.subarray(HEADER_BYTES, this.length + CRC_BYTES);
    this.length = 0;
    if (((buffer[0] << 8) | buffer[1]) !== this.transaction || this.isAnswered) return;
    this.isAnswered = true;
    this.answeringUnit = frame[0];
    this.silences = 0;
    this.listener.onData(sealFrame(frame));
  }
}

export async function openModbusTcp(openStream: OpenStream, listener: SerialListener): Promise<SerialPort> {
  const port = new TcpPort(openStream, listener);
  await port.connect();
  return port;
}
