import type { LineSettings } from "../../platform/serial.ts";
import { constant } from "../../util/constant.ts";

export type Direction = "sent" | "received";

export interface Frame {
  /** Counts from 1. */
  readonly number: number;
  readonly atMs: number;
  readonly direction: Direction;
  readonly line: LineSettings;
  /** Valid until the next frame is recorded. It is the start of the frame where the rest is hidden. */
  readonly bytes: Uint8Array;
  readonly hiddenBytes: number;
}

const PARITIES = constant(["none", "even", "odd"] as const);
// Places in a frame's header.
const KEPT_AT = 0;
const HIDDEN_AT = 2;
const BAUD_AT = 4;
const PARITY_AT = 8;
const STOP_BITS_AT = 9;
const IS_SENT_AT = 10;
const TIME_AT = 11;
const HEADER_BYTES = 19;

/** The latest frames of a bus, in one buffer of a fixed size. The oldest make room. */
export class Recorder {
  /** The numbers of the oldest frame that is kept, and of the latest. */
  first = 1;
  last = 0;
  private readonly buffer: Uint8Array;
  private readonly view: DataView;
  private length = 0;

  constructor(capacityBytes: number) {
    this.buffer = new Uint8Array(capacityBytes);
    this.view = new DataView(this.buffer.buffer);
  }

  add({ atMs, direction, line, bytes, hiddenBytes }: Omit<Frame, "number">): void {
    const { buffer, view } = this;
    const size = HEADER_BYTES + bytes.length;
    let dropped = 0;
    for (; this.length - dropped + size > buffer.length; this.first++) dropped = this.after(dropped);
    if (dropped > 0) buffer.copyWithin(0, dropped, this.length);
    const at = this.length - dropped;
    view.setUint16(at + KEPT_AT, bytes.length);
    view.setUint16(at + HIDDEN_AT, hiddenBytes);
    view.setUint32(at + BAUD_AT, line.baud);
    buffer[at + PARITY_AT] = PARITIES.indexOf(line.parity);
    buffer[at + STOP_BITS_AT] = line.stopBits;
    buffer[at + IS_SENT_AT] = direction === "sent" ? 1 : 0;
    view.setFloat64(at + TIME_AT, atMs);
    buffer.set(bytes, at + HEADER_BYTES);
    this.length = at + size;
    this.last++;
  }

  /** Undefined for a frame that is no longer kept. */
  get(number: number): Frame | undefined {
    if (number < this.first || number > this.last) return undefined;
    const { buffer, view } = this;
    let at = 0;
    for (let passed = this.first; passed < number; passed++) at = this.after(at);
    return {
      number,
      atMs: view.getFloat64(at + TIME_AT),
      direction: buffer[at + IS_SENT_AT] ? "sent" : "received",
      line: {
        baud: view.getUint32(at + BAUD_AT),
        parity: PARITIES[buffer[at + PARITY_AT]],
        stopBits: buffer[at + STOP_BITS_AT] === 2 ? 2 : 1,
      },
      bytes: buffer.subarray(at + HEADER_BYTES, this.after(at)),
      hiddenBytes: view.getUint16(at + HIDDEN_AT),
    };
  }

  private after(at: number): number {
    return at + HEADER_BYTES + this.view.getUint16(at + KEPT_AT);
  }
}
