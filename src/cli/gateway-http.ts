import { InvalidArgumentError } from "commander";
import { messageOf } from "../util/errors.ts";

export function gatewayUrl(text: string): URL {
  const whole = text.includes("://") ? text : `http://${text}`;
  if (/^https?:/i.test(whole) && URL.canParse(whole)) return new URL(whole);
  throw new InvalidArgumentError("A gateway's address is http://host:port.");
}

/** Why a request has failed. `status` is 0 where no whole reply came. */
export class GatewayError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Requests to a running gateway. A path starts with "/api/", and a body is JSON text or a file's bytes. */
export class GatewayHttp {
  constructor(
    private readonly url: URL,
    private readonly token = process.env.METERGATE_TOKEN,
  ) {}

  /** Gives a reply of success, whose body is still to be read. */
  async send(method: string, path: string, body?: string | Uint8Array): Promise<Response> {
    const { url, token } = this;
    const type = body instanceof Uint8Array ? "application/octet-stream" : "application/json";
    const headers = { "Content-Type": type, ...(token && { Authorization: `Bearer ${token}` }) };
    const address = `${url.origin}${url.pathname.replace(/\/$/, "")}${path}`;
    const response = await fetch(address, { method, headers, body, redirect: "error" }).catch((error: Error) => {
      const doubt = body ? "; the write may have been made all the same" : "";
      throw new GatewayError(0, `no answer from ${url.origin}: ${messageOf(error.cause ?? error)}${doubt}`);
    });
    if (response.ok) return response;
    const { error } = await this.parsed<{ error?: string }>(response);
    if (!error) throw this.noGateway();
    const hint = response.status === 401 ? "; the token comes from METERGATE_TOKEN" : "";
    throw new GatewayError(response.status, error + hint);
  }

  async json<Reply>(method: string, path: string, body?: string | Uint8Array): Promise<Reply> {
    return this.parsed(await this.send(method, path, body));
  }

  noGateway(): Error {
    return new Error(`what answers at ${this.url.origin} is no metergate`);
  }

  private async parsed<Reply>(response: Response): Promise<Reply> {
    const reply = await response.json().catch((error: unknown) => {
      if (error instanceof SyntaxError) return undefined;
      throw new GatewayError(0, `the reply from ${this.url.origin} was cut off`);
    });
    if (!reply) throw this.noGateway();
    return reply as Reply;
  }
}
