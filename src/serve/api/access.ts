import { isToken } from "../../config/tokens.ts";
import { HttpError, type HttpRequest } from "../http/message.ts";
import type { Parts } from "../parts.ts";
import type { Role } from "./route.ts";

const SCHEME = "bearer ";
const FREE_GUESSES = 5;
const MAX_WAIT_MS = 60_000;
const FORGET_AFTER_MS = 15 * 60_000;
/** Further addresses share one count, so that many addresses gain a guesser little. */
const MAX_GUESSERS = 8;

/** Decides what a request may do, and slows down an address that sends wrong tokens. */
export class Access {
  private readonly guessers = new Map<string, { wrong: number; mayTryAtMs: number }>();

  /** `adminToken` replaces the configuration's. */
  constructor(
    private readonly site: Parts<"config" | "platform" | "events">,
    private readonly adminToken?: string,
  ) {}

  get hasToken(): boolean {
    return Boolean(this.token);
  }

  /** Throws if the request has a token, and it is wrong. */
  roleOf(request: HttpRequest): Role {
    const { authorization = "" } = request.headers;
    const { http, readToken } = this.site.config;
    const given = authorization.toLowerCase().startsWith(SCHEME) ? authorization.slice(SCHEME.length).trim() : "";
    if (!given) return http.lockReading ? "none" : "reader";

    const nowMs = this.site.platform.clock.monotonicMs();
    const key = this.guesserKey(request.remoteAddress ?? "", nowMs);
    const { wrong, mayTryAtMs } = this.guessers.get(key) ?? { wrong: 0, mayTryAtMs: nowMs };
    if (nowMs < mayTryAtMs) {
      const seconds = Math.ceil((mayTryAtMs - nowMs) / 1000);
      throw new HttpError(429, `too many wrong tokens; try again in ${seconds} s`, [`Retry-After: ${seconds}`]);
    }
    if (isToken(given, this.token)) {
      this.guessers.delete(key);
      return "admin";
    }
    if (isToken(given, readToken)) return "reader";
    const waitMs = wrong < FREE_GUESSES ? 0 : Math.min(MAX_WAIT_MS, 1000 * 2 ** (wrong - FREE_GUESSES));
    this.guessers.set(key, { wrong: wrong + 1, mayTryAtMs: nowMs + waitMs });
    if (wrong === FREE_GUESSES)
      this.site.events.addRoutine(`wrong tokens keep coming from ${request.remoteAddress}`);
    throw new HttpError(401, "the token is wrong", ["WWW-Authenticate: Bearer"]);
  }

  require(request: HttpRequest, needed: Role): void {
    if (needed === "none" || (needed === "reader" && !this.site.config.http.lockReading)) return;
    if (needed === "admin" && !this.hasToken) {
      const remedy = this.site.platform.board ? "open the gateway's page to set one" : "set METERGATE_TOKEN";
      throw new HttpError(403, `no admin token is set, so nothing can be changed; ${remedy}`);
    }
    const role = this.roleOf(request);
    if (role === "admin" || role === needed) return;
    const message =
      role === "reader" && request.headers.authorization
        ? "this needs the admin token, as"
        : "this needs the header";
    throw new HttpError(401, `${message} Authorization: Bearer TOKEN`, ["WWW-Authenticate: Bearer"]);
  }

  private get token(): string | undefined {
    return this.adminToken ?? this.site.config.token;
  }

  private guesserKey(address: string, nowMs: number): string {
    for (const [key, { mayTryAtMs }] of this.guessers)
      if (nowMs - mayTryAtMs > FORGET_AFTER_MS) this.guessers.delete(key);
    return this.guessers.has(address) || this.guessers.size < MAX_GUESSERS ? address : "";
  }
}

/** A browser names the page that a request comes from. Other programs name none. */
export function refuseOtherSites({ headers }: HttpRequest): void {
  const { origin, host } = headers;
  if (!origin || origin.endsWith(`://${host}`) || headers["sec-fetch-site"] === "same-origin") return;
  throw new HttpError(403, "a page of another site may not change this gateway");
}
