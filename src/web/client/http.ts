import { Store } from "./store.ts";

/** A board has about three connections, and someone else may need one. */
const MAX_IN_FLIGHT = 2;
const READ_PATIENCE_MS = 8000;
/** For what waits on a bus or the ledger. A change of configuration waits for a freeze, which can take minutes. */
export const SLOW_PATIENCE_MS = 300_000;
const TOKEN_KEY = "metergate.token";

export const token = new Store(sessionStorage.getItem(TOKEN_KEY) ?? "");
token.listen((value) => (value ? sessionStorage.setItem(TOKEN_KEY, value) : sessionStorage.removeItem(TOKEN_KEY)));

export class ApiError extends Error {
  /** `status` is 0 where no whole reply came from the gateway. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Call {
  readonly method?: "GET" | "POST" | "PUT" | "DELETE";
  /** A Blob is sent as it is, anything else as JSON. */
  readonly body?: object;
  /** How long the gateway may stay silent. */
  readonly patienceMs?: number;
  /** In place of the stored one. */
  readonly token?: string;
  /** The ETag of what the change was made from. If that is no longer the latest, the gateway refuses with 412. */
  readonly ifMatch?: string;
  /** Hears how many bytes of the reply have come. */
  readonly onProgress?: (bytes: number) => void;
  /** Asked when the call's turn comes; false drops it. */
  readonly isWanted?: () => boolean;
}

export interface Reply {
  readonly body: Blob;
  readonly type: string;
  readonly etag: string | undefined;
}

/** Runs at most `count` pieces of work at a time, in the order in which they came. */
function turns(count: number) {
  let running = 0;
  const waiting: (() => void)[] = [];
  return async <T>(work: () => Promise<T>): Promise<T> => {
    if (running < count) running++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}

const inTurn = turns(MAX_IN_FLIGHT);
/** Slow calls leave a connection to the polls. */
const inSlowTurn = turns(MAX_IN_FLIGHT - 1);

/** A long reply may take any time, as long as it keeps coming. */
async function exchange(
  path: string,
  init: RequestInit,
  patienceMs: number,
  onProgress: Call["onProgress"],
): Promise<[Response, Blob]> {
  const aborter = new AbortController();
  let timer = setTimeout(() => aborter.abort(), patienceMs);
  try {
    const response = await fetch(path, { ...init, signal: aborter.signal });
    const reader = response.body?.getReader();
    const pieces: BlobPart[] = [];
    let bytes = 0;
    for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
      pieces.push(piece.value);
      bytes += piece.value.length;
      onProgress?.(bytes);
      clearTimeout(timer);
      timer = setTimeout(() => aborter.abort(), patienceMs);
    }
    return [response, new Blob(pieces)];
  } catch {
    const doubt = init.method === "GET" ? "" : " The change may or may not have been made.";
    throw new ApiError(0, `The gateway does not answer. Check its power and the network.${doubt}`);
  } finally {
    clearTimeout(timer);
  }
}

async function errorOf({ status }: Response, body: Blob): Promise<ApiError> {
  try {
    return new ApiError(status, JSON.parse(await body.text()).error.toString());
  } catch {
    return new ApiError(0, `HTTP ${status} came back, but not from metergate. Check any proxy on the way.`);
  }
}

export function request(path: string, call: Call = {}): Promise<Reply> {
  const { method = "GET", body, patienceMs = method === "GET" ? READ_PATIENCE_MS : SLOW_PATIENCE_MS } = call;
  const send = async (): Promise<Reply> => {
    if (call.isWanted?.() === false) throw new ApiError(0, "No longer wanted.");
    const secret = call.token ?? token.value;
    const headers: Record<string, string> = {};
    if (secret) headers.Authorization = `Bearer ${secret}`;
    if (call.ifMatch) headers["If-Match"] = call.ifMatch;
    if (body) headers["Content-Type"] = body instanceof Blob ? "application/octet-stream" : "application/json";
    const payload = body instanceof Blob ? body : body && JSON.stringify(body);
    const [response, replyBody] = await exchange(
      path,
      { method, headers, body: payload },
      patienceMs,
      call.onProgress,
    );
    const etag = response.headers.get("ETag") ?? undefined;
    if (response.ok) return { body: replyBody, type: response.headers.get("Content-Type") ?? "", etag };
    // Sent again with every poll, a token that has been changed would count as guessing.
    if (response.status === 401 && secret === token.value) token.set("");
    throw await errorOf(response, replyBody);
  };
  return patienceMs > READ_PATIENCE_MS ? inSlowTurn(() => inTurn(send)) : inTurn(send);
}

export async function jsonOf<T>({ body }: Reply): Promise<T> {
  return JSON.parse((await body.text()) || "{}");
}

export async function requestJson<T>(path: string, call?: Call): Promise<T> {
  return jsonOf(await request(path, call));
}

/** Leaves out what is empty. */
export function withQuery(path: string, query: Record<string, string | number | undefined>): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path;
}
