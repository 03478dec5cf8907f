import { HttpError, type HttpRequest } from "./message.ts";

const MAX_HEAD_BYTES = 8192;
const MAX_LINE_BYTES = 1024;
const MAX_BODY_BYTES = 4096;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new HttpError(400, "the address has a broken % escape");
  }
}

/** Reads one request. It keeps only the headers that are used, and passes over a body, which no route takes. */
export class RequestParser {
  method = "";
  takesChunks = false;
  private target = "";
  private authorization: string | undefined;
  private line = "";
  private headBytes = 0;
  private bodyLeft = 0;
  private isInBody = false;

  /** Gives the request once it is whole. Throws an HttpError. */
  feed(bytes: Uint8Array): HttpRequest | undefined {
    let at = 0;
    while (!this.isInBody && at < bytes.length) {
      const lineEnd = bytes.indexOf(0x0a, at);
      const end = lineEnd < 0 ? bytes.length : lineEnd + 1;
      this.headBytes += end - at;
      if (this.headBytes > MAX_HEAD_BYTES) throw new HttpError(431, `the headers are over ${MAX_HEAD_BYTES} bytes`);
      if (this.line.length <= MAX_LINE_BYTES) this.line += String.fromCharCode(...bytes.subarray(at, end));
      if (!this.method && this.line.length > MAX_LINE_BYTES) {
        throw new HttpError(414, `the request line is over ${MAX_LINE_BYTES} bytes`);
      }
      if (lineEnd >= 0) this.takeLine();
      at = end;
    }
    if (!this.isInBody) return undefined;
    this.bodyLeft -= bytes.length - at;
    return this.bodyLeft > 0 ? undefined : this.request();
  }

  private takeLine(): void {
    const line = this.line.trim();
    this.line = "";
    if (line === "") {
      this.isInBody = this.method !== "";
    } else if (!this.method) {
      const [method, target, version] = line.split(" ");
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
    if (name === "authorization") this.authorization = value;
    if (name === "transfer-encoding") throw new HttpError(411, "a body needs a Content-Length");
    if (name !== "content-length") return;
    this.bodyLeft = Number(value);
    if (!Number.isInteger(this.bodyLeft) || this.bodyLeft < 0)
      throw new HttpError(400, "Content-Length is no length");
    if (this.bodyLeft > MAX_BODY_BYTES) throw new HttpError(413, `the body is over ${MAX_BODY_BYTES} bytes`);
  }

  private request(): HttpRequest {
    const [path, search = ""] = this.target.split("?", 2);
    const query = new Map<string, string>();
    for (const pair of search.split("&")) {
      const [name, value = ""] = pair.replaceAll("+", " ").split("=", 2);
      if (name) query.set(decoded(name), decoded(value));
    }
    return { method: this.method, path: decoded(path), query, authorization: this.authorization };
  }
}
