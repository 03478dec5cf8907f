import type { Timer } from "../../platform/clock.ts";
import type { Endpoint, Listening, Socket } from "../../platform/network.ts";
import type { Platform } from "../../platform/platform.ts";
import { constant } from "../../util/constant.ts";
import { messageOf } from "../../util/errors.ts";
import { Client, serveClients } from "../clients.ts";
import { HttpError, type HttpRequest, type HttpResponse } from "./message.ts";
import { RequestParser } from "./request-parser.ts";

type Handler = (request: HttpRequest) => HttpResponse;

/** For a request to come in whole, and for a client to take more of a reply. */
const PATIENCE_MS = 10_000;
const READ_BYTES = 256;
const CHUNK_CHARACTERS = 1024;
const COMMON_HEADERS = constant([
  "Connection: close",
  "Cache-Control: no-store",
  "X-Content-Type-Options: nosniff",
]);
const REASONS: Readonly<Record<number, string | undefined>> = constant({ 200: "OK", 202: "Accepted" });

function errorResponse({ status, message, headers }: HttpError): HttpResponse {
  return { status, type: "application/json", body: [JSON.stringify({ error: message })], headers };
}

/** Serves one request, then closes. */
class HttpClient extends Client {
  private readonly parser = new RequestParser();
  private output: Iterator<Uint8Array> | undefined;
  private unsent: Uint8Array | undefined;
  private deadline: Timer | undefined;

  constructor(
    socket: Socket,
    platform: Platform,
    clients: Client[],
    private readonly handle: Handler,
  ) {
    super(socket, platform, clients);
    this.noteProgress();
  }

  override close(): void {
    this.deadline?.cancel();
    super.close();
  }

  protected serve(): boolean {
    return this.output ? this.send(this.output) : this.receive();
  }

  private noteProgress(): void {
    const { clock } = this.platform;
    this.activeAtMs = clock.monotonicMs();
    this.deadline?.cancel();
    this.deadline = clock.after(PATIENCE_MS, () => {
      if (this.output) return this.close();
      this.respond(errorResponse(new HttpError(408, `no whole request came within ${PATIENCE_MS / 1000} s`)));
      this.onReady();
    });
  }

  private receive(): boolean {
    const bytes = this.socket.read(READ_BYTES);
    if (!bytes) {
      if (this.hasEnded) this.close();
      return false;
    }
    try {
      const request = this.parser.feed(bytes);
      if (request) this.respond(this.handle(request));
    } catch (error) {
      if (!(error instanceof HttpError)) this.platform.log(`bug in an HTTP route: ${messageOf(error)}`);
      this.respond(
        errorResponse(error instanceof HttpError ? error : new HttpError(500, "internal error; see the log")),
      );
    }
    return true;
  }

  private respond(response: HttpResponse): void {
    this.output = this.encode(response);
    this.noteProgress();
  }

  private send(output: Iterator<Uint8Array>): boolean {
    const { room } = this.socket;
    if (room === 0) return false;
    const bytes: Uint8Array | undefined = this.unsent ?? output.next().value;
    if (!bytes) {
      this.close();
      return false;
    }
    this.socket.write(bytes.subarray(0, room));
    this.unsent = bytes.length > room ? bytes.subarray(room) : undefined;
    this.noteProgress();
    return true;
  }

  /** Chunks let a client tell a whole reply from one that was cut off. */
  private *encode({ status, type, body, headers = [] }: HttpResponse): Generator<Uint8Array> {
    const { platform } = this;
    const { takesChunks, method } = this.parser;
    const head = [
      `HTTP/1.1 ${status} ${REASONS[status] ?? "Error"}`,
      `Content-Type: ${type}`,
      ...COMMON_HEADERS,
      ...headers,
    ];
    if (takesChunks) head.push("Transfer-Encoding: chunked");
    yield platform.encode(`${head.join("\r\n")}\r\n\r\n`);
    if (method === "HEAD") return;

    const framed = (text: string): Uint8Array =>
      platform.encode(takesChunks ? `${platform.encode(text).length.toString(16)}\r\n${text}\r\n` : text);
    let text = "";
    for (const piece of body) {
      text += piece;
      if (text.length < CHUNK_CHARACTERS) continue;
      yield framed(text);
      text = "";
    }
    if (text) yield framed(text);
    if (takesChunks) yield framed("");
  }
}

export function serveHttp(platform: Platform, endpoint: Endpoint, handle: Handler): Promise<Listening> {
  return serveClients(platform, endpoint, (socket, clients) => new HttpClient(socket, platform, clients, handle));
}
