import { type FrameEnd, FrameReceiver } from "./mstp-frame.ts";

/** Fewer bytes than this are noise, not a station that is sending. */
const MIN_OCTETS = 5;

/** What a station hears: frames and silence, without the echo of its own frames. */
export class Ear {
  /** When the line last carried a byte, ours included. It lies ahead while we send. */
  silentSinceMs: number;
  /** Whether a frame of ours has ever come back. */
  echoes = false;
  private readonly receiver = new FrameReceiver();
  private octets = 0;
  private sent: Uint8Array | undefined;
  private echoedBytes = 0;

  constructor(nowMs: number) {
    this.silentSinceMs = nowMs;
  }

  /** Whether someone else has been sending since our latest frame. */
  get hasHeardOthers(): boolean {
    return this.octets - this.echoedBytes >= MIN_OCTETS;
  }

  get isInFrame(): boolean {
    return this.receiver.isInFrame;
  }

  /** The frame that `take` has just called valid. */
  get frame(): Uint8Array {
    return this.receiver.frame;
  }

  noteSent(frame: Uint8Array, endMs: number): void {
    this.sent = frame;
    this.octets = this.echoedBytes = 0;
    this.silentSinceMs = endMs;
    this.receiver.abort();
  }

  abortFrame(): void {
    this.receiver.abort();
  }

  take(byte: number): FrameEnd | undefined {
    const end = this.receiver.take(byte);
    this.octets++;
    const { sent } = this;
    if (!sent) return end;
    this.echoedBytes = byte === sent[this.echoedBytes] ? this.echoedBytes + 1 : byte === sent[0] ? 1 : 0;
    if (end === undefined) return undefined;
    const isEcho = end === "valid" && this.echoedBytes === sent.length;
    this.sent = undefined;
    this.echoedBytes = 0;
    if (!isEcho) return end;
    this.echoes = true;
    this.octets = 0;
    return undefined;
  }
}
