export interface HttpRequest {
  readonly method: string;
  /** Decoded. */
  readonly path: string;
  readonly query: Map<string, string>;
  readonly authorization?: string;
}

export interface HttpResponse {
  readonly status: number;
  readonly type: string;
  /** Pulled piece by piece, as the client takes it. */
  readonly body: Iterable<string>;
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
