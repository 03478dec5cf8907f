import type { HttpRequest, HttpResponse } from "../http/message.ts";
import type { Parts } from "../parts.ts";

/** Each piece is copied out of flash on its way to the socket. */
const PIECE_BYTES = 1024;

function* piecesOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
}

/** The page, where a browser asks for it. Other clients of `/` get the list of routes. */
export function pageResponse(
  { platform: { page } }: Parts<"platform">,
  { headers }: HttpRequest,
): HttpResponse | undefined {
  if (!page || !headers.accept?.toLowerCase().includes("text/html")) return undefined;
  return {
    status: headers["if-none-match"]?.includes(page.etag) ? 304 : 200,
    type: "text/html; charset=utf-8",
    body: piecesOf(page.gzip),
    headers: [
      "Content-Encoding: gzip",
      `ETag: ${page.etag}`,
      "Cache-Control: no-cache",
      "Vary: Accept",
      `Content-Security-Policy: ${page.csp}`,
      "X-Frame-Options: DENY",
    ],
  };
}
