import { type FrameEnd, FrameReceiver } from "./mstp-frame.ts";

/** Fewer bytes than this are noise, not a station that is sending. */
const MIN_OCTETS = 5;
/** An echo that was garbled stays owed, so the debt needs a limit. It is more than can be under way at once. */
const MAX_OWED_ECHOES = 8;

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
  private owedEchoes = 0;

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
    if (this.owedEchoes < MAX_OWED_ECHOES) this.owedEchoes++;
    this.octets = this.echoedBytes = 0;
    this.silentSinceMs = endMs;
    this.receiver.abort();
  }

  /** Whether a frame with our address can be a late echo. Each frame that we sent comes back once at most. */
  excusesOwnAddress(): boolean {
    if (!this.echoes || this.owedEchoes === 0) return false;
    this.owedEchoes--;
    return true;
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
    this.owedEchoes--;
    this.octets = 0;
    return undefined;
  }
}
