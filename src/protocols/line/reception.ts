import { matchLength } from "../../util/bytes.ts";

/** The longest echo, the longest reply, and some noise. */
const BUFFER_BYTES = 560;
/** A transceiver that switches on can put a few stray bytes before the echo. */
const MAX_BYTES_BEFORE_ECHO = 3;
const NO_ECHO = 0;
const HALF_AN_ECHO = -1;

/** Where the copy of `request` ends among the first bytes received, or NO_ECHO, or HALF_AN_ECHO. @twin */
export function echoEnd(received: Uint8Array, request: Uint8Array): number {
  for (let at = 0; at <= MAX_BYTES_BEFORE_ECHO && at < received.length; at++) {
    const matched = matchLength(received, at, request);
    if (matched === request.length) return at + matched;
    if (matched > 1 && at + matched === received.length) return HALF_AN_ECHO;
  }
  return NO_ECHO;
}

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
    const { buffer, length, request } = this;
    const end = length + bytes.length;
    buffer.set(end <= BUFFER_BYTES ? bytes : bytes.subarray(0, BUFFER_BYTES - length), length);
    this.length = Math.min(end, BUFFER_BYTES);
    const received = this.bytes;
    const echoBytes = request && !this.echoed ? echoEnd(received, request) : NO_ECHO;
    if (echoBytes === NO_ECHO) return received;
    // Half an echo may hold a byte that looks like an answer, such as M-Bus's E5.
    if (echoBytes === HALF_AN_ECHO) return undefined;
    this.echoed = true;
    buffer.copyWithin(0, echoBytes, this.length);
    this.length -= echoBytes;
    return this.bytes;
  }
}
