import { checkReply } from "./check-reply.ts";

/**
 * HTTP to a gateway on the in-memory network. The virtual clock moves on until the reply is whole. Every reply is
 * checked against the OpenAPI file.
 */
export function httpClient({ network, clock }, port = 8080) {
  return async (method, path, { body = undefined, token = undefined, headers = {}, from = undefined } = {}) => {
    const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const payload = Buffer.from(isRaw ? (body ?? "") : JSON.stringify(body));
    const lines = Object.entries({
      ...(token && { Authorization: `Bearer ${token}` }),
      "Content-Length": payload.length,
      ...headers,
    });
    const client = network.connect(port, from);
    client.send(
      Buffer.from(`${method} ${path} HTTP/1.0\r\n${lines.map((line) => `${line.join(": ")}\r\n`).join("")}\r\n`),
    );
    client.send(payload);
    const pieces = [];
    for (let idleMs = 0; !client.closed; ) {
      if (idleMs > 600_000) throw new Error(`no reply to ${method} ${path}`);
      const stepMs = Math.min(100, idleMs);
      await clock.advance(stepMs);
      pieces.push(client.received());
      idleMs = pieces.at(-1).length > 0 ? 0 : idleMs + stepMs + 1;
    }
    const reply = Buffer.concat(pieces);
    const split = reply.indexOf("\r\n\r\n");
    const [head, bytes] = [String(reply.subarray(0, split)), reply.subarray(split + 4)];
    const text = String(bytes);
    const status = Number(head.slice(9, 12));
    const type = /^Content-Type: ([^;\r]+)/m.exec(head)?.[1];
    const json = type === "application/json" && text ? JSON.parse(text) : undefined;
    // A board that restarts closes the connection without a reply.
    const operation = reply.length > 0 ? checkReply(method, path, { status, type, json }) : undefined;
    return { status, head, bytes, text, json, operation };
  };
}
