import { matchLength } from "../../util/bytes.ts";

/** The longest echo, the longest reply, and some noise. */
const BUFFER_BYTES = 560;
/** A transceiver that switches on can put a few stray bytes before the echo. */
const MAX_BYTES_BEFORE_ECHO = 3;

/** Collects the bytes that follow a request, and takes the request's own echo out of them. */
export class Reception {
  /** Whether the whole request came back. */
  echoed = false;
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private length = 0;
  private request: Uint8Array | undefined;

  /** With no `request`, nothing is taken for an echo. */
  begin(request: Uint8Array | undefined): void {
    this.request = request;
    this.length = 0;
    this.echoed = false;
  }

  get isEmpty(): boolean {
    return this.length === 0;
  }

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  /** All that came after the echo, or undefined while an echo may be coming in. */
  add(bytes: Uint8Array): Uint8Array | undefined {
    const taken = Math.min(bytes.length, BUFFER_BYTES - this.length);
    this.buffer.set(taken === bytes.length ? bytes : bytes.subarray(0, taken), this.length);
    this.length += taken;
    const received = this.bytes;
    if (!this.request || this.echoed) return received;

    for (let at = 0; at <= MAX_BYTES_BEFORE_ECHO && at < this.length; at++) {
      const matched = matchLength(received, at, this.request);
      if (matched === this.request.length) {
        this.echoed = true;
        this.buffer.copyWithin(0, at + matched, this.length);
        this.length -= at + matched;
        return this.bytes;
      }
      // Half an echo may hold a byte that looks like an answer, such as M-Bus's E5.
      if (matched > 1 && at + matched === this.length) return undefined;
    }
    return received;
  }
}
