import type { LineSettings } from "../../platform/serial.ts";

export interface Exchange {
  readonly settings: LineSettings;
  readonly request: Uint8Array;
  /** The silence that must go before the request. */
  readonly gapMs: number;
  /** From the end of the request to the start of the reply. Without `findReply`, the pause after the request. */
  readonly timeoutMs: number;
  readonly maxReplyBytes: number;
  /** Picks a whole, valid reply out of the bytes received so far. */
  findReply?(received: Uint8Array): Uint8Array | undefined;
  /** The reply is a copy of the request, so it looks like an echo. */
  readonly mirrored?: boolean;
  /** The monotonic time at which the request must end. If that cannot be met, it is not sent. */
  readonly endAtMs?: number;
  /**
   * Nobody may be there, or several. No answer is no fault, and the time-out is listened through for a second one.
   * What came is in `received`.
   */
  readonly isProbe?: boolean;
}

/** Work that needs the line at an exact time, such as a frame of a countdown. */
export interface Appointment {
  /** When the line must be free; Infinity once nothing is left to do. */
  readonly atMs: number;
  /** Does the work that is due at `atMs`, and moves `atMs` on. */
  keep(): Promise<void>;
}

/** Sees the traffic. The bytes are valid only during the call; none are a time-out. */
export interface Tap {
  see(direction: "sent" | "received", bytes: Uint8Array, settings: LineSettings): void;
}
