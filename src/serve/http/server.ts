import type { Timer } from "../../platform/clock.ts";
import type { Endpoint, Socket } from "../../platform/network.ts";
import type { Platform } from "../../platform/platform.ts";
import { messageOf } from "../../util/errors.ts";
import { Client, type Server, serveClients } from "../clients.ts";
import { HttpError, type HttpRequest, type HttpResponse, jsonOf, type RequestHead } from "./message.ts";
import { RequestParser } from "./request-parser.ts";
import { ResponseWriter } from "./response-writer.ts";

type Answer = (request: HttpRequest) => HttpResponse | Promise<HttpResponse>;

interface BodyTaker {
  take(bytes: Uint8Array): unknown;
  resolve(): void;
  reject(error: unknown): void;
}

/** For a head to come in whole, for more of a body to come, and for a client to take more of a reply. */
const PATIENCE_MS = 10_000;
const CLOSED_EARLY = "the connection closed before the whole body had come";
const HEAD_READ_BYTES = 256;
const BODY_READ_BYTES = 1024;

/** Serves one request, then closes. */
class HttpClient extends Client {
  private parser: RequestParser | undefined = new RequestParser();
  private method = "";
  private takesChunks = false;
  private bodyLeft = 0;
  private taker: BodyTaker | undefined;
  private writer: ResponseWriter | undefined;
  /** The start of the body that came with the head, and later the part of the reply that found no room. */
  private carried: Uint8Array | undefined;
  private deadline: Timer | undefined;

  constructor(
    socket: Socket,
    platform: Platform,
    clients: Client[],
    private readonly answer: Answer,
  ) {
    super(socket, platform, clients);
    this.awaitProgress();
  }

  override close(): void {
    this.deadline?.cancel();
    this.writer?.abandon();
    this.endBody(new HttpError(400, CLOSED_EARLY));
    super.close();
  }

  protected serve(): boolean {
    if (this.writer) return this.send(this.writer);
    if (this.parser) return this.readHead(this.parser);
    return this.taker ? this.readBody(this.taker) : false;
  }

  private awaitProgress(): void {
    this.activeAtMs = this.platform.clock.monotonicMs();
    this.deadline ??= this.platform.clock.after(PATIENCE_MS, () => this.checkProgress());
  }

  /** One timer serves for many steps of progress. While a handler works, the client owes nothing. */
  private checkProgress(): void {
    const { clock } = this.platform;
    const leftMs = this.activeAtMs + PATIENCE_MS - clock.monotonicMs();
    this.deadline = leftMs > 0 ? clock.after(leftMs, () => this.checkProgress()) : undefined;
    if (this.deadline) return;
    const late = new HttpError(408, `no whole request came within ${PATIENCE_MS / 1000} s`);
    if (this.writer) this.close();
    else if (this.parser) this.refuse(late);
    else this.endBody(late);
  }

  private read(limit: number): Uint8Array | undefined {
    const bytes = this.socket.read(limit);
    if (!bytes && this.hasEnded) this.close();
    return bytes;
  }

  private readHead(parser: RequestParser): boolean {
    const bytes = this.read(HEAD_READ_BYTES);
    if (!bytes) return false;
    try {
      const used = parser.feed(bytes);
      this.method = parser.method;
      this.takesChunks = parser.takesChunks;
      if (!parser.head) return true;
      if (used < bytes.length) this.carried = bytes.slice(used, used + parser.head.bodyLength);
      this.begin(parser.head, parser.expectsContinue);
    } catch (error) {
      this.refuse(error);
    }
    return false;
  }

  private begin(head: RequestHead, expectsContinue: boolean): void {
    this.parser = undefined;
    this.bodyLeft = head.bodyLength;
    const receive = (take: BodyTaker["take"]): Promise<void> =>
      new Promise((resolve, reject) => {
        if (this.isClosed) throw new HttpError(400, "the connection has closed");
        if (expectsContinue) this.socket.write(this.platform.encode("HTTP/1.1 100 Continue\r\n\r\n"));
        this.taker = { take, resolve, reject };
        this.awaitProgress();
        this.resume();
      });
    const response = this.answer({ ...head, remoteAddress: this.socket.remoteAddress, params: [], receive });
    if (response instanceof Promise) this.respondLater(response);
    else this.respond(response);
  }

  private readBody(taker: BodyTaker): boolean {
    if (this.bodyLeft === 0) {
      this.endBody();
      return false;
    }
    const bytes = this.carried ?? this.read(Math.min(BODY_READ_BYTES, this.bodyLeft));
    if (!bytes) return false;
    this.carried = undefined;
    this.bodyLeft -= bytes.length;
    try {
      const work = taker.take(bytes);
      if (work instanceof Promise) this.pauseBody(taker, work);
    } catch (error) {
      this.endBody(error);
    }
    this.awaitProgress();
    return true;
  }

  /** Meanwhile the client owes nothing, and the handler does not hear of its going. */
  private pauseBody(taker: BodyTaker, work: Promise<unknown>): void {
    this.taker = undefined;
    work.then(() => {
      this.taker = taker;
      if (this.isClosed) return this.endBody(new HttpError(400, CLOSED_EARLY));
      this.awaitProgress();
      this.resume();
    }, taker.reject);
  }

  private endBody(error?: unknown): void {
    if (error) this.taker?.reject(error);
    else this.taker?.resolve();
    this.taker = undefined;
  }

  private refuse(error: unknown): void {
    if (!(error instanceof HttpError)) this.platform.log(`bug in an HTTP route: ${messageOf(error)}`);
    const { status, message, headers } =
      error instanceof HttpError ? error : new HttpError(500, "internal error; see the log");
    this.respond({ ...jsonOf({ error: message }, status), headers });
  }

  /** One link, where `then` and `catch` would make two: each costs XS 35 slots for as long as an upload lasts. */
  private async respondLater(response: Promise<HttpResponse>): Promise<void> {
    try {
      this.respond(await response);
    } catch (error) {
      this.refuse(error);
    }
  }

  private respond(response: HttpResponse): void {
    if (this.isClosed) return;
    this.parser = this.carried = undefined;
    this.writer = new ResponseWriter(response, this.takesChunks, this.method !== "HEAD", this.platform);
    this.awaitProgress();
    this.resume();
  }

  private send(writer: ResponseWriter): boolean {
    const { room } = this.socket;
    if (room === 0) return false;
    const bytes = this.carried ?? writer.next();
    if (!bytes) {
      this.close();
      return false;
    }
    if (bytes.length > 0) this.socket.write(bytes.length > room ? bytes.subarray(0, room) : bytes);
    // A copy, so that a board does not keep the part that has gone out.
    this.carried = bytes.length > room ? bytes.slice(room) : undefined;
    this.awaitProgress();
    return true;
  }
}

export function serveHttp(platform: Platform, endpoint: Endpoint, answer: Answer): Promise<Server> {
  return serveClients(platform, endpoint, (socket, clients) => new HttpClient(socket, platform, clients, answer));
}
