/** The headers that are kept, by their names in lower case. */
export type HeaderName =
  "authorization" | "accept" | "content-type" | "host" | "if-match" | "if-none-match" | "origin" | "sec-fetch-site";

export interface RequestHead {
  readonly method: string;
  /** As it was sent: a part's escaped slash is no separator. */
  readonly path: string;
  readonly query: Map<string, string>;
  readonly headers: Partial<Record<HeaderName, string>>;
  readonly bodyLength: number;
}

export interface HttpRequest extends RequestHead {
  readonly remoteAddress: string | undefined;
  /** The decoded parts of the path that the route's `:name` parts stand for. */
  params: readonly string[];
  /** The whole body, unless the route takes uploads. */
  body?: Uint8Array;
  /**
   * Hands the body to `take` as it comes; if that gives a promise, the rest waits for it. Fails if `take` does, or if the
   * client goes or stalls.
   */
  receive(take: (bytes: Uint8Array) => unknown): Promise<void>;
}

export interface HttpResponse {
  readonly status: number;
  readonly type: string;
  /** Pulled piece by piece, as the client takes it. An empty string ends the event loop's turn. */
  readonly body: Iterable<string | Uint8Array>;
  /** Each as "Name: value". */
  readonly headers?: readonly string[];
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: readonly string[],
  ) {
    super(message);
  }
}

export function json(body: Iterable<string>, status = 200): HttpResponse {
  return { status, type: "application/json", body };
}

/** For a small value. A long list is streamed with `json`. */
export function jsonOf<Shape extends object>(value: Shape, status = 200): HttpResponse {
  return json([JSON.stringify(value)], status);
}

export function csv(fileName: string, body: Iterable<string>): HttpResponse {
  const headers = [`Content-Disposition: attachment; filename="${fileName}"`];
  return { status: 200, type: "text/csv; charset=utf-8", body, headers };
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new HttpError(400, "the address has a broken % escape");
  }
}
