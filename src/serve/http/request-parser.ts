import { constant } from "../../util/constant.ts";
import { decoded, type HeaderName, HttpError, type RequestHead } from "./message.ts";

const MAX_HEAD_BYTES = 8192;
const MAX_LINE_BYTES = 1024;
/** Longer than any token. */
const MAX_KEPT_VALUE = 256;
const MAX_QUERY_PAIRS = 16;
/** Few enough for XS's stack to take them as arguments. */
const CHARACTERS_AT_ONCE = 64;
const KEPT_HEADERS: readonly HeaderName[] = constant([
  "authorization",
  "accept",
  "content-type",
  "host",
  "if-match",
  "if-none-match",
  "origin",
  "sec-fetch-site",
]);

/** Reads the head of one request. It keeps only the headers that are used. */
export class RequestParser {
  method = "";
  takesChunks = false;
  expectsContinue = false;
  /** Set once the head is whole. */
  head: RequestHead | undefined;
  private target = "";
  private readonly headers: RequestHead["headers"] = {};
  private bodyLength: number | undefined;
  private line = "";
  private headBytes = 0;

  /** Gives the number of bytes that belong to the head. Throws an HttpError. */
  feed(bytes: Uint8Array): number {
    let at = 0;
    while (!this.head && at < bytes.length) {
      const lineEnd = bytes.indexOf(0x0a, at);
      const end = Math.min(lineEnd < 0 ? bytes.length : lineEnd + 1, at + CHARACTERS_AT_ONCE);
      this.headBytes += end - at;
      if (this.headBytes > MAX_HEAD_BYTES) throw new HttpError(431, `the headers are over ${MAX_HEAD_BYTES} bytes`);
      if (this.line.length <= MAX_LINE_BYTES) {
        this.line += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, end));
      }
      if (!this.method && this.line.length > MAX_LINE_BYTES) {
        throw new HttpError(414, `the request line is over ${MAX_LINE_BYTES} bytes`);
      }
      if (end === lineEnd + 1) this.takeLine();
      at = end;
    }
    return at;
  }

  private takeLine(): void {
    const line = this.line.trim();
    this.line = "";
    if (line === "") {
      if (this.method) this.head = this.wholeHead();
    } else if (!this.method) {
      const [method, target, version] = line.split(" ", 3);
      if (!target?.startsWith("/") || (version !== "HTTP/1.1" && version !== "HTTP/1.0")) {
        throw new HttpError(400, "this is not an HTTP/1.0 or HTTP/1.1 request");
      }
      this.method = method;
      this.target = target;
      this.takesChunks = version === "HTTP/1.1";
    } else {
      const colon = line.indexOf(":");
      if (colon < 1) throw new HttpError(400, "a header has no name");
      this.takeHeader(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
    }
  }

  private takeHeader(name: string, value: string): void {
    const kept = KEPT_HEADERS[KEPT_HEADERS.indexOf(name as HeaderName)];
    if (kept) this.headers[kept] = value.slice(0, MAX_KEPT_VALUE);
    if (name === "expect") this.expectsContinue = this.takesChunks && value.toLowerCase() === "100-continue";
    if (name === "transfer-encoding") throw new HttpError(411, "a body needs a Content-Length");
    if (name !== "content-length") return;
    const length = Number(value);
    if (!Number.isSafeInteger(length) || length < 0 || length !== (this.bodyLength ?? length)) {
      throw new HttpError(400, "Content-Length is no length");
    }
    this.bodyLength = length;
  }

  private wholeHead(): RequestHead {
    const [path, search = ""] = this.target.split("?", 2);
    const pairs = search.split("&", MAX_QUERY_PAIRS + 1);
    if (pairs.length > MAX_QUERY_PAIRS) throw new HttpError(414, `the query has over ${MAX_QUERY_PAIRS} parts`);
    const query = new Map<string, string>();
    for (const pair of pairs) {
      const [name, value = ""] = pair.replaceAll("+", " ").split("=", 2);
      if (name) query.set(decoded(name), decoded(value));
    }
    return { method: this.method, path, query, headers: this.headers, bodyLength: this.bodyLength ?? 0 };
  }
}
