import type { Platform } from "../../platform/platform.ts";
import { constant } from "../../util/constant.ts";
import type { HttpResponse } from "./message.ts";

const CHUNK_CHARACTERS = 512;
const NOT_MODIFIED = 304;
const REASONS: Readonly<Record<number, string | undefined>> = constant({
  200: "OK",
  201: "Created",
  202: "Accepted",
  304: "Not Modified",
});

function sizeLine(length: number): string {
  return length > 0 ? `${length.toString(16)}\r\n` : "";
}

/** Turns a response into bytes, a little at a time. Chunks let a client tell a whole reply from one that was cut off. */
export class ResponseWriter {
  private head: string;
  private pieces: Iterator<string | Uint8Array> | undefined;
  private heldBytes: Uint8Array | undefined;

  constructor(
    { status, type, body, headers = [] }: HttpResponse,
    private readonly isChunked: boolean,
    wantsBody: boolean,
    private readonly platform: Platform,
  ) {
    const lines = [`HTTP/1.1 ${status} ${REASONS[status] ?? "Error"}`, `Content-Type: ${type}`, ...headers];
    if (!headers.some((header) => header.startsWith("Cache-Control:"))) lines.push("Cache-Control: no-store");
    if (isChunked && status !== NOT_MODIFIED) lines.push("Transfer-Encoding: chunked");
    this.head = `${lines.join("\r\n")}\r\nConnection: close\r\nX-Content-Type-Options: nosniff\r\n\r\n`;
    if (wantsBody && status !== NOT_MODIFIED) this.pieces = body[Symbol.iterator]();
  }

  /** The next bytes, which may be none for now; undefined at the end. */
  next(): Uint8Array | undefined {
    const { head, heldBytes, platform } = this;
    this.head = "";
    this.heldBytes = undefined;
    if (head) return platform.encode(head);
    if (heldBytes) return this.framed(heldBytes);
    if (!this.pieces) return undefined;

    let text = "";
    // XS counts a text's characters each time that it is asked.
    let length = 0;
    while (this.pieces && !this.heldBytes && length < CHUNK_CHARACTERS) {
      const result = this.pieces.next();
      const { done, value } = result;
      // On XS, a generator that delegates holds on to its last result, and so would keep the piece alive.
      // The results of its own iterators are read-only, where an assignment would throw.
      Reflect.set(result, "value", "");
      if (done) this.pieces = undefined;
      else if (value === "") break;
      else if (typeof value !== "string") this.heldBytes = value;
      else {
        text = length === 0 ? value : text + value;
        length += value.length;
      }
    }
    return this.isChunked ? this.framedText(text, length) : platform.encode(text);
  }

  /** Lets a body that was not read to its end clean up. */
  abandon(): void {
    this.pieces?.return?.();
  }

  /** Most text is ASCII, which has as many bytes as characters, and is then encoded with its frame in one go. */
  private framedText(text: string, characters: number): Uint8Array {
    const before = sizeLine(characters);
    const after = this.chunkEnd(characters);
    const frame = this.platform.encode([before, text, after].join(""));
    const bytes = frame.length - before.length - after.length;
    return bytes === characters ? frame : this.framed(frame.subarray(before.length, before.length + bytes));
  }

  private framed(bytes: Uint8Array): Uint8Array {
    if (!this.isChunked) return bytes;
    const before = this.platform.encode(sizeLine(bytes.length));
    const after = this.platform.encode(this.chunkEnd(bytes.length));
    const frame = new Uint8Array(before.length + bytes.length + after.length);
    frame.set(before);
    frame.set(bytes, before.length);
    frame.set(after, before.length + bytes.length);
    return frame;
  }

  private chunkEnd(length: number): string {
    return (length > 0 ? "\r\n" : "") + (this.pieces ? "" : "0\r\n\r\n");
  }
}
