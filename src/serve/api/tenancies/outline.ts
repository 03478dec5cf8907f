import { InputError } from "../../../util/errors.ts";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const SPACE = 0x20;

/** Checks, as a file comes in, that it is one whole JSON object by its braces. That catches a wrong or cut file. */
export class Outline {
  private depth = 0;
  private isInText = false;
  private isEscaped = false;
  private hasBegun = false;

  feed(bytes: Uint8Array): void {
    let { depth, isInText, isEscaped } = this;
    for (let at = 0, end = bytes.length; at < end; at++) {
      const byte = bytes[at];
      if (isInText) {
        if (isEscaped) isEscaped = false;
        else if (byte === QUOTE) isInText = false;
        else isEscaped = byte === BACKSLASH;
      } else if (depth > 0) {
        if (byte === QUOTE) isInText = true;
        else if (byte === OPEN) depth++;
        else if (byte === CLOSE) depth--;
      } else if (byte > SPACE) {
        if (byte !== OPEN || this.hasBegun)
          throw new InputError("the tenancies must be one JSON object, in UTF-8 with no byte-order mark");
        this.hasBegun = true;
        depth = 1;
      }
    }
    this.depth = depth;
    this.isInText = isInText;
    this.isEscaped = isEscaped;
  }

  end(): void {
    if (!this.hasBegun || this.depth > 0) throw new InputError("the tenancies are empty or cut short");
  }
}
